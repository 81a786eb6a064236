"""Every change that rsel makes to the process in which a simulator runs.

Each is undone when its runs end. One that leans on a library's private name has a self-test.
"""
