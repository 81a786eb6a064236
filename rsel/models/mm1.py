"""M/M/1 queues that differ in their service rate."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from rsel.base import limits
from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Count, Goal, Positive, Word
from rsel.models import tuning
from rsel.models.base import Model
from rsel.models.queue_simulator import long_run_observations, mean_times
from rsel.models.streams import Stream, address_words


class _Bookmark(NamedTuple):
    """A point from which a design's long run can be resumed."""

    observation: int = 0
    """The number of the next observation."""
    sojourn: float = 0.0
    """The time in system of the last customer before it."""


class MM1(Model):
    """M/M/1 queues; the output is the mean time in system."""

    goal: Goal = "min"
    """Whether the smallest or the largest mean is best."""
    designs: Annotated[Count, Field(le=limits.DESIGNS)]
    """The number of queues, n."""
    arrival_rate: Positive = 1.0
    """λ, the same for all."""
    service_rate: tuple[Positive, Positive]
    """[a, b]: design i has μ = a + i(b − a)/n."""
    customers: Annotated[Count, Field(le=10**9)] = 10_000
    """Customers averaged in an observation; in `long_run` mode the default is 1."""
    mode: Annotated[Literal["replications", "long_run"], Word] = "replications"
    """Start each observation empty, or cut them from one stationary run of the design."""

    # Each design's bookmark, for the latest stream alone.
    _bookmarks: dict[Stream, dict[int, _Bookmark]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        end_rates = self._service_rates(np.array([0, self.designs - 1]))
        if end_rates.min() <= self.arrival_rate:
            raise ValueError(
                "every service_rate must exceed arrival_rate, or a queue never settles"
            )
        if self.autocorrelated and "customers" not in self.model_fields_set:
            object.__setattr__(self, "customers", 1)  # The class is frozen.
        return self

    @property
    def size(self) -> int:
        return self.designs

    @property
    def seconds(self) -> float:
        if self.autocorrelated:
            return self.customers * tuning.LONG_RUN_SECONDS_PER_CUSTOMER
        return self.customers * tuning.QUEUE_SECONDS_PER_CUSTOMER

    @property
    def autocorrelated(self) -> bool:
        return self.mode == "long_run"

    @property
    def output_names(self) -> list[str]:
        if self.autocorrelated:
            return ["time"]
        return ["time", "wait"]

    def means(self, designs: Ints) -> Floats:
        service_rates = self._service_rates(designs)
        time_in_system = 1 / (service_rates - self.arrival_rate)
        if self.output == "wait":
            return time_in_system - 1 / service_rates
        return time_in_system

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {"service_rate": self._service_rates(designs)}

    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        if self.autocorrelated:
            requests = zip(designs.tolist(), first.tolist(), counts.tolist(), strict=True)
            return np.concatenate([self._continue_run(stream, *request) for request in requests])
        run_words, design_words = address_words(designs, first, counts, stream.common)
        rate_of_run = self._service_rates(designs).repeat(counts)
        padded_rates = np.resize(rate_of_run, len(run_words))
        with_service = self.output != "wait"
        times = mean_times(
            padded_rates,
            self.arrival_rate,
            self.customers,
            with_service,
            run_words,
            design_words,
            stream.seed,
            stream.macroreplication,
        )
        return times[: len(rate_of_run)]

    def _service_rates(self, designs: Ints) -> Floats:
        low, high = self.service_rate
        return low + (designs + 1) * (high - low) / self.designs

    def _continue_run(self, stream: Stream, design: int, first: int, count: int) -> Floats:
        """Return `count` observations of a design's long run, from number `first` on.

        The run resumes where the design's last request began, or else is replayed from its start.
        """
        if stream not in self._bookmarks:
            self._bookmarks = {stream: {}}
        bookmarks = self._bookmarks[stream]
        bookmark = bookmarks.get(design)
        if bookmark is None or bookmark.observation > first:
            bookmark = _Bookmark()
        designs = np.array([design])
        # Only the design word is needed, so ask for run 0 alone.
        _, design_words = address_words(designs, np.array([0]), np.array([1]), stream.common)
        values, sojourn_before = long_run_observations(
            self._service_rates(designs)[0],
            self.arrival_rate,
            self.customers,
            bookmark.observation,
            bookmark.sojourn,
            first,
            count,
            design_words[0],
            stream.seed,
            stream.macroreplication,
        )
        bookmarks[design] = _Bookmark(first, sojourn_before)
        return values
