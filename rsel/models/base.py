"""What a built-in model provides."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.settings import Goal, Text, WithUnits
from rsel.models.streams import Stream

_MOST_SOLVED = 60_000


class Model(WithUnits):
    """A compiled simulator with exact means. Its fields are the keys of `problem`."""

    goal: Goal
    """Whether the smallest or the largest mean is best."""

    output: Text | None = None
    """The output to select on, or a column of the designs; by default the model's first output."""

    solved: ClassVar[bool] = False
    """Whether the means come from a costly solver, and so are cached and carry round-off."""
    solving_seconds: ClassVar[float] = 0.0
    """Roughly what one such mean costs."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of designs."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """Roughly what a run costs. It sizes jobs and never changes a result."""

    @property
    def output_names(self) -> list[str]:
        return ["value"]

    @property
    def autocorrelated(self) -> bool:
        """Whether a design's observations come from one long run."""
        return False

    @abstractmethod
    def simulate(self, stream: Stream, designs: Ints, first: Ints, counts: Ints) -> Floats:
        """`counts[i]` runs of `designs[i]` from number `first[i]` on, design by design."""

    @abstractmethod
    def means(self, designs: Ints) -> Floats:
        """The exact means of `designs`."""

    @abstractmethod
    def describe(self, designs: Ints) -> dict[str, Any]:
        """Columns that say what `designs` are."""

    def twins(self, designs: Ints) -> Ints:
        """For each design, the first one that symmetry gives the same mean."""
        return designs

    def best_known(self) -> int:
        """The best design that can be found without solving for every mean."""
        means = self.means(np.arange(self.size))
        return int(means.argmin() if self.goal == "min" else means.argmax())


def is_complete(model: Model) -> bool:
    """Whether every design's mean is known, and not only those asked for."""
    return not model.solved or model.size <= _MOST_SOLVED
