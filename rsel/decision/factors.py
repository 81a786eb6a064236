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
    """For each line of the decision's table, the place of its value among the `levels`."""
    levels: Any
    """In order."""

    @property
    def is_numeric(self) -> bool:
        return np.asarray(self.levels).dtype.kind in "iuf"


def factors_of(decision: Decision) -> dict[str, Factor]:
    """The factors of a decision's designs, by name."""
    columns, found = (
        decision.describe(decision.table["number"].to_numpy() - 1),
        dict[str, Factor](),
    )
    for name in (name for name in columns if name not in (SCENARIO, *decision.derived)):
        try:
            own = Factor(*pd.factorize(pd.Series(columns[name]).infer_objects(), sort=True))
        except TypeError:  # Lists, or values of several kinds.
            continue
        if len(own.levels) < 2 or own.codes.min() < 0:
            continue
        # A name says all, and a price follows from the columns before it.
        is_a_name = len(own.levels) == len(own.codes) and not (own.is_numeric and len(columns) == 1)
        if decision.space or (
            not is_a_name and _groups([*found.values(), own]) > _groups([*found.values()])
        ):
            found[name] = own
    return found


def _groups(settings: list[Factor]) -> int:
    return (
        len(pd.DataFrame(dict(enumerate(each.codes for each in settings))).drop_duplicates()) or 1
    )


def level_text(value: Any) -> str:
    """A factor's value, as a figure's label shows it."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)
