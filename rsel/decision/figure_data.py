"""The data behind a report's figures: the leading designs' means, single runs and outputs."""

from typing import Any

import numpy as np
import pandas as pd

from rsel.base.arrays import Floats
from rsel.base.names import plain_key
from rsel.decision.column_effects import learnt
from rsel.decision.decision import Decision
from rsel.decision.labels import finite
from rsel.decision.mean_grid import grid_of
from rsel.stats import special

_MOST_SHOWN, _MOST_SPREADS, _MOST_DOTS = 12, 6, 60
# A built-in model's runs are not kept, and are made again to be shown.
MOST_RUNS_SHOWN = 10_000
MOST_ROWS, _LEAST_STEPS, _FEW_DESIGNS = 20, 4, 12
_VERDICTS = ("samples", "may_be_best", "feasible")
_LIKELY = (0.05, 0.95)


def figure_data(decision: Decision) -> dict[str, Any]:
    """All that the figures of one decision need, as plain data."""
    rows = decision.leading_rows(_MOST_SHOWN)
    designs = decision.state.designs[rows].tolist()
    intervals = decision.standings.intervals[decision.question.objectives[0].name][
        :, rows
    ].T.tolist()
    means = [
        decision.named(design)
        | {"mean": list(map(finite, own))}
        | {
            key: finite(decision.statistics[key][row])
            for key in _VERDICTS
            if key in decision.statistics
        }
        for row, design, own in zip(rows, designs, intervals, strict=True)
    ]
    with_spreads = [] if decision.autocorrelated else means[:_MOST_SPREADS]
    return {
        "means": means,
        "spreads": [
            each | spread
            for row, each in zip(rows.tolist(), with_spreads, strict=False)
            if (spread := _spread(decision.first_runs(row, MOST_RUNS_SHOWN)))
        ],
        "outputs": {
            str(decision.state.designs[row] + 1): _outputs(decision, row)
            for row in decision.standings.order[: max(MOST_ROWS, len(decision.chosen))].tolist()
        },
        "grid": grid_of(decision),
        "learnt": learnt(decision),
        "progress": _progress(decision),
    }


def _progress(decision: Decision) -> dict[str, Any] | None:
    """The first objective of what looked best, against the runs so far."""
    samples, values = decision.state.progress.reshape(-1, 2).T
    if decision.designs < _FEW_DESIGNS or decision.question.goes_in_order:
        return None
    if len(samples) < _LEAST_STEPS or decision.question.is_pareto or not len(decision.run.chosen):
        return None
    # It says nothing if the best never moved by more than its own error.
    if np.ptp(values) <= 2 * decision.comparer.ranges.errors[0, decision.run.chosen[0]]:
        return None
    return {"samples": samples.tolist(), "values": (decision.sign * values).tolist()}


def _spread(runs: Floats) -> dict[str, Any] | None:
    """Nelson's (2008) MORE plot: the range of likely runs, and an interval for each end."""
    runs = np.sort(runs[np.isfinite(runs)])
    if (n := len(runs)) < 2:
        return None
    shares = np.array(_LIKELY)
    reach = 1.96 * np.sqrt(shares * (1 - shares) / (n - 1))
    ranks = np.array([np.floor(n * (shares - reach)), np.ceil(n * (shares + reach))], np.int64)
    has_ends = bool((ranks >= 1).all() and (ranks <= n).all())
    return {
        "runs": n,
        "likely": np.quantile(runs, shares).tolist(),
        "ends": runs[ranks - 1].T.tolist() if has_ends else [],
        "dots": runs[np.unique(np.linspace(0, n - 1, _MOST_DOTS).round().astype(int))].tolist(),
    }


def _outputs(decision: Decision, row: int) -> dict[str, Any]:
    """The outputs that the question does not use, each with its mean and a t interval."""
    state, found = decision.state, {}
    design, span = int(state.designs[row]), decision.span_of(row)
    for name, runs in decision.evidence.all_outputs(design).items() if decision.evidence else ():
        if len(own := pd.Series(runs[span]).dropna()):
            half = special.stdtrit(len(own) - 1, 0.975) * own.sem() if own.nunique() > 1 else 0.0
            found[name] = [finite(own.mean() + side * half) for side in (0, -1, 1)]
    used = {plain_key(name) for name in decision.standings.intervals if name}
    return {name: own for name, own in found.items() if used and plain_key(name) not in used}
