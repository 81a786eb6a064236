"""KN and OCBA beside the package sim-tools, on one core, a macroreplication at a time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from measure import Figure, race
from sim_tools.ovs.fixed_budget import OCBA
from sim_tools.ovs.indifference_zone import KN
from sim_tools.ovs.toy_models import custom_gaussian_model

from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.procedures.catalog import procedure_named
from rsel.procedures.running import run_procedure
from rsel.sampling.source import ModelSource

DELTA = 10**-0.5


def ours(name: str, means: list[float], runs: int, settings: dict[str, Any]) -> None:
    source = ModelSource(Normal.parse({"means": means}))
    stages = procedure_named(name).parse(settings).stages(len(means))
    for run in range(runs):
        run_procedure(stages, source, Stream(1, run), "max")


def theirs(name: str, means: list[float], runs: int) -> None:
    np.random.seed(1)  # noqa: NPY002  # The only generator that sim-tools uses.
    for _ in range(runs):
        model = custom_gaussian_model(means, [1.0] * len(means))
        if name == "kn":
            KN(model, len(means), DELTA, n_0=10).solve()
        else:
            OCBA(model, len(means), budget=1000, delta=10, n_0=10, obj="max").solve()


def figures() -> Iterator[Figure]:
    for name, k, settings, runs in (
        ("kn", 10, {"delta": DELTA, "n0": 10}, 30),
        ("kn", 100, {"delta": DELTA, "n0": 10}, 1),
        ("ocba", 10, {"budget": 1000, "increment": 10, "n0": 10}, 20),
    ):
        means = [1.0] * (k - 1) + [1 + DELTA]
        slow, fast = race(
            partial(theirs, name, means, runs),
            partial(ours, name, means, 30 * runs, settings),
            rounds=9,
        )
        slow, fast = 1000 * slow / runs, 1000 * fast / (30 * runs)
        detail = f"{fast:.2f} against {slow:,.0f} ms"
        yield Figure(f"`{name}` over sim-tools, k = {k}", slow / fast, detail)
