"""Every change that rsel makes to the process in which a simulator runs."""
