"""About how many runs a stage will take, from rehearsals on designs like the real ones."""

import copy
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rsel.base.errors import RselError
from rsel.procedures.stand_in_source import RunsSoFar, StandInSource
from rsel.questions.question import Question
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State

Options = dict[str, Any]
_MOST_SAMPLES, _MOST_DESIGNS = 3_000_000, 100_000
# How far apart the close designs are taken to be, from 0 for a tie to 1. Any start spans both.
_SPREADS = np.array([8, 0, 15, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7]) / 15
_LEAST_REHEARSALS, _WITH_OTHER_DELTAS = 3, 5
# The rehearsals may take this part of the wait that they foresee, within so many seconds.
_SHARE_OF_THE_WAIT, _SECONDS = 0.02, (2.0, 20.0)


def rehearse(
    function: Callable[..., State], options: Options, state: State, sampler: Sampler
) -> None:
    """Tell the user what `function` will cost from `state` on."""
    if not state.samples or len(state.designs) > _MOST_DESIGNS:
        return
    sampler.wants_forecast = False
    with suppress(RselError):  # The real run will say what is wrong, if anything is.
        _Rehearsals(function, options, state, sampler).tell()


class _Rehearsals:
    def __init__(
        self, function: Callable[..., State], options: Options, state: State, sampler: Sampler
    ) -> None:
        self._function, self._options, self._state, self._real = function, options, state, sampler
        self._sample = RunsSoFar(state, sampler, _slacks(options))

    def tell(self) -> None:
        runs, started = [self._runs(0)], time.monotonic()  # The first may have compiled.
        while len(runs) < len(_SPREADS):
            allowed = np.clip(_SHARE_OF_THE_WAIT * self._real.seconds_for(max(runs)), *_SECONDS)
            if len(runs) >= _LEAST_REHEARSALS and not self._real.is_a_wait(max(runs)):
                return
            if time.monotonic() - started > allowed * (1 + (len(runs) < _LEAST_REHEARSALS)):
                break
            runs.append(self._runs(len(runs)))
        is_open = bool(np.median(runs) >= 0.99 * _MOST_SAMPLES)
        ratios = {} if is_open else self._ratios(runs)
        self._real.forecast(runs, ratios, is_open=is_open)

    def _ratios(self, runs: list[int]) -> dict[float, float]:
        """By a factor on δ: the factor on the runs, in the middling rehearsals."""
        ratios, first = {}, max(0, (len(runs) - _WITH_OTHER_DELTAS + 1) // 2)
        numbers = np.argsort(runs, kind="stable")[first : first + _WITH_OTHER_DELTAS].tolist()
        for factor in (2, 0.5) if _scaled(self._options, 2) != self._options else ():
            other = sum(self._runs(number, factor) for number in numbers)
            ratios[factor] = (other + 1) / (sum(runs[number] for number in numbers) + 1)
        return ratios

    def _runs(self, number: int, factor: float = 1) -> int:
        """The runs still to be made, in the rehearsal of that number."""
        real, state = self._real, copy.deepcopy(self._state)
        source = StandInSource(self._sample, _SPREADS[number], np.random.default_rng(number))
        cap = state.samples + min(real.allowance(state), _MOST_SAMPLES)
        sampler = Sampler(source, real.stream, real.goal, cap)
        sampler.is_rehearsal = True
        with suppress(OutOfSamples):
            self._function(state, sampler, **_scaled(self._options, factor))
        return real.unmade(state)


def _slacks(options: Options) -> dict[int, tuple[float, float, bool]]:
    """By an objective's place among the outputs: its sign to the first's, its δ, and if a share."""
    if "question" not in options:
        return {0: (1.0, options.get("delta") or 0.0, False)}
    question = Question.from_data(options["question"])
    first = question.objectives[0].sign
    return {
        question.outputs.index(each.name): (each.sign * first, each.slack or 0.0, each.is_share)
        for each in question.objectives
        if each.name in question.outputs
    }


def _scaled(options: Options, factor: float) -> Options:
    """With each δ and tolerance times `factor`."""
    if "question" not in options:
        return options | ({"delta": options["delta"] * factor} if options.get("delta") else {})
    question = Question.from_data(options["question"])
    for criteria in (question.objectives, question.constraints):
        criteria[:] = [c._replace(slack=c.slack and c.slack * factor) for c in criteria]
    return options | {"question": question.as_data()}
