"""The designs' columns as numbers, for a surface to be fitted to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.sampling import tuning


def features_of(rows: Sequence[Any]) -> Floats:
    """Return the features of the designs in `rows`, in the shape (designs, features).

    A design is JSON-like, and may nest. A column of numbers becomes one feature. A column of texts
    becomes a feature of 0 or 1 for each text, unless the texts are names. Constants are left out.
    """
    cells_of_column: dict[str, dict[int, Any]] = defaultdict(dict)
    for design, row in enumerate(rows):
        for column, value in _flatten(row, ""):
            cells_of_column[column][design] = value
    features = []
    for cells in cells_of_column.values():
        features += _features_of_column(cells, len(rows))
    return varying(features[: tuning.MOST_FEATURES], len(rows))


def varying(columns: list[Floats], designs: int) -> Floats:
    """Return those of `columns`, each (designs,), that are not constant: (designs, features)."""
    kept = [column for column in columns if np.ptp(column)]
    if not kept:
        return np.empty((designs, 0))
    return np.column_stack(kept).astype(float)


def _flatten(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Yield each plain value within `value`, with its path.

    >>> list(_flatten({"at": [3, 4]}, ""))
    [('/at/0', 3), ('/at/1', 4)]
    """
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _flatten(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            yield from _flatten(inner, f"{path}/{index}")
    else:
        yield path, value


def _features_of_column(cells: dict[int, Any], designs: int) -> list[Floats]:
    """Return a column's features. `cells` are by design, and may mix numbers, texts and gaps."""
    numbers = {}
    for design, value in cells.items():
        if isinstance(value, int | float) and abs(value) < tuning.LARGEST_FEATURE:
            numbers[design] = float(value)
    features = []
    if numbers:
        features.append(_numeric_feature(numbers, designs))
    if len(numbers) < designs:
        # All numbers together are one category, and a gap is the category "None".
        categories: list[str | None] = [str(cells.get(design)) for design in range(designs)]
        for design in numbers:
            categories[design] = None
        features += _indicator_features(categories)
    return features


def _numeric_feature(numbers: dict[int, float], designs: int) -> Floats:
    """Return the `numbers`, which are by design, with their median for a design that has none."""
    values = np.full(designs, float(np.median(list(numbers.values()))))
    values[list(numbers)] = list(numbers.values())
    levels = np.unique(values)
    # Without logs, levels such as 0.001, 0.01, 0.1 and 1 would lie on top of each other.
    if levels[0] > 0 and np.median(levels) < levels[-1] / tuning.GEOMETRIC_RATIO:
        return np.log(values)
    return values


def _indicator_features(categories: list[str | None]) -> list[Floats]:
    """Return a feature of 0 or 1 for each common category, given the category of each design."""
    distinct = dict.fromkeys(categories)
    if len(categories) < tuning.LEAST_DESIGNS_PER_CATEGORY * len(distinct):
        return []
    code_of = {category: code for code, category in enumerate(distinct)}
    codes = np.array([code_of[category] for category in categories])
    commonest = np.argsort(-np.bincount(codes), kind="stable")[: tuning.MOST_CATEGORIES]
    return [(codes == code).astype(float) for code in commonest]
