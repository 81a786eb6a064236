"""What the two ways to explore have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


class Explorer(ABC):
    """Makes runs to find promising designs. It promises nothing, and its means flatter them."""

    def __init__(self, question: Question, state: State, sampler: Sampler) -> None:
        self.question, self.state, self.sampler = question, state, sampler
        self.noise: Floats = np.zeros(len(question.criteria))
        """For each criterion, the deviation of a run near the best design."""

    @abstractmethod
    def explore(self, until: Callable[[], int]) -> None:
        """Until there are so many runs. That number may change with `noise`."""

    @abstractmethod
    def finalists(self, count: int) -> Ints:
        """The numbers of up to so many designs, the most promising first."""

    @abstractmethod
    def are_close(self) -> Flags:
        """For each row of the state, whether it looks as if it may be the best."""
