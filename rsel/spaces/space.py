"""`rsel.Space`: designs given by their columns' ranges and choices, in place of a list."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rsel.base import limits
from rsel.base.errors import RselError, brief
from rsel.base.names import counted
from rsel.spaces.census import Census
from rsel.spaces.columns import Choices, Column, Range
from rsel.spaces.formulas import Formulas, Given
from rsel.spaces.range_syntax import refuse_range_text
from rsel.spaces.region import Region
from rsel.tables.designs import Row
from rsel.tables.reading import Reading

_EXAMPLES = 4


class Space:
    """Every combination of the columns' values that meets `where`. Pass it to `select` as designs.

    A space of up to 100,000 designs is treated as their list. A larger one is searched.

    Args:
        columns: By name, a `Range`, a list of choices, or a value that all designs share.
        where: A condition that a design must meet, or a list of them. Each is arithmetic on the
            columns, or a function that takes a design, or columns by name.
        derived: Further columns that follow from those before them, in the same two forms.

    >>> Space({"tills": Range(1, 20), "rule": ["fifo", "shortest"]}, where="tills != 13")
    38 designs. tills: whole, 1 to 20. rule: 2 choices: fifo, shortest. Only where tills != 13.
    """

    def __init__(
        self,
        columns: Mapping[str, Any],
        *,
        where: Given | Sequence[Given] | None = None,
        derived: Mapping[str, Given] | None = None,
    ) -> None:
        if not (isinstance(columns, Mapping) and columns):
            raise RselError("designs: a space needs columns by name, as in {'x': rsel.Range(1, 9)}")
        if len(columns) > limits.SPACE_COLUMNS:
            raise RselError(f"designs: has more than the limit of {limits.SPACE_COLUMNS} columns")
        own = {str(name): _column(str(name), given) for name, given in columns.items()}
        self.region = Region(own, Formulas(list(own), derived, where))
        self.census = Census(self.region)
        self.size: float = self.census.size[0]
        """The number of designs: infinite with a continuous range, and perhaps an estimate."""
        is_grid = all(isinstance(column, Choices) for column in own.values())
        most = limits.TABLE_DESIGNS if is_grid else limits.LISTED_DESIGNS
        self.is_small = self.size <= most and self.census.points is not None

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """The designs of a small space, the last column varying fastest."""
        if not self.is_small:
            raise RselError(f"designs: {self.count} are too many to list; narrow the ranges")
        assert self.census.points is not None
        return map(Row, self.region.rows(self.census.points))

    @property
    def designs(self) -> int:
        """`size` for the procedures, which count in 64 bits."""
        return int(min(self.size, limits.COUNTED_DESIGNS))

    def examples(self) -> list[dict[str, Any]]:
        """A few designs, always the same, on which to try a simulator."""
        points = self.census.sample(_EXAMPLES, np.random.default_rng(0))
        spreads = np.full(len(self.region.columns), 0.1)
        return self.region.rows(np.unique(self.region.rounded(points, spreads), axis=0))

    def reading(self) -> dict[str, Any]:
        """How it was read, in the form of a table's `Reading`."""
        return Reading("the ranges", repr(self)).as_data()

    def __repr__(self) -> str:
        region = self.region
        parts = [self.count]
        parts += [
            f"{name}: {each}" for name, each in zip(region.names, region.columns, strict=True)
        ]
        parts += [f"{name} = {each.text}" for name, each in region.formulas.derived.items()]
        if conditions := region.formulas.conditions:
            parts.append("Only where " + " and ".join(each.text for each in conditions))
        return ". ".join(parts) + "."

    @property
    def count(self) -> str:
        """`size`, in words."""
        size, is_exact = self.census.size
        if size == math.inf:
            return "infinitely many designs"
        if size < 1e12 and is_exact:
            return counted(int(size), "design")
        rounded = Decimal(f"{Decimal(size):.1e}")
        return f"about {rounded:{',f' if size < 1e12 else '.1e'}} designs"


def _column(name: str, given: Any) -> Column:
    try:
        if isinstance(given, Range):
            return given
        if isinstance(given, Mapping):
            return Range.from_keys(given)
        if isinstance(given, range) and given.step > 0 and len(given) > 1:
            return Range(given.start, given[-1], given.step if given.step > 1 else None)
        is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        if isinstance(given, set | frozenset):  # Its order changes from one process to the next.
            given = sorted(given, key=repr)
        if isinstance(given, tuple) and len(given) == 2 and all(map(_is_number, given)):
            raise RselError(
                f"{brief(given)} may be two ends or two choices; write rsel.Range{given} or a list"
            )
        refuse_range_text(options := list(given) if is_list else [given], is_alone=False)
        return Choices(options)
    except RselError as error:
        raise RselError(f"designs.{name}: {error}") from None


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)
