"""`guided`: halving by a surface that is fitted to the designs' columns."""
