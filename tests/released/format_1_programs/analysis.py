"""An analyst's script, written against release 1.0. It prints a line of JSON for each selection."""

import enum
import json
import warnings
from dataclasses import dataclass

import pandas as pd
from scipy import stats

import rsel

NOISE = {"sd": 0.8}


@dataclass
class Shop:
    tills: int
    pace: float


class Shift(enum.Enum):
    EARLY = 1.0
    LATE = 1.6


def shop(design, rng):
    return rng.normal(design.tills / design.pace, NOISE["sd"])


def shift(design, rng):
    arrivals, services = rng.spawn(2)
    return design.value + arrivals.normal() + 0.5 * services.normal()


def row(design, rng, size):
    return {"cost": rng.normal(design["rent"], size=size), "waste": rng.random(size)}


def drawn(design, rng):
    return design.rvs(random_state=rng)


warnings.simplefilter("ignore")
frame = pd.DataFrame({"name": ["a", "b", "c"], "rent": [1.5, 0.5, 2.0]})
for simulate, designs, options in (
    (shop, [Shop(2, 1.0), Shop(3, 2.5), Shop(1, 0.4)], {"cache": "runs"}),
    (shift, list(Shift), {"procedure": "kn", "seed": 5, "cache": "runs"}),
    (row, frame, {"procedure": "rinott", "batch": 25, "output": "cost", "cache": "runs"}),
    (drawn, [stats.norm(1), stats.norm(0)], {"procedure": "nsgs"}),
):
    result = rsel.select(simulate, designs, goal="min", delta=0.5, **options)
    print(json.dumps([result.index, result.samples, result.table["mean"].tolist()]))
