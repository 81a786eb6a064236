"""Exploring a space that is too large to list. docs/spaces.md has the steps."""

import math
from collections.abc import Callable

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.procedures.search.cloud import Cloud
from rsel.procedures.search.explorer import Explorer
from rsel.procedures.search.outlook import Outlook
from rsel.questions.question import Question
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.single_thread import one_thread

# The rounds do not depend on the budget, so a larger one starts with the same runs.
_FIRST_ROUND, _LEAST_ROUND, _GROWTH = 40, 24, 0.1
# Fitted are the runs within so many radii of the cloud, but at least so many for each column.
_FITTED_WITHIN, _LEAST_FITTED, _MOST_FITTED = 1.3, 20, 4000
_SHARE_THAT_MAY_RANK, _LAST_EFFORT = 0.8, 5
_LEAST_BLOCK, _MOST_BLOCKS = 6, 12
# In deviations of a run, how far inside the limits the safer finalists lie.
_MARGINS = (0.3, 1.0)
# The play-off's runs of each design, and in standard errors the lead that the centre needs.
_BUDGET_A_PLAY_OFF_RUN, _LEAST_PLAY_OFF, _MOST_PLAY_OFF, _CLEAR_LEAD = 50, 3, 12, 2.0


class SpaceExplorer(Explorer):
    """Each round runs designs from a cloud, fits surfaces near it, and moves it by them."""

    def __init__(self, question: Question, state: State, sampler: Sampler) -> None:
        super().__init__(question, state, sampler)
        assert sampler.space
        self._dice, self._outlook = sampler.rng(), Outlook(question, sampler.space.region)
        self._cloud = Cloud(sampler.space, self._outlook, self._dice)
        self._best = self._cloud.drawn(1)[0]
        # For each run: its row, its number, and a column for each output.
        self._rows, self._numbers = np.empty((2, 0), np.int64)
        self._values = np.empty((0, len(question.outputs)))
        self._fitted = np.empty(0, np.int64)

    def explore(self, until: Callable[[], int]) -> None:
        self._close_in(lambda: until() - 2 * self._play_off_runs(until()))
        runs = min(self._play_off_runs(until()), (until() - self.state.samples) // 2)
        if runs >= _LEAST_PLAY_OFF:
            self._play_off(runs)

    def _close_in(self, until: Callable[[], int]) -> None:
        state, width = self.state, self._cloud.width
        while (left := until() - state.samples) > 0:
            size = max(_LEAST_ROUND, 2 * width, int(_GROWTH * state.samples))
            # Only a small budget has smaller rounds, so that it has several.
            size = min(size, max(_LEAST_ROUND // 3, until() // 7))
            if not state.samples:
                size = min(_FIRST_ROUND + 2 * width, max(until() // 3, size))
            self._run(self._cloud.drawn(min(left, size)))
            for model in self._outlook.models.values():
                model.may_rank &= state.samples < _SHARE_THAT_MAY_RANK * until()
            with one_thread():
                self._refit()
                is_last = state.samples >= until()
                self._best = self._cloud.best(_LAST_EFFORT if is_last else 1)
                state.note_progress(self._outlook.expected(self._best))
                if not is_last:
                    self._cloud.close_in()
            self.sampler.show_standing(state, self._nearest_run)

    def _play_off_runs(self, budget: int) -> int:
        """None with a δ or a limit, as the fresh runs then compare several finalists."""
        runs = min(budget // _BUDGET_A_PLAY_OFF_RUN, _MOST_PLAY_OFF)
        is_alone = not (self.question.has_slack or self.question.constraints)
        return runs if is_alone and runs >= _LEAST_PLAY_OFF else 0

    def _play_off(self, runs: int) -> None:
        """The surface's best may lie past a cliff. If the cloud's centre beats it, take that."""
        state, points = self.state, np.array([self._best, self._cloud.centre()])
        designs = self.sampler.designs_at(state, points)
        if designs[0] == designs[1]:
            return
        rows = state.admit(designs)
        if self.sampler.stream.common:
            state.drawn[rows] = state.drawn.max()
        self.sampler.take(state, rows, np.full(2, runs), self._keep)
        best, centre = (self._line(0)[self._rows == row][-runs:] for row in rows)
        leads = best - centre
        if leads.mean() > _CLEAR_LEAD * leads.std(ddof=1) / math.sqrt(runs):
            self._best = points[1]

    def finalists(self, count: int) -> Ints:
        points = [self._best]
        if len(self._fitted):
            has_a_limit = max(self._outlook.models) > 0
            points += [
                self._cloud.best(margin=each) for each in _MARGINS[: (count - 1) * has_a_limit]
            ]
            points += [*self._cloud.others(count - len(points))]
        designs = self.sampler.designs_at(self.state, np.array(points))
        return np.array(list(dict.fromkeys(designs.tolist())))

    def are_close(self) -> Flags:
        return self._cloud.distances(self._points[self.state.designs]) <= 1

    @property
    def _points(self) -> Floats:
        return self.sampler.points(self.state)

    def _nearest_run(self) -> Ints:
        """The row nearest to the best. To number the best itself would change the result."""
        assert self.sampler.space
        units = self.sampler.space.region.units
        offsets = units(self._points[self.state.designs]) - units(self._best[None])
        return np.linalg.norm(offsets, axis=1).argmin(keepdims=True)

    def _run(self, points: Floats) -> None:
        state, models = self.state, self._outlook.models
        odd = {
            line: self._rows[self._fitted[model.odd_run.place]]
            for line, model in models.items()
            if model.odd_run and len(points) > len(models)
        }
        points[: len(odd)] = self._points[state.designs[list(odd.values())]]
        designs = self.sampler.designs_at(state, points)
        designs, firsts, counts = np.unique(designs, return_index=True, return_counts=True)
        rows = state.admit(designs)
        if (
            self.sampler.stream.common
        ):  # A few designs share each seed, and the fit allows for that.
            block = max(_LEAST_BLOCK, len(points) // _MOST_BLOCKS)
            state.drawn[rows] = state.drawn.max() + firsts // block
        self.sampler.take(state, rows, counts, self._keep)
        for line, row in odd.items():
            models[line].hear_of_rerun(self._line(line)[self._rows == row][-1])

    def _keep(self, rows: Ints, counts: Ints, values: Floats) -> None:
        numbers = np.arange(counts.sum()) + (self.state.drawn[rows] - counts.cumsum()).repeat(
            counts
        )
        self._rows = np.append(self._rows, rows.repeat(counts))
        self._numbers = np.append(self._numbers, numbers)
        self._values = np.vstack([self._values, values.reshape(len(values), -1)])

    def _line(self, line: int) -> Floats:
        """Every run's value of that criterion."""
        each = self.question.criteria[line]
        return (
            each.sign * self.sampler.sign * self._values[:, self.question.outputs.index(each.name)]
        )

    def _refit(self) -> None:
        points, width = self._points[self.state.designs[self._rows]], self._cloud.width
        distances = self._cloud.distances(points)
        count = max((distances < _FITTED_WITHIN).sum(), _LEAST_FITTED * (width + 1))
        # Among runs that are equally near, the latest come first.
        near = np.lexsort((-np.arange(len(points)), distances))[: min(count, _MOST_FITTED)]
        self._fitted, models = near, self._outlook.models
        self._outlook.refit(
            points[near],
            {line: self._line(line)[near] for line in models},
            self._numbers[near] if self.sampler.stream.common else None,
            self._dice,
            is_early=len(points) < 60 + 15 * width,
        )
        for line, model in models.items():  # A limit gains nothing from common random numbers.
            self.noise[line] = model.raw_fit.deviation if line else model.raw_fit.noise
