"""Designs given as ranges: counting them, listing or sampling them, and finding neighbours.

A design is held as a *point*, with one *coordinate* for each column: a range's value, or a
choice's index in its list. An array of points has shape (n, columns). A search moves in *units*,
which run from 0 to 1 across each column.
"""
