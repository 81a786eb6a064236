"""`adaptive`, the default procedure: any question, on any outputs."""
