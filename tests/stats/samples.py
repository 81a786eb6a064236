"""Turns arrays of runs into the tables of moments that the statistics take."""

import numpy as np

from rsel.stats import moments


def moments_of(values):
    """Return the moments of `values`, which have the shape (designs, runs)."""
    values = np.asarray(values, float)
    designs, runs = values.shape
    table = moments.empty(designs)
    moments.add_batches(table, np.arange(designs), np.full(designs, runs), values.ravel())
    return table


def moments_after_each_run(paths):
    """Return a row of count, mean and M2 for each path after each of its runs, path by path."""
    counts = np.arange(1.0, paths.shape[1] + 1)
    means = paths.cumsum(axis=1) / counts
    squares = np.maximum((paths**2).cumsum(axis=1) - counts * means**2, 0)
    return np.column_stack([np.tile(counts, len(paths)), means.ravel(), squares.ravel()])
