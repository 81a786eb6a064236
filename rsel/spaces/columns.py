"""A column of a space: a range of numbers, or a list of choices.

A *point* holds one number for each column: a range's value, or a choice's place in its list.
A search moves in *units*, which run from 0 to 1 across each column.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError, brief, suggest
from rsel.base.names import counted
from rsel.base.settings import tidy_keys

RANGE_KEYS = ("min", "max", "step", "log")
STEPS_ACROSS = 20
"""A range with no step of its own has its neighbours a twentieth of the way across."""
_LARGEST_END, _MOST_STEPS, _DIGITS = 1e15, 2**50, 12
_MOST_SHOWN = 6


@dataclass(frozen=True)
class Range:
    """The numbers from `min` to `max`, both included, as a column of a `Space`.

    Whole ends give whole numbers, and other ends any value between them. With `step`, the values
    are `min`, `min + step` and so on. With `log`, a search treats 1 to 10 as it does 10 to 100.

    >>> print(Range(1, 20), Range(2.0, 9.5), Range(2, 9.5, step=0.5), sep="; ")
    whole, 1 to 20; any value from 2 to 9.5; 2 to 9.5 in steps of 0.5
    """

    min: float
    max: float
    step: float | None = None
    log: bool = False

    def __post_init__(self) -> None:
        for key in ("min", "max", *["step"] * (self.step is not None)):
            value = getattr(self, key)
            if isinstance(value, bool) or not isinstance(value, int | float | np.number):
                raise RselError(f"{key} should be a number (got {brief(value)})")
            if not -_LARGEST_END <= getattr(self, key) <= _LARGEST_END:
                raise RselError(f"{key} should lie within ±{_LARGEST_END:g}; give a finite end")
        if not isinstance(self.log, bool):
            raise RselError(f"log should be true or false (got {brief(self.log)})")
        if self.min > self.max:
            raise RselError(f"min {self.min:g} is above max {self.max:g}; swap them")
        if self.step is not None and self.step <= 0:
            raise RselError(f"step should be above 0 (got {self.step:g}); for any value, remove it")
        if self.log and self.min <= 0:
            raise RselError(
                f"a logarithm cannot reach {self.min:g}; raise min above 0, or drop log"
            )
        if self.log and self.step is not None:
            raise RselError("takes step or log, not both; for 1, 2, 4, 8, write that list")
        if self.step and 0 < self.max - self.min < self.step * (1 - 1e-9):
            raise RselError(f"step {self.step:g} is wider than the range; lower it")
        if (self.count or 0) > _MOST_STEPS:
            raise RselError("step is too fine to count; remove it, or narrow the range")

    @classmethod
    def from_keys(cls, given: Mapping[Any, Any]) -> "Range":
        """From a study file's `{min: 1, max: 20}`."""
        keys = {key: value for key, value in tidy_keys(given).items() if value is not None}
        if unknown := [key for key in keys if key not in RANGE_KEYS]:
            raise RselError(f"a range has no key '{unknown[0]}'; {suggest(unknown[0], RANGE_KEYS)}")
        if not {"min", "max"} <= keys.keys():
            raise RselError("a range needs both ends, as in {min: 1, max: 20}")
        return cls(**keys)

    @cached_property
    def is_whole(self) -> bool:
        numbers = (self.min, self.max) if self.step is None else (self.min, self.step)
        return all(isinstance(number, Integral) for number in numbers)

    @cached_property
    def count(self) -> int | None:
        """How many values it has; None if any value between its ends will do."""
        if self.step is None and not self.is_whole:
            return 1 if self.min == self.max else None
        low, high, step = (Decimal(str(x)) for x in (self.min, self.max, self._step))
        return math.floor((high - low) / step + Decimal("1e-9")) + 1

    @property
    def is_ordered(self) -> bool:
        return True

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Its least and largest value. A step may stop short of `max`."""
        last = float(self.level(np.array(self.count - 1.0))) if self.count else self.max
        return float(self.min), float(last)

    def level(self, places: Floats) -> Floats:
        """The values in those places, from 0."""
        values = self.min + places * float(self._step)
        return values if self.is_whole else np.round(values, self._decimals) + 0.0

    def at(self, units: Floats) -> Floats:
        low, high = self._span
        values = low + units * (high - low)
        return self.nearest(np.exp(values) if self.log else values)

    def units(self, values: Floats) -> Floats:
        low, high = self._span
        return ((np.log(values) if self.log else values) - low) / (high - low or 1)

    def nearest(self, values: Floats) -> Floats:
        """The range's own values that are nearest to `values`."""
        if not self.count:
            return np.clip(values, self.min, self.max)
        return self.level(np.clip(np.rint((values - self.min) / self._step), 0, self.count - 1))

    @property
    def finest_step(self) -> float:
        """In units."""
        if not self.count:
            return 1e-11
        return float(np.diff(self.units(self.ends[1] - np.array([self._step / 2, 0])))[0] * 2)

    def rounded(self, values: Floats, spread: float) -> Floats:
        """To a power of ten that is at most a fiftieth of `spread`, which is in units."""
        low, high = self._span
        grains = max(spread, 1e-11) * (high - low) / 50 * (values if self.log else 0 * values + 1)
        decimals = -np.floor(np.log10(grains)).astype(int)
        return self.nearest(np.array(list(map(round, values.tolist(), decimals.tolist()))) + 0.0)

    def neighbours(self, value: float) -> Floats:
        if self.count:
            near = self.nearest(value + np.array([-1.0, 1.0]) * self._step)
        else:
            near = self.at(self.units(np.array(value)) + np.array([-1, 1]) / STEPS_ACROSS)
            near = self.nearest(np.array([float(f"{each:.{_DIGITS}g}") for each in near]))
        return near[near != value]

    def values(self, numbers: Floats) -> np.ndarray:
        """As a formula sees them."""
        return numbers

    def value(self, number: float) -> Any:
        """As the simulator gets it."""
        return int(number) if self.is_whole else number

    def number_of(self, value: Any) -> float | None:
        """None if it is none of the range's values."""
        try:
            number = float(value)
        except (TypeError, ValueError):
            return None
        nearest = float(self.nearest(np.array(number))) if math.isfinite(number) else math.nan
        return nearest if math.isclose(nearest, number, rel_tol=1e-12) else None

    def __str__(self) -> str:
        ends = "{:,.10g} to {:,.10g}".format(*self.ends)
        if self.step is not None:
            return f"{ends} in steps of {self.step:g}"
        scale = ", on a log scale" * self.log
        return f"whole, {ends}{scale}" if self.is_whole else f"any value from {ends}{scale}"

    @property
    def _step(self) -> float:
        return self.step or 1

    @cached_property
    def _decimals(self) -> int:
        """Those of `min` and `step`, so that three steps of 0.1 are 0.3."""
        return max(-int(Decimal(str(x)).as_tuple().exponent) for x in (self.min, self._step))

    @cached_property
    def _span(self) -> tuple[float, float]:
        """Half a step past each end, so that the end values get as much room as the others."""
        half = self._step / 2 if self.count else 0
        low, high = self.ends[0] - half, self.ends[1] + half
        return (math.log(low), math.log(high)) if self.log else (low, high)


class Choices:
    """A list of values. If all are numbers, a search takes them in the order of their sizes."""

    def __init__(self, options: Sequence[Any]) -> None:
        self.options = [x.item() if isinstance(x, np.generic) else x for x in options]
        self.count = len(self.options)
        if not self.count or any(option is None for option in self.options):
            raise RselError("lacks a value; give it one or more")
        spelt, count = Counter(map(repr, self.options)).most_common(1)[0]
        if count > 1:
            raise RselError(f"lists {spelt[:60]} twice; remove one")
        self.is_ordered = all(isinstance(x, Real) and not isinstance(x, bool) for x in self.options)
        self._values = as_array(self.options)
        self._by_size = np.argsort(self._values) if self.is_ordered else np.arange(self.count)
        self._ranks, self.finest_step = np.argsort(self._by_size), 1 / self.count

    def level(self, places: Floats) -> Floats:
        return places

    def at(self, units: Floats) -> Floats:
        return 1.0 * self._by_size[np.clip((units * self.count).astype(int), 0, self.count - 1)]

    def units(self, places: Floats) -> Floats:
        return (self._ranks[places.astype(int)] + 0.5) / self.count

    def neighbours(self, place: float) -> Floats:
        steps = np.abs(self._ranks - self._ranks[int(place)])
        return np.flatnonzero(steps == 1 if self.is_ordered else steps).astype(float)

    def values(self, places: Floats) -> np.ndarray:
        return self._values[places.astype(int)]

    def value(self, place: float) -> Any:
        return self.options[int(place)]

    def number_of(self, value: Any) -> float | None:
        """A study file keeps a baseline's values as text."""
        for same in (lambda x: repr(x) == repr(value), lambda x: _spelt(x) == _spelt(value)):
            if places := [place for place, option in enumerate(self.options) if same(option)]:
                return float(places[0])
        return None

    def __str__(self) -> str:
        shown = ", ".join(brief(x, 24).strip("'") for x in self.options[:_MOST_SHOWN])
        if self.count == 1:
            return f"always {shown}"
        return f"{counted(self.count, 'choice')}: {shown}{', …' * (self.count > _MOST_SHOWN)}"


Column = Range | Choices


def as_array(values: Sequence[Any]) -> np.ndarray:
    """Numbers as floats, and anything else as objects."""
    if all(isinstance(value, Real | np.bool_) for value in values):
        return np.array(values, float)
    return np.fromiter(values, object, len(values))


def _spelt(value: Any) -> str:
    try:
        return str(value).lower() if isinstance(value, bool) else repr(float(value))
    except (TypeError, ValueError):
        return str(value).lower()
