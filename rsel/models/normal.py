"""Designs whose distributions are given outright."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rsel.base import limits
from rsel.base.arrays import Floats, Ints, Words
from rsel.base.intrinsics import prefer_wide_vectors
from rsel.base.kernels import kernel
from rsel.base.settings import Count, Goal, Number, Positive, Settings, Word
from rsel.models.base import Model
from rsel.models.streams import Stream, address_words
from rsel.models.variates import exp, normal

Deviation = Annotated[Number, Field(ge=0, le=1e100)]


Means = (
    Annotated[list[Number], Field(min_length=1)] | Annotated[Literal["slippage", "monotone"], Word]
)
Deviations = (
    Deviation | list[Deviation] | Annotated[Literal["equal", "increasing", "decreasing"], Word]
)


class FurtherOutput(Settings):
    """Another output of the same designs, with a noise of its own."""

    means: Annotated[list[Number], Field(min_length=1)]
    """One for each design."""
    sd: Deviations = 1.0
    """As for the first output."""


class Normal(Model):
    """Normal outputs with given means and deviations."""

    goal: Goal = "max"
    """Whether the smallest or the largest mean is best."""
    given_means: Annotated[Means, Field(alias="means")]
    """A list; or `slippage`, where one leads the rest by `gap`; or `monotone`, `gap` apart."""
    sd: Deviations = 1.0
    """One for all, a list, or `equal` (1), `increasing` (i) or `decreasing` (k + 1 − i)."""
    outputs: dict[str, FurtherOutput] | None = None
    """Further outputs by name. The first is named `value`."""
    designs: Annotated[Count, Field(le=limits.DESIGNS)] | None = None
    """The number of designs, for `slippage` and `monotone`."""
    gap: Positive | None = None
    """The best design's lead, for `slippage` and `monotone`."""
    best: Count | None = None
    """The best design's number, for `slippage` and `monotone`; by default the last."""
    offset: Number = 0.0
    """Added to every mean."""
    correlation: Annotated[Number, Field(ge=0, le=1)] = 1.0
    """That of any two designs' noise, under common random numbers."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.given_means, str):
            if self.designs is None or self.gap is None:
                raise ValueError(f"means: {self.given_means} needs `designs` and `gap`; add them")
            if (self.best or 1) > self.designs:
                raise ValueError(f"best should be at most designs ({self.designs})")
        elif self.gap or self.best or self.designs not in (None, self.size):
            raise ValueError("designs, gap and best do not go with a list of means; remove them")
        if isinstance(self.sd, list) and len(self.sd) != self.size:
            raise ValueError(f"sd has {len(self.sd)} values for {self.size} designs; give one each")
        for name, further in (self.outputs or {}).items():
            lists = [each for each in (further.means, further.sd) if isinstance(each, list)]
            if any(len(each) != self.size for each in lists):
                raise ValueError(f"outputs.{name}: give one value for each of {self.size} designs")
        if "value" in (self.outputs or ()):
            raise ValueError("outputs.value: that is the first output's name; choose another")
        return self

    @property
    def output_names(self) -> list[str]:
        return ["value", *(self.outputs or ())]

    @property
    def _further(self) -> FurtherOutput | None:
        return (self.outputs or {}).get(self.output or "")

    @property
    def size(self) -> int:
        return len(self.given_means) if isinstance(self.given_means, list) else self.designs or 0

    @property
    def seconds(self) -> float:
        return 3e-8

    @cached_property
    def _means(self) -> Floats:
        if self._further:
            return np.array(self._further.means)
        if isinstance(self.given_means, list):
            return np.array(self.given_means) + self.offset
        steps = np.arange(self.size, dtype=float)
        if self.given_means == "slippage":
            steps = (steps == self.size - 1).astype(float)
        lead = (self.gap or 0) * (1 if self.goal == "max" else -1)
        return np.roll(steps, self.best or 0) * lead + self.offset

    @cached_property
    def _deviations(self) -> Floats:
        sd = (self._further or self).sd
        if not isinstance(sd, str):
            return np.broadcast_to(sd, self.size).astype(float)
        rising = np.arange(1.0, self.size + 1)
        return {"equal": rising**0, "increasing": rising, "decreasing": rising[::-1]}[sd]

    def means(self, designs: Ints) -> Floats:
        return self._means[designs]

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {}

    @cached_property
    def _skew(self) -> tuple[float, float]:
        """A lognormal's σ and coefficient of variation; zeros for the normal."""
        return 0.0, 0.0

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        block = self.output_names.index(self.output) if self.output and self._further else 0
        shape, request = (self._means, self._deviations, *self._skew), (designs, first, counts)
        return _simulate(*shape, self.correlation, block, *request, *stream)


class Lognormal(Normal):
    """Lognormal outputs, shifted and scaled to given means, deviations and skewness."""

    skewness: Annotated[Number, Field(ge=-1000, le=1000)]
    """The same for all designs; below zero, the long tail is on the left."""

    @cached_property
    def _skew(self) -> tuple[float, float]:
        if abs(self.skewness) < 1e-4:
            return 0.0, 0.0
        # The coefficient of variation v solves v³ + 3v = skewness.
        variation = round(2 * math.sinh(math.asinh(self.skewness / 2) / 3), 12)
        return round(math.sqrt(math.log1p(variation**2)), 12), variation


@kernel
def _noise(block: int, runs: Words, streams: Words, seed: int, macroreplication: int) -> Floats:
    prefer_wide_vectors()
    values = np.empty(len(runs))
    for i in range(len(values)):
        values[i] = normal(block, runs[i], streams[i], macroreplication, seed)
    return values


@kernel
def _simulate(
    means: Floats,
    deviations: Floats,
    sigma: float,
    variation: float,
    correlation: float,
    block: int,
    designs: Ints,
    first: Ints,
    counts: Ints,
    seed: int,
    macroreplication: int,
    common: bool,
) -> Floats:
    """One call does it all, as a call costs as much as hundreds of runs."""
    prefer_wide_vectors()
    runs, streams = address_words(designs, first, counts, common)
    values = _noise(block, runs, streams, seed, macroreplication)
    if common and correlation < 1:
        streams = address_words(designs, first, counts, False)[1]
        own = _noise(block, runs, streams, seed, macroreplication)
        for i in range(len(values)):
            values[i] = math.sqrt(correlation) * values[i] + math.sqrt(1 - correlation) * own[i]
    if sigma:
        for i in range(len(values)):
            values[i] = (exp(sigma * (values[i] - sigma / 2)) - 1) / variation
    done = 0
    for entry, design in enumerate(designs):
        mean, deviation, part = means[design], deviations[design], values[done:]
        for i in range(counts[entry]):
            part[i] = mean + deviation * part[i]
        done += counts[entry]
    return values[:done]
