"""The designs' means as a grid over two of their columns, if they form one."""

from typing import Any

import numpy as np

from rsel.decision.decision import Decision
from rsel.decision.factors import factors_of, level_text
from rsel.decision.labels import finite

_MOST_DESIGNS, _MOST_LEVELS, _LEAST_FILLED = 200_000, 200, 0.5


def grid_of(decision: Decision) -> dict[str, Any] | None:
    """The data of a heat map. Any further columns are fixed at the choice's values."""
    numbers = decision.table["number"].to_numpy()
    if (
        decision.selected is None
        or decision.question.is_pareto
        or not 4 <= len(numbers) <= _MOST_DESIGNS
    ):
        return None
    settings = factors_of(decision)
    codes = {name: own.codes for name, own in settings.items()}
    levels = {name: own.levels for name, own in settings.items()}
    if len(free := list(settings)) < 2 or max(map(len, levels.values())) > _MOST_LEVELS:
        return None
    chosen = int(numbers.searchsorted(decision.selected + 1))
    axes = sorted(sorted(free, key=lambda name: -len(levels[name]))[:2], key=free.index)
    held, in_slice = [name for name in free if name not in axes], np.ones(len(numbers), bool)
    for name in held:
        in_slice &= codes[name] == codes[name][chosen]
    (x_used, x), (y_used, y) = (np.unique(codes[n][in_slice], return_inverse=True) for n in axes)
    cells = np.full((len(y_used), len(x_used)), np.nan)
    means = decision.table["mean"].to_numpy(float)
    cells[y, x] = means[in_slice]
    is_one_each = len(set(zip(x.tolist(), y.tolist(), strict=True))) == len(x)
    if min(cells.shape) < 2 or not is_one_each or len(x) < _LEAST_FILLED * cells.size:
        return None
    table = decision.table[in_slice]
    is_out = table.get("feasible", table["selected"]).isin(["no", "barely or not"]).to_numpy()
    return {
        "axes": [
            {"name": name, "levels": list(map(level_text, levels[name][used]))}
            for name, used in zip(axes, (x_used, y_used), strict=True)
        ],
        "means": [list(map(finite, line)) for line in cells],
        "chosen": np.column_stack([x, y])[table["selected"].to_numpy(bool)].tolist(),
        "ruled_out": np.column_stack([x, y])[is_out].tolist(),
        "held": {name: level_text(levels[name][codes[name][chosen]]) for name in held},
    }
