"""The limits on a selection's runs and on its time."""

import math
from collections.abc import Callable

from rsel.base import limits
from rsel.sampling import tuning

UNLIMITED = 2**62
"""Stands for no limit on the runs. It leaves room to add to it within 64 bits."""


class RunLimits:
    """The most runs that a selection may take in all, and the time at which it must end.

    Either may be None. `clock` gives the present time in seconds.
    """

    def __init__(
        self, max_samples: int | None, seconds_left: float | None, clock: Callable[[], float]
    ) -> None:
        self.max_samples = max_samples
        self._key_of_max_samples = "max_samples"
        self._clock = clock
        self.has_deadline = False
        self._started = 0.0
        self._deadline = math.inf
        if seconds_left is not None and seconds_left < math.inf:
            self.has_deadline = True
            self._started = clock()
            self._deadline = self._started + seconds_left

    def add_budget(self, budget: int) -> None:
        """Make `budget` the limit on the runs, unless `max_samples` is lower."""
        if not self.max_samples or budget <= self.max_samples:
            self.max_samples = budget
            self._key_of_max_samples = "budget"

    @property
    def seconds_left(self) -> float:
        """The time until the deadline: infinite without one, and negative after it."""
        return self._deadline - self._clock()

    def expire(self) -> None:
        """Bring the deadline forward to the present."""
        self._deadline = self._clock()

    @property
    def key_reached(self) -> str:
        """The user's key for the limit that was reached, given that one was."""
        if self.seconds_left <= 0:
            return "max_time"
        return self._key_of_max_samples

    def runs_left(self, samples: int) -> int:
        """Return how many runs may follow the `samples` that were taken so far."""
        if self.has_deadline and self.seconds_left <= 0:
            return 0
        return (self.max_samples or UNLIMITED) - samples

    def runs_in_time(self, made: int) -> float:
        """Return how many runs fit before the deadline in all, at the pace of those `made`.

        That is infinite without a deadline, and while it is too early to judge the pace.
        """
        spent = self._clock() - self._started
        allowed = self._deadline - self._started
        if allowed <= 0 or spent <= tuning.SHARE_OF_TIME_TO_JUDGE_PACE * allowed:
            return math.inf
        return made * allowed / spent

    def is_excessive(self, samples: float) -> bool:
        """Return whether so many runs are more than rsel starts on without a limit by the user."""
        if self.max_samples is not None or self.has_deadline:
            return False
        return math.isnan(samples) or samples > limits.SAMPLES_UNASKED
