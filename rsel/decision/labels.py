"""What the designs and the outputs are called."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.names import design_name, plain_key, printable


@dataclass(kw_only=True)
class Labels:
    """The names and units with which a decision speaks of designs and outputs."""

    describe: Callable[[Ints], dict[str, Any]]
    """Gives the columns of designs."""
    reading: dict[str, Any] | None = None
    """How the table of designs or runs was read."""
    names: list[str] | None = None
    """The scenarios'."""
    output: str | None = None
    units: dict[str, str] | str | None = None
    derived: Sequence[str] = ()
    """The columns that follow from the others by a formula."""
    unnamed: Collection[str] = ()
    """The columns that a design's name leaves out."""

    def named(self, design: int) -> dict[str, Any]:
        if self.names:
            return {"number": design + 1, "name": printable(self.names[design])}
        row = {k: v for k, v in self.columns_of(design).items() if k not in self.unnamed}
        return {"number": design + 1, "name": printable(design_name(design + 1, row))}

    def shorten_names(self, designs: Ints, exact: Collection[str]) -> None:
        """Leave out the columns that those designs share, and those that follow from the rest.

        `exact` are the columns that the question uses, and that are shown beside a name anyway.
        """
        if self.names or len(designs) < 2:
            return
        columns = {name: list(map(str, own)) for name, own in self.describe(designs).items()}
        kept = [name for name, own in columns.items() if len(set(own)) > 1]
        droppable = {*map(plain_key, self.derived), *map(plain_key, exact)}

        def told_apart(names: list[str]) -> int:
            return len(set(zip(*map(columns.__getitem__, names), strict=True)))

        for name in (name for name in kept[::-1] if plain_key(name) in droppable):
            if told_apart(rest := [own for own in kept if own != name]) == told_apart(kept):
                kept = rest
        self.unnamed = columns.keys() - kept if kept else ()

    @property
    def known_units(self) -> dict[str, str]:
        """By output; "" is the name of a run's only one."""
        given = self.units if isinstance(self.units, dict) else {self.output or "": self.units}
        if self.output is None and len(given) == 1:
            given = given | {"": next(iter(given.values()))}
        read = {self.output or "": (self.reading or {}).get("unit")}
        return {name: unit for name, unit in (*read.items(), *given.items()) if unit}

    def unit_of(self, output: str | None) -> str:
        units = {plain_key(name): unit for name, unit in self.known_units.items()}
        return units.get(plain_key(output or ""), "")

    def columns_of(self, design: int) -> dict[str, Any]:
        columns = self.describe(np.array([design]))
        return {name: finite(column[0]) for name, column in columns.items()}


def finite(value: Any) -> Any:
    """A plain Python value for JSON, which has no NaN or infinity."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
