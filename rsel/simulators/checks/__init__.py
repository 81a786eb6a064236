"""Checks by running: of stored runs, of workers, and of a simulator's randomness."""
