"""The designs' means as a grid over two of their columns, if they form one."""

from typing import Any

import numpy as np
import pandas as pd

from rsel.decision.decision import Decision
from rsel.decision.labels import finite
from rsel.tables.designs import SCENARIO

_MOST_DESIGNS, _MOST_LEVELS, _LEAST_FILLED = 200_000, 200, 0.5


def grid_of(decision: Decision) -> dict[str, Any] | None:
    """Further columns are held at the choice's values."""
    state = decision.state
    if decision.selected is None or not 4 <= len(state.designs) <= _MOST_DESIGNS:
        return None
    columns = decision.describe(np.sort(state.designs))
    free, codes, levels = list[str](), {}, {}
    for name in (name for name in columns if name != SCENARIO):
        try:
            codes[name], levels[name] = pd.factorize(
                pd.Series(columns[name]).infer_objects(), sort=True
            )
        except TypeError:  # Lists, or values of several kinds.
            continue
        # A name says all, and a price follows from the columns before it.
        is_setting = 1 < len(levels[name]) <= min(_MOST_LEVELS, len(state.designs) - 1)
        if (
            is_setting
            and codes[name].min() >= 0
            and _groups(codes, [*free, name]) > _groups(codes, free)
        ):
            free.append(name)
    if len(free) < 2:
        return None
    chosen = int(np.sort(state.designs).searchsorted(decision.selected))
    axes = sorted(sorted(free, key=lambda name: -len(levels[name]))[:2], key=free.index)
    held, in_slice = [name for name in free if name not in axes], np.ones(len(state.designs), bool)
    for name in held:
        in_slice &= codes[name] == codes[name][chosen]
    (x_used, x), (y_used, y) = (np.unique(codes[n][in_slice], return_inverse=True) for n in axes)
    cells = np.full((len(y_used), len(x_used)), np.nan)
    means = decision.table["mean"].to_numpy(float)
    cells[y, x] = means[in_slice]
    is_one_each = len(set(zip(x.tolist(), y.tolist(), strict=True))) == len(x)
    if min(cells.shape) < 2 or not is_one_each or len(x) < _LEAST_FILLED * cells.size:
        return None
    place = int(in_slice[:chosen].sum())
    return {
        "axes": [
            {"name": name, "levels": list(map(_level, levels[name][used]))}
            for name, used in zip(axes, (x_used, y_used), strict=True)
        ],
        "means": [list(map(finite, line)) for line in cells],
        "chosen": [int(x[place]), int(y[place])],
        "held": {name: _level(columns[name][chosen]) for name in held},
    }


def _groups(codes: dict[str, Any], names: list[str]) -> int:
    return len(pd.DataFrame({name: codes[name] for name in names}).drop_duplicates()) or 1


def _level(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
