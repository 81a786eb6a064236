"""`adaptive`'s bounds, on each design's means and on pairs. docs/adaptive.md has the proofs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.procedures.stages.nominees import Nominees
from rsel.procedures.stages.output_ends import YES_NO, Ends
from rsel.procedures.stages.question_rounds import share_for_hopes
from rsel.questions.catalog import rule_of
from rsel.questions.intervals import MOST_ROWS_OF_PAIRS, Differences, Intervals
from rsel.questions.question import Criterion, Question
from rsel.sampling.histories import Histories
from rsel.sampling.state import State
from rsel.stats import moments as running
from rsel.stats.mixtures import Mixture, most_chance, normal_factors
from rsel.stats.moments import COUNT, HIGH, LOW, M2, MEAN
from rsel.stats.pairing import FLOOR_RUNS, extend_pairs
from rsel.stats.reach import CROWD, is_lopsided, reaches
from rsel.stats.sequences import Bound, radii

# Small c² gives a bound from three runs, and large c² a narrow one after thousands.
_FOR_PAIRS: Mixture = ((2.0, 0.3), (10.0, 0.65), (500.0, 0.05))
_FOR_FEW: Mixture = ((1.0, 0.15), (6.0, 0.7), (100.0, 0.11), (2000.0, 0.04))
_BESIDE_PAIRS: Mixture = ((0.1, 0.5), (3.0, 0.35), (100.0, 0.15))
_FOR_A_CROWD: Mixture = ((0.02, 0.23), (3.0, 0.27), (60.0, 0.1), (1000.0, 0.18), (15e3, 0.22))
_FOR_ITS_LEADER: Mixture = ((0.1, 0.02), (4.0, 0.28), (100.0, 0.3), (2500.0, 0.4))
_MOST_PAIRED_UNLESS_COMMON, _ALWAYS_PAIRED_IF_COMMON = 16, 24
_REACH_WEIGHT, _JUMP_WEIGHT, _SHARE_FOR_NOMINEES = 0.25, 0.12, 0.08
RUNS_TO_SHOW_A_SHAPE, _RUNS_TO_SHOW_A_SKEW = 10, 30
# If no design has varied, they share so many runs before any is believed.
_RUNS_IF_NONE_VARIES, _UNIT_IN_SLACKS = 300, 20
_MOST_PAIRS_KEPT = 2**21


def share_for_pairs(designs: int, *, common: bool, is_bounded: bool, is_recorded: bool) -> float:
    """The part of an objective's α that goes to pairs. It is fixed before any run is seen."""
    if common:
        share = min(0.95, max(0.3, 1.7 - 0.8 * math.log10(designs)))
    else:
        share = 0.95 * (designs <= _MOST_PAIRED_UNLESS_COMMON and not is_bounded)
    # A table's designs may have very unequal numbers of runs, and a pair uses the fewer.
    return (min(share, 0.7) if is_recorded else share) * (designs > 1)


@dataclass
class _Line:
    """A criterion that takes runs, and the chance allowed for each of its bounds to fail."""

    criterion: Criterion
    place: int
    hope: float
    fear: float
    pair: float
    is_limit: bool


class AdaptiveBounds:
    """Makes the `Intervals` of a state. `sign` is that of its moments.

    `histories` has each output's runs, and is needed only if `pairing` is above 0.
    """

    def __init__(
        self,
        question: Question,
        sign: float,
        alpha: float,
        ends: Ends,
        pairing: float,
        *,
        common: bool,
        histories: Sequence[Histories],
        nominates: bool,
    ) -> None:
        self.question, self.sign, self.ends = question, sign, ends
        self.common, self.histories = common, histories
        designs = self.designs = max(1, int((~question.is_ruled_out).sum()))
        witnesses = max(1, rule_of(question).witnesses)
        share = share_for_hopes(question, designs)
        each = alpha / max(1, sum(c.name not in question.columns for c in question.criteria))
        self.lines: dict[int, _Line] = {}
        self._known = np.zeros((4, len(question.criteria), question.designs))
        for line, criterion in enumerate(question.criteria):
            if criterion.name in question.columns:
                self._known[0, line] = criterion.sign * np.array(question.columns[criterion.name])
                continue
            paired = pairing * (line < len(question.objectives))
            own = each * (1 - paired)
            self.lines[line] = _Line(
                criterion,
                question.outputs.index(criterion.name),
                hope=own * share / witnesses,
                fear=own * (1 - share) / designs,
                pair=each * paired / (witnesses * max(designs - 1, 1)),
                is_limit=line >= len(question.objectives),
            )
        self.nominees = None
        if nominates:
            self.nominees = Nominees(_SHARE_FOR_NOMINEES * self.lines[0].hope)
            self.lines[0].hope *= 1 - _SHARE_FOR_NOMINEES
        self.sums: dict[tuple[int, int], Floats] = {}
        """The moments of a row's runs less each row's, by output and row, as far as they go."""

    def ranges(self, state: State, trusts_constants: bool) -> Intervals:
        lines, shapes = self._known.copy(), {}
        for number, line in self.lines.items():
            moments = state.moments_of(line.place)
            if line.criterion.sign != self.sign:
                moments = running.negated(moments)
            shape = shapes[number] = _Shape(moments, line, self.ends[line.place], trusts_constants)
            lines[:, number] = moments[:, MEAN], shape.errors, *self._own_radii(shape, line)
        if self.nominees and shapes[0].is_normal:
            self._narrow(lines[3, 0], shapes[0], self.nominees)
        paired = {n: shape for n, shape in shapes.items() if self.lines[n].pair}
        pairs = _Pairs(self, paired) if paired and self.histories else None
        is_widened = any(shape.is_normal and shape.has_a_tail for shape in shapes.values())
        return Intervals(self.question, state.counts, *lines, pairs=pairs, is_widened=is_widened)

    @staticmethod
    def _narrow(fears: Floats, shape: "_Shape", nominees: Nominees) -> None:
        for row, mean, variance, factor in nominees.fresh(shape.moments):
            reach, seen = shape.reaches[1, row], max(variance, shape.variances[row])
            spread = math.sqrt(seen + shape.allowance(reach, shape.counts[row]))
            radius = max(factor * spread, min(factor**2 / 2, 1) * reach)
            fears[row] = min(fears[row], max(mean + radius - shape.moments[row, MEAN], 0))

    def _mixtures(self, line: _Line) -> tuple[Mixture, Mixture]:
        if self.designs >= CROWD:
            return _FOR_A_CROWD, _FOR_ITS_LEADER
        own = (
            _BESIDE_PAIRS if line.pair and self.designs <= _MOST_PAIRED_UNLESS_COMMON else _FOR_FEW
        )
        return own, own

    def _own_radii(self, shape: "_Shape", line: _Line) -> tuple[Floats, Floats]:
        moments, (low, high) = shape.moments, shape.ends
        if shape.is_yes_no:
            hope = most_chance(shape.counts - shape.hits, shape.counts, line.hope)
            fear = most_chance(shape.hits, shape.counts, line.fear)
            shares = moments[:, MEAN] - low
            found = [shares - (1 - hope), fear - shares]
        elif not shape.is_normal:
            found = [radii(moments, Bound(a, 0.0, high - low)) for a in (line.hope, line.fear)]
        else:
            mixtures = self._mixtures(line)
            found = [
                shape.normal_radii(normal_factors(shape.counts, alpha, mixture), reach)
                for alpha, mixture, reach in zip(
                    (line.hope, line.fear), mixtures, shape.reaches, strict=True
                )
            ]
        means = moments[:, MEAN]
        if low > -math.inf or high < math.inf:
            found = [np.minimum(found[0], means - low), np.minimum(found[1], high - means)]
        return np.where(shape.is_exact, 0.0, found[0]), np.where(shape.is_exact, 0.0, found[1])


class _Shape:
    """What the runs of one criterion show. Smallest is best."""

    def __init__(
        self, moments: Floats, line: _Line, ends: list[float] | None, trusts_constants: bool
    ) -> None:
        self.moments, self._slack = moments, line.criterion.slack or 0.0
        self.counts = moments[:, COUNT].astype(np.int64)
        self.variances = moments[:, M2] / np.maximum(self.counts, 1)
        self.errors = np.sqrt(self.variances / np.maximum(self.counts, 1))
        self.is_exact = trusts_constants & (self.variances == 0) & (self.counts > 1)
        self.is_yes_no, self._is_limit = ends is YES_NO, line.is_limit
        self.ends = sorted(line.criterion.sign * end for end in ends or (-math.inf, math.inf))
        self.is_normal = math.isinf(self.ends[1] - self.ends[0])

    @cached_property
    def hits(self) -> Floats:
        """For yes or no: the runs at the worse end."""
        return ((self.moments[:, MEAN] - self.ends[0]) * self.counts).round()

    @cached_property
    def reaches(self) -> Floats:
        """To the better side, and to the worse."""
        means, found = self.moments[:, MEAN], self._tails
        if self._is_limit:  # No rival shares its luck, and a few runs may hide their skew.
            own = np.array([means - self.moments[:, LOW], self.moments[:, HIGH] - means])
            trust = np.minimum(_RUNS_TO_SHOW_A_SKEW / np.maximum(self.counts, 1), 1)
            found = np.maximum(found, np.maximum(own, 0) * trust)
        if math.isfinite(self.ends[0]) or math.isfinite(self.ends[1]):
            found = np.minimum(found, np.maximum([means - self.ends[0], self.ends[1] - means], 0))
        return found * ~self.is_exact

    @property
    def has_a_tail(self) -> bool:
        return bool((self._tails.any(0) & ~self.is_exact).any())

    @cached_property
    def _tails(self) -> Floats:
        first = self.moments[self.counts.argmax(), MEAN]
        unit = max(_UNIT_IN_SLACKS * self._slack, float(first == np.round(first))) or abs(first)
        is_strict = len(self.counts) >= CROWD and not self._is_lopsided
        return reaches(self.moments, is_strict=is_strict, unit=unit)

    @cached_property
    def is_early(self) -> Flags:
        """Whether a design has too few runs to say anything, whatever they show."""
        is_flat = self.moments[:, LOW] >= self.moments[:, HIGH]
        least = np.where(is_flat | self._is_lopsided, RUNS_TO_SHOW_A_SHAPE, 2)
        if is_flat.all():
            least = np.maximum(least, _RUNS_IF_NONE_VARIES // max(2, len(is_flat)))
        return (self.counts < least) & ~self.is_exact

    def normal_radii(self, factors: Floats, reach: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # Without runs the factor has no end, and no spread.
            if not reach.any():
                found = factors * np.sqrt(self.variances)
            else:
                found = factors * np.sqrt(self.variances + self.allowance(reach, self.counts))
                if self._is_limit:  # Too few jumps make both the mean and the variance look small.
                    shift = _JUMP_WEIGHT * factors**2 * reach
                    found = shift + np.hypot(shift, found)
                # Jumps of that size can hide up to this much of a mean, as by the rule of three.
                found = np.maximum(found, np.minimum(factors**2 / 2, 1) * reach)
        return np.where(self.is_early | np.isinf(factors), math.inf, found)

    @staticmethod
    def allowance(reach: Floats, counts: Ints) -> Floats:
        """The variance that is added for the run that has not come up yet."""
        return _REACH_WEIGHT * reach**2 / np.maximum(counts, 1)

    @cached_property
    def _is_lopsided(self) -> bool:
        return len(self.moments) >= CROWD and is_lopsided(self.moments)


class _Pairs:
    """Bounds on the differences of the runs that two designs both have."""

    most_rows = MOST_ROWS_OF_PAIRS

    def __init__(self, bounds: AdaptiveBounds, shapes: dict[int, _Shape]) -> None:
        self._bounds, self._shapes = bounds, shapes
        self._found: dict[tuple[int, bytes], Differences] = {}

    @cached_property
    def are_cheaper(self) -> bool:
        """Among many designs that share their random numbers, only if those move them together."""
        bounds, (number, shape) = self._bounds, next(iter(self._shapes.items()))
        if not bounds.common or (bounds.designs <= _ALWAYS_PAIRED_IF_COMMON and shape.is_normal):
            return True
        line, row = bounds.lines[number], int(shape.counts.argmax())
        sums, weights = self._sums(line, row), shape.counts * (np.arange(len(shape.counts)) != row)
        apart = weights @ (shape.variances + shape.variances[row])
        together = weights @ (sums[:, M2] / np.maximum(sums[:, COUNT], 1))
        paired = 2 * (together / apart if apart else 1.0) * math.log(1 / line.pair)
        # Without pairing, the leader's own runs weigh the less the more rivals share them.
        unpaired = (1 + 2 / math.sqrt(bounds.designs)) ** 2 * math.log(1 / line.hope)
        return bool(paired < (1.5 if shape.is_normal else 0.7) * unpaired)

    def of(self, line: int, rows: Ints) -> Differences | None:
        if line in self._shapes and (key := (line, rows.tobytes())) not in self._found:
            self._found[key] = self._differences(line, rows)
        return self._found.get((line, rows.tobytes()))

    def levels(self, line: int) -> tuple[Floats, Floats] | None:
        if not (self._bounds.common and line in self._shapes):
            return None
        shape, own = self._shapes[line], self._bounds.lines[line]
        sums = self._sums(own, row := int(shape.counts.argmax()))
        counts = np.maximum(sums[:, COUNT], 1)
        levels = shape.moments[row, MEAN] - self._turned(own) * sums[:, MEAN]
        unmet = 1 - counts / max(shape.counts[row], 1)
        return levels, np.sqrt(np.maximum(unmet, 0) * sums[:, M2]) / counts

    def _differences(self, number: int, rows: Ints) -> Differences:
        shape, line = self._shapes[number], self._bounds.lines[number]
        sums = np.array([self._sums(line, row) for row in rows.tolist()])
        sums = sums.reshape(len(rows), len(shape.counts), 3)
        counts, means = sums[..., COUNT].astype(np.int64), self._turned(line) * sums[..., MEAN]
        variances = sums[..., M2] / np.maximum(counts, 1)
        if shape.is_yes_no:  # The chance of yes against no, less that of no against yes.
            unequal = counts * (variances + means**2)
            worse, better = (((unequal + s * counts * means) / 2).round().ravel() for s in (1, -1))
            n = counts.ravel()
            most = most_chance(worse, n, line.pair / 2) + most_chance(n - better, n, line.pair / 2)
            found = most.reshape(counts.shape) - 1 - means
        elif not shape.is_normal:
            bound = Bound(line.pair, 0.0, 2 * (shape.ends[1] - shape.ends[0]))
            found = radii(sums.reshape(-1, 3), bound).reshape(counts.shape)
        else:
            apart = shape.variances[rows, None] + shape.variances
            variances = np.maximum(variances, FLOOR_RUNS / np.maximum(counts, FLOOR_RUNS) * apart)
            reach = np.hypot(shape.reaches[1, rows, None], shape.reaches[0])
            factors = normal_factors(counts, line.pair, _FOR_PAIRS)
            is_early = shape.is_early[rows, None] | shape.is_early | np.isinf(factors)
            spreads = np.sqrt(variances + shape.allowance(reach, counts))
            found = np.where(is_early, math.inf, np.where(is_early, 1, factors) * spreads)
        return Differences(counts, means, found)

    def _sums(self, line: _Line, row: int) -> Floats:
        kept, runs = self._bounds.sums, self._bounds.histories[line.place]
        if (key := (line.place, row)) not in kept:
            if (len(kept) + 1) * len(runs.counts) > _MOST_PAIRS_KEPT:
                kept.clear()
            kept[key] = np.zeros((len(runs.counts), 3))
        extend_pairs(kept[key], runs.values, runs.starts, runs.counts, row)
        return kept[key]

    def _turned(self, line: _Line) -> float:
        return line.criterion.sign * self._bounds.sign
