"""The designs' columns as numbers, for a surface to be fitted to."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsel.base.arrays import Floats

_MOST_LEVELS, _MOST_COLUMNS = 40, 200


def features_of(rows: Sequence[Any]) -> Floats:
    """The numeric features of some designs, a line for each.

    `rows` are JSON-like. A text becomes a column for each of its values, unless it is a name.
    """
    cells: dict[str, dict[int, Any]] = defaultdict(dict)
    for design, row in enumerate(rows):
        for name, value in _leaves(row, ""):
            cells[name][design] = value
    columns = [column for own in cells.values() for column in _as_numbers(own, len(rows))]
    return varying(columns[:_MOST_COLUMNS], len(rows))


def varying(columns: list[Floats], designs: int) -> Floats:
    """The columns that are not constant, side by side."""
    kept = [column for column in columns if np.ptp(column)]
    return np.column_stack(kept).astype(float) if kept else np.empty((designs, 0))


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for key, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _leaves(inner, f"{name}/{key}")
    else:
        yield name, value


def _as_numbers(cells: dict[int, Any], designs: int) -> Iterator[Floats]:
    numbers = {
        design: float(value)
        for design, value in cells.items()
        if isinstance(value, int | float) and abs(value) < 1e30
    }
    if numbers:
        values = np.full(designs, float(np.median(list(numbers.values()))))
        values[list(numbers)] = list(numbers.values())
        # Levels such as 0.001, 0.01, 0.1 and 1 would lie on top of each other.
        levels = np.unique(values)
        is_geometric = levels[0] > 0 and np.median(levels) < levels[-1] / math.e**2
        yield np.log(values) if is_geometric else values
    if len(numbers) < designs:
        texts = [None if d in numbers else str(cells.get(d)) for d in range(designs)]
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        coded = np.array([codes[text] for text in texts])
        if len(codes) <= designs / 2:
            commonest = np.argsort(-np.bincount(coded), kind="stable")[:_MOST_LEVELS]
            yield from (1.0 * (coded == code) for code in commonest)
