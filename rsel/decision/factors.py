"""Finding the factors: the columns that are set freely, unlike names and derived columns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rsel.base.arrays import Ints
from rsel.decision.decision import Decision
from rsel.tables.designs import SCENARIO


class Factor(NamedTuple):
    """A column that is set freely, and the values that it takes."""

    codes: Ints
    """For each row of the decision's table, the index of its value in `levels`."""
    levels: Any
    """The distinct values, sorted, as a pandas index."""

    @property
    def is_numeric(self) -> bool:
        return np.asarray(self.levels).dtype.kind in "iuf"


def factors_of(decision: Decision) -> dict[str, Factor]:
    """Return the factors of a decision's designs, by name, in the order of the columns."""
    columns = decision.describe(decision.table["number"].to_numpy() - 1)
    factors: dict[str, Factor] = {}
    for name, values in columns.items():
        if name == SCENARIO or name in decision.derived:
            continue
        factor = _as_factor(values)
        if factor is None:
            continue
        # A space says which columns are derived. Of a list, that has to be found out.
        if not decision.space:
            if _is_a_name(factor, is_only_column=len(columns) == 1):
                continue
            if _follows_from(factor, list(factors.values())):
                continue
        factors[name] = factor
    return factors


def chosen_table_row(decision: Decision) -> int:
    """Return the index of the chosen design's row in the decision's table."""
    assert decision.selected is not None
    return int(decision.table["number"].to_numpy().searchsorted(decision.selected + 1))


def level_text(value: Any) -> str:
    """Return a factor's value as a figure's label shows it."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value)


def _as_factor(values: Any) -> Factor | None:
    """Return a column as a factor; or None if it is constant, has gaps or cannot be sorted."""
    try:
        codes, levels = pd.factorize(pd.Series(values).infer_objects(), sort=True)
    except TypeError:  # Lists, or values of several kinds.
        return None
    has_gaps = (codes < 0).any()
    if len(levels) < 2 or has_gaps:
        return None
    return Factor(codes, levels)


def _is_a_name(factor: Factor, *, is_only_column: bool) -> bool:
    """Return whether the column just labels the designs, with another value for each.

    Numbers that are the designs' only column are taken for a setting all the same.
    """
    if factor.is_numeric and is_only_column:
        return False
    return len(factor.levels) == len(factor.codes)


def _follows_from(factor: Factor, earlier: list[Factor]) -> bool:
    """Return whether the `earlier` factors settle its value, as staff numbers settle a price."""
    return _count_combinations([*earlier, factor]) == _count_combinations(earlier)


def _count_combinations(factors: list[Factor]) -> int:
    """Return how many combinations of the factors' values occur among the designs."""
    if not factors:
        return 1
    codes = pd.DataFrame({index: factor.codes for index, factor in enumerate(factors)})
    return len(codes.drop_duplicates())
