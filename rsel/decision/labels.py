"""What the designs and the outputs are called."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.names import plain_key, printable


@dataclass(kw_only=True)
class Labels:
    describe: Callable[[Ints], dict[str, Any]]
    """Gives the columns of designs."""
    reading: dict[str, Any] | None = None
    """How the table of designs or runs was read."""
    names: list[str] | None = None
    """The scenarios'."""
    output: str | None = None
    units: dict[str, str] | str | None = None

    def named(self, design: int) -> dict[str, Any]:
        name = (
            self.names[design] if self.names else design_name(design + 1, self.columns_of(design))
        )
        return {"number": design + 1, "name": printable(name)}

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


def design_name(number: int, row: dict[str, Any]) -> str:
    if not row:
        return f"design {number}"
    words = {
        key: f"{value:.10g}" if isinstance(value, float) else str(value)
        for key, value in row.items()
    }
    if len(row) == 1 and (isinstance(next(iter(row.values())), str) or "design" in row):
        return next(iter(words.values()))
    return ", ".join(f"{key}={word}" for key, word in words.items())


def finite(value: Any) -> Any:
    """A plain Python value for JSON, which has no NaN or infinity."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
