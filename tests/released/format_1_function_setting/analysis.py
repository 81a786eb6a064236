"""A simulator that keeps a setting on its own function."""

import json

import rsel


def simulate(design, rng):
    return rng.normal(design * simulate.rate)


simulate.rate = 3

result = rsel.select(simulate, range(3), goal="min", delta=1, procedure="kn", n0=10, cache="runs")
print(json.dumps([result.best, result.samples, result.warnings]))
