"""What a choice truly costs, and whether it counts as correct, by a model's exact means."""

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
"""Says whether the chosen designs truly keep a question's promise, given the certified δ."""


class Truth(ExactMeans):
    """A built-in model's exact means, by which a choice is judged. Smallest is best."""

    def costs(self, designs: Ints) -> Floats:
        """Return how much worse each design is than the best, or than the best known.

        `designs` and the result have shape (n,).
        """
        return np.maximum(self.means(designs) - self._means[self.best], 0)

    def allowed_cost(self, top_percent: float | None, within: float | None) -> float:
        """Return the largest cost that still counts as correct.

        The arguments are the keys of a study's `correct`. With neither, only the best counts.
        """
        if top_percent is not None:
            last_rank = top_count(len(self._means), top_percent) - 1
            worst_of_the_top = np.partition(self._means, last_rank)[last_rank]
            return worst_of_the_top - self._means[self.best] + self.round_off
        if within is not None:
            return within + self.round_off
        return self.round_off


def judge_of(question: Question, problem: Problem, truth: Truth | None) -> Judge | None:
    """Return a test of whether an answer keeps the promise, or None if some mean is unknown."""
    if truth is None or not (truth.is_complete and question.is_of_means):
        return None
    exact = Intervals.exact(question, _criterion_means(question, problem, truth))

    @cache  # Most macroreplications give one of a few answers.
    def true_gap(chosen: tuple[int, ...]) -> float:
        return rule_of(question).gap(exact, np.array(chosen, np.int64))

    def keeps_promise(chosen: list[int], certified_delta: float) -> bool:
        if question.delta is None:
            return true_gap(tuple(chosen)) <= certified_delta
        return true_gap(tuple(chosen)) <= question.delta

    return keeps_promise


def _criterion_means(question: Question, problem: Problem, truth: Truth) -> Floats:
    """Return the exact means, of shape (criteria, designs), signed so that smallest is best."""
    designs = np.arange(problem.size)
    means_by_name = {name: np.array(values) for name, values in question.columns.items()}
    for output_index, name in enumerate(question.outputs):
        if output_index == 0:  # Already solved, but signed for the problem's goal.
            means_by_name[str(name)] = problem.sign * truth.means(designs)
        else:
            means_by_name[str(name)] = problem.new_model(output_index).means(designs)
    return np.array(
        [criterion.sign * means_by_name[str(criterion.name)] for criterion in question.criteria]
    )
