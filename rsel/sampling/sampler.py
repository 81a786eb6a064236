"""The procedures' only way to runs. It does the counting."""

import math
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rsel.base import interrupt, limits
from rsel.base.arrays import Floats, Ints, filled
from rsel.base.errors import RselError
from rsel.base.kernels import eventual_kernel
from rsel.models.streams import Stream, choose
from rsel.sampling.forecast_text import forecast
from rsel.sampling.histories import Histories, keep_in
from rsel.sampling.source import Delivery, Request, Source
from rsel.sampling.state import State
from rsel.stats.moments import add_batches
from rsel.stats.rounding import apportion

Tell = Callable[[str, str], None]
Keep = Callable[[Ints, Ints, Floats], None]
"""Hears of runs as they are counted: their rows, the count of each, and the values."""
_NONE = np.empty(0, np.int64)
_TIME_TO_JUDGE_THE_PACE = 0.2
_UNLIMITED, _LEADERS_SHOWN = 2**62, 3
_LARGEST_OUTPUT = float(limits.OUTPUT_SIZE)


class OutOfSamples(Exception):
    """`max_samples` or `max_time` is reached."""


class Sampler:
    """Serves one stage of one macroreplication, with signs set so that smallest is best."""

    def __init__(
        self,
        source: Source,
        stream: Stream,
        goal: str,
        max_samples: int | None = None,
        tell: Tell | None = None,
        seconds_left: float | None = None,
    ) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf if seconds_left is None else self._started + seconds_left
        self._slice = source.at_once
        self._source, self._max_samples = source, max_samples
        self.stream, self.goal, self._limit = stream, goal, "max_samples"
        self.is_rehearsal = False
        """Whether the outputs only stand in for the real ones, and need not keep their bounds."""
        self.wants_forecast = bool(tell) and source.least_forecast is not None
        self.sign = 1.0 if goal == "min" else -1.0
        self.designs, self.look_ahead = source.size, source.look_ahead
        self.recorded, self.can_pair = source.recorded, source.can_pair
        self.trusts_constants, self.space = source.trusts_constants, source.space
        self._is_unlisted = bool(self.space and not self.space.is_small)
        self.tell = tell or (lambda kind, text: None)
        """Pass the user a "warning", a "forecast", or the present "standing"."""
        self._is_watched = self.wants_forecast
        self._numbers: dict[tuple[float, ...], int] = {}
        self.last_row = -1
        """The row that was run last. A stage starts afresh, so its first run is a switch."""

    def show_standing(self, state: State, leaders: Callable[[], Ints], gap: str = "") -> None:
        """Tell whoever waits which rows lead, and what is certified so far."""
        if self._is_watched and len(rows := leaders()[:_LEADERS_SHOWN]):
            designs = self._asked_as(state, state.designs[rows]).tolist()
            names = "; ".join(
                textwrap.shorten(self._source.name_of(d), 50, placeholder="…") for d in designs
            )
            self.tell("standing", f"Leading: {names}" + f". Certified so far: {gap}" * bool(gap))

    def is_yes_no(self, output: int) -> bool:
        return self._source.is_yes_no(output)

    def choose(self, state: State, count: int, draw: int = 0, excluded: Ints = _NONE) -> Ints:
        """A random sample of designs; `draw` numbers the samples of a macroreplication."""
        seed, macroreplication, _ = self.stream
        if not (self.space and self._is_unlisted):
            return choose(self.designs, count, excluded, draw, macroreplication, seed)
        dice, chosen = np.random.default_rng([seed, macroreplication, draw, 1]), _NONE
        while lacking := count - len(chosen):
            drawn = self.designs_at(state, self.space.census.sample(lacking, dice))
            chosen = np.union1d(chosen, np.setdiff1d(drawn, excluded))
        return chosen

    def points(self, state: State) -> Floats:
        """Of a space's designs, by their numbers: all if it is small, and else those met so far."""
        assert self.space
        if self._is_unlisted:
            return state.points.reshape(-1, len(self.space.region.columns))
        assert self.space.census.points is not None
        return self.space.census.points

    def designs_at(self, state: State, points: Floats) -> Ints:
        """The numbers of those designs of the space. One that is new gets the next."""
        if len(known := self.points(state)) != len(self._numbers):
            self._numbers = {tuple(point): number for number, point in enumerate(known.tolist())}
        numbers = self._numbers
        found = np.array([numbers.setdefault(tuple(p), len(numbers)) for p in points.tolist()], int)
        if self._is_unlisted:
            new, firsts = np.unique(found, return_index=True)
            state.points = np.append(state.points, points[firsts[new >= len(known)]])
        return found

    def rng(self) -> np.random.Generator:
        """For a procedure's own draws."""
        return np.random.default_rng(self.stream[:2])

    def features(self) -> Floats:
        """The designs' columns as numbers, with a line for each design."""
        return self._source.features()

    @property
    def wants_large_batches(self) -> bool:
        """Whether each run is paid for, and no cap makes their order matter."""
        return self.recorded is None and not (self.look_ahead or self._max_samples)

    @property
    def makes_spare_runs(self) -> bool:
        """Not under a limit on the runs, since any spare one might stay unused and pass it."""
        return self._source.makes_spare_runs and self._max_samples is None

    def expect_more(self, state: State, rows: Ints, counts: Ints | int) -> None:
        """Say that a round is about to be taken, and that more like it are likely to follow."""
        if self.makes_spare_runs:
            designs, counts = self._asked_as(state, state.designs[rows]), filled(len(rows), counts)
            pace = Request(designs, state.drawn[rows], counts)
            self._source.expect_more(self.stream, pace, state.samples + int(counts.sum()))

    def count_spare_runs(self) -> int:
        return self._source.count_spare_runs()

    def end_at(self, budget: int) -> None:
        """Take that for a limit too."""
        if budget <= (self._max_samples or budget):
            self._max_samples, self._limit = budget, "budget"

    @property
    def limit_reached(self) -> str:
        """Which it was, once one is."""
        return "max_time" if time.monotonic() >= self._deadline else self._limit

    def allowance(self, state: State) -> int:
        """The runs that the limits still allow."""
        if self._deadline < math.inf and time.monotonic() >= self._deadline:
            return 0
        return (self._max_samples or _UNLIMITED) - state.samples

    def runs_in_time(self, made: int) -> float:
        """The runs that `max_time` allows in all at the pace so far; infinite while that is new."""
        spent, allowed = time.monotonic() - self._started, self._deadline - self._started
        return made * allowed / spent if spent > _TIME_TO_JUDGE_THE_PACE * allowed > 0 else math.inf

    def is_excessive(self, samples: float) -> bool:
        is_limited = self._max_samples is not None or self._deadline < math.inf
        return not (is_limited or samples <= limits.SAMPLES_UNASKED)

    def expect(self, samples: float) -> None:
        """Refuse to set out for billions of runs, unless `max_samples` was given."""
        if self.is_excessive(samples):
            raise RselError(
                f"delta: this selection would need about {samples:.1e} runs, past the limit of "
                f"{limits.SAMPLES_UNASKED:.0e}; raise delta, or set max_samples to allow or cap it"
            )

    def unmade(self, state: State) -> int:
        """How many of the runs in `state` are not stored yet, and would have to be made."""
        stored = self._source.stored(self.stream, self._asked_as(state, state.designs))
        return int(np.maximum(state.drawn - stored, 0).sum())

    def made(self, state: State) -> tuple[Ints, Floats]:
        """How many runs of each row cost nothing, and their values; NaN is a run left out."""
        designs = self._asked_as(state, state.designs)
        counts = np.maximum(self._source.stored(self.stream, designs), state.drawn)
        request = Request(designs[counts > 0], 0 * counts[counts > 0], counts[counts > 0])
        return counts, self.sign * self._source.observe(self.stream, request)

    def _asked_as(self, state: State, designs: Ints) -> Ints:
        """A source numbers an unlisted space's designs for all macroreplications together."""
        return (
            self._source.numbers_of(self.points(state)[designs]) if self._is_unlisted else designs
        )

    def seconds_for(self, runs: float) -> float:
        return runs * self._source.seconds_a_run

    def is_a_wait(self, runs: float) -> bool:
        """Whether so many runs are worth a forecast."""
        return runs >= 1 and self.seconds_for(runs) >= (self._source.least_forecast or 0)

    def forecast(
        self, runs: list[int], ratios: dict[float, float] | None = None, *, is_open: bool = False
    ) -> None:
        """Say what is to come. `runs` are equally likely; if `is_open`, they were cut.

        `ratios` gives, for a factor on δ, the factor on the runs.
        """
        each = self._source.seconds_a_run
        most = (self._deadline - time.monotonic()) / max(each, 1e-9)
        low, middle, high = np.quantile(np.minimum(runs, most), [0, 0.5, 1])
        if self.is_a_wait(middle):
            others = {factor: middle * ratio for factor, ratio in (ratios or {}).items()}
            others = {} if middle >= most else others
            self.tell("forecast", forecast(low, middle, high, each, others, is_open=is_open))

    def top_up(self, state: State, rows: Ints, targets: Floats) -> None:
        """Bring each of `rows` to at least its target number of runs."""
        lacking = np.maximum(np.ceil(targets) - state.counts[rows], 0)
        self.expect(state.samples + lacking.sum())
        if lacking.sum() > 2**60:
            lacking = np.nan_to_num(lacking, posinf=1e290)
            lacking *= 2**60 / lacking.sum()
        self.take(state, rows, lacking.astype(np.int64))

    def take(self, state: State, rows: Ints, counts: Ints | int, keep: Keep | None = None) -> None:
        """Observe each of `rows` `counts` more times. `keep` hears of them in the rows' order."""
        counts, allowed = filled(len(rows), counts), self.allowance(state)
        if short := allowed < _UNLIMITED // 2 and counts.sum() > allowed:
            counts = apportion(counts.astype(float), allowed)
        if self._deadline < math.inf:
            self._take_in_slices(state, rows, counts, keep)
        else:
            self._take(state, rows, counts, keep)
        if short:
            raise OutOfSamples

    def _take(self, state: State, rows: Ints, counts: Ints, keep: Keep | None) -> None:
        if np.count_nonzero(counts) < len(counts):
            rows, counts = rows[counts > 0], counts[counts > 0]
        for part, delivered, values in self._deliveries(state, rows, counts) if len(rows) else ():
            self.consume(state, rows[part], delivered, values)
            if keep:
                keep(rows[part], delivered, values)

    def _take_in_slices(self, state: State, rows: Ints, counts: Ints, keep: Keep | None) -> None:
        """Each slice should take half the time that is left, so the last ends soon after it."""
        while (size := min(self._slice, int(counts.sum()))) > 0:
            if (started := time.monotonic()) >= self._deadline:
                raise OutOfSamples
            if keep:
                taken = np.clip(size - counts.cumsum() + counts, 0, counts)
            else:  # So that all rows have something to show.
                taken = np.minimum(apportion(counts.astype(float), size), counts)
            self._take(state, rows, taken, keep)
            counts, now = counts - taken, time.monotonic()
            affordable = size * (self._deadline - now) / max(now - started, 1e-9) / 2
            if affordable < self._source.at_once / 4:  # More than half of a run would be late.
                self._deadline = now
            self._slice = int(
                max(self._source.at_once, min(affordable, max(4 * size, self._slice)))
            )

    def peek(self, state: State, rows: Ints, counts: Ints, back: Ints | int = 0) -> Floats:
        """The runs from `back` before each row's next, row after row, not counted."""
        pieces = [values for _, _, values in self._deliveries(state, rows, counts, back)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def catch_up(self, state: State, rows: Ints, histories: Sequence[Histories]) -> None:
        """Add to each output's `histories` what was counted and is not in them yet."""
        lacking = state.counts[rows] - histories[0].counts[rows]
        if len(rows := rows[lacking > 0]):
            lacking = lacking[lacking > 0]
            keep_in(histories, rows, lacking, self.peek(state, rows, lacking, lacking))

    def consume(self, state: State, rows: Ints, counts: Ints, values: Floats) -> None:
        """Count peeked `values`, and add them to the moments."""
        for output, own in enumerate([values] if values.ndim == 1 else values.T.copy()):
            add_batches(state.moments_of(output), rows, counts, own)
        self.count(state, rows, counts, len(rows) - int(rows[0] == self.last_row), rows[-1])

    def count(self, state: State, rows: Ints, counts: Ints, switches: int, last_row: int) -> None:
        """Count peeked runs that a compiled loop has added to the moments itself."""
        state.samples += int(_advance(state.drawn, rows, counts))
        state.switches += switches
        self.last_row = int(last_row)

    def recall(self, state: State, rows: Ints, count: int) -> Floats:
        """The last `count` runs of each of `rows`, one line per row, at no cost."""
        values = self.peek(state, rows, filled(len(rows), count), back=count)
        return values.reshape(len(rows), count)

    def _deliveries(
        self, state: State, rows: Ints, counts: Ints, back: Ints | int = 0
    ) -> Iterator[Delivery]:
        designs = self._asked_as(state, state.designs[rows])
        request = Request(designs, state.drawn[rows] - back, counts)
        if _furthest(request.first, counts) > limits.RUNS_OF_A_DESIGN:
            raise RselError(
                f"one design would need over {limits.RUNS_OF_A_DESIGN:,} runs; "
                "raise delta or lower max_samples"
            )
        self._source.prepare(self.stream, request)
        for part, delivered, values in self._source.deliver(self.stream, request):
            interrupt.check()
            signed = self.sign * values
            if not _are_moderate(signed.ravel()):
                _refuse_largest(request.designs[part], delivered, values)
            yield part, delivered, signed


# Among few designs, NumPy's reductions would cost more than the runs themselves.


@eventual_kernel
def _furthest(first: Ints, counts: Ints) -> int:
    furthest = 0
    for i in range(len(first)):
        furthest = max(furthest, first[i] + counts[i])
    return furthest


@eventual_kernel
def _advance(drawn: Ints, rows: Ints, counts: Ints) -> int:
    total = 0
    for i in range(len(rows)):
        drawn[rows[i]] += counts[i]
        total += counts[i]
    return total


@eventual_kernel
def _are_moderate(values: Floats) -> bool:
    """A variance that overflows would pass every comparison, and certify any design."""
    moderate = 0
    for i in range(len(values)):
        moderate += int(abs(values[i]) <= _LARGEST_OUTPUT)
    return moderate == len(values)


def _refuse_largest(designs: Ints, counts: Ints, values: Floats) -> None:
    largest = np.unravel_index(np.abs(values).argmax(), values.shape)
    raise RselError(
        f"design {designs.repeat(counts)[largest[0]] + 1} gave {values[largest]:g}, past the "
        f"limit of ±{_LARGEST_OUTPUT:g}; rescale the output, or use a smaller penalty"
    )
