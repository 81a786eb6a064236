"""What a choice truly costs, and what counts as correct."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.jobs.exact_means import ExactMeans
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import Intervals
from rsel.questions.question import Question
from rsel.stats.alignment import top_count
from rsel.study.problem import Problem

Judge = Callable[[list[int], float], bool]
"""Whether the designs chosen truly keep a question's promise, given the δ that was certified."""


class Truth(ExactMeans):
    """A built-in model's exact means, by which a choice is judged."""

    def costs(self, designs: Ints) -> Floats:
        """How much worse than the best, or the best known, each of `designs` is."""
        return np.maximum(self.means(designs) - self._means[self.best], 0)

    def allowed_cost(self, top_percent: float | None, within: float | None) -> float:
        """The largest cost that still counts as correct."""
        if top_percent is not None:
            rank = top_count(len(self._means), top_percent) - 1
            within = np.partition(self._means, rank)[rank] - self._means[self.best]
        return (within or 0.0) + self.round_off


def judge_of(question: Question, problem: Problem, truth: Truth | None) -> Judge | None:
    """A test of whether an answer keeps the promise, for a model whose means are all known."""
    if not (truth and truth.is_complete):
        return None
    designs, means = (
        np.arange(problem.size),
        {name: np.array(own) for name, own in question.columns.items()},
    )
    for place, name in enumerate(question.outputs):
        own = (
            problem.new_model(place).means(designs)
            if place
            else problem.sign * truth.means(designs)
        )
        means[str(name)] = own
    exact = Intervals.exact(
        question, np.array([c.sign * means[str(c.name)] for c in question.criteria])
    )

    @cache
    def gap(*chosen: int) -> float:
        return rule_of(question).gap(exact, np.array(chosen, np.int64))

    def is_good(chosen: list[int], certified: float) -> bool:
        return gap(*chosen) <= (certified if question.delta is None else question.delta)

    return is_good
