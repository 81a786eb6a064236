"""A simulator that reads the space that its designs come from."""

import json
from pathlib import Path

import rsel

space = rsel.Space({"x": rsel.Range(0, 3), "rule": ["a", "b"]}, where="x > 0")


def simulate(design, rng):
    with Path("calls.log").open("a") as log:
        log.write("call\n")
    return rng.normal(design["x"] / space.size * 12 + (design["rule"] == "b"))


result = rsel.select(simulate, space, goal="min", delta=1, procedure="kn", n0=10, cache="runs")
print(json.dumps([result.best, result.samples, result.warnings]))
