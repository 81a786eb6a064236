"""Spending a fixed budget well, with no promise. `adaptive` and `search` share it."""
