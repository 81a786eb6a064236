"""more_runs.csv: the runs that a table still lacks, with their seeds."""

from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from rsel.base.names import merged
from rsel.decision.decision import Decision

_MOST_SEEDS = 100_000


def more_runs(
    decision: Decision, runs: list[list[float]], seeds: dict[str, Any] | None
) -> pd.DataFrame:
    """A row for each design that needs more runs."""
    state = decision.state
    rows = np.flatnonzero(state.lacking)
    designs, lacking = state.designs[rows], state.lacking[rows]
    columns: dict[str, Any] = {"more_runs": lacking}
    if seeds and lacking.sum() <= _MOST_SEEDS:
        columns["seeds"], fresh = [], map(str, count(seeds["next"]))
        shared = seeds["shared"] and [*seeds["shared"], *islice(fresh, lacking.max())]
        for design, more in zip(designs.tolist(), lacking.tolist(), strict=True):
            own = shared[len(runs[design]) :] if shared else fresh
            columns["seeds"].append(" ".join(islice(own, more)))
    return pd.DataFrame(merged(decision.describe(designs), columns))
