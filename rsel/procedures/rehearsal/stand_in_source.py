"""Stand-ins for the real designs: the runs made so far, and then normal ones that might follow."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.models.streams import Stream
from rsel.procedures.rehearsal import tuning
from rsel.procedures.rehearsal.runs_so_far import RunsSoFar
from rsel.sampling.histories import joined_ranges
from rsel.sampling.sampler import Sampler
from rsel.sampling.source import RunRequest, Source, side_by_side
from rsel.stats import moments
from rsel.stats.moments import COUNT, MEAN


class Objective(NamedTuple):
    """What the stand-ins must know of an output by which designs are ranked."""

    sign: float
    """The factor on the state's values that makes the smallest best."""
    delta: float
    """δ, or 0 if there is none."""
    is_share: bool
    """Whether δ is a share of the mean."""


class _Normals(NamedTuple):
    """A normal distribution for each of some designs. Both arrays have the shape (designs,)."""

    means: Floats
    deviations: Floats


class StandInSource(Source):
    """A source of made-up runs, on which a forecast rehearses the procedure.

    It serves the real runs as far as they go. Beyond them, each design is normal, with a mean and
    a variance drawn from those that its runs leave plausible. A yes/no output is a yes where such
    a normal value is above 0.

    `objectives` are by the index of their output. The runs cannot yet tell how far apart the
    designs near the leader are, so `spread` says it: from 0, all but tied, to 1.
    """

    look_ahead = tuning.LOOK_AHEAD

    def __init__(
        self,
        real_sampler: Sampler,
        real_runs: RunsSoFar,
        objectives: dict[int, Objective],
        spread: float,
        rng: np.random.Generator,
    ) -> None:
        self._real_sampler = real_sampler
        self._real_runs = real_runs
        self._objectives = objectives
        self._spread = spread
        self._rng = rng
        # A last stage meets no new designs, and a space may have too many for any array.
        self.size = int(real_runs.designs.max()) + 1
        self.trusts_constants = real_sampler.trusts_constants

        # Requests go by design, and the real runs by row.
        self._real_counts = np.zeros(self.size, np.int64)
        self._real_counts[real_runs.designs] = real_runs.counts
        self._real_starts = np.zeros(self.size, np.int64)
        self._real_starts[real_runs.designs] = real_runs.starts

        outputs = len(real_runs.values)
        self._noise_keys = rng.integers(2**63, size=outputs, dtype=np.uint64)
        self._distributions = [self._draw_for_all_designs(output) for output in range(outputs)]

    def is_yes_no(self, output: int) -> bool:
        return self._real_sampler.is_yes_no(output)

    def observe(self, stream: Stream, request: RunRequest) -> Floats:
        designs = request.designs.repeat(request.counts)
        run_numbers = joined_ranges(request.first, request.counts)
        is_real = run_numbers < self._real_counts[designs]
        real_positions = (self._real_starts[designs] + run_numbers)[is_real]
        outputs = []
        for output, real_values in enumerate(self._real_runs.values):
            values = self._make_up(output, designs, run_numbers)
            # The real runs have the state's sign, and a source gives the user's.
            real = self._real_sampler.sign * real_values[real_positions]
            values[is_real] = np.where(np.isnan(real), values[is_real], real)
            outputs.append(values)
        return side_by_side(outputs)

    def _make_up(self, output: int, designs: Ints, run_numbers: Ints) -> Floats:
        """Return an output in run `run_numbers[i]` of `designs[i]`. All have the shape (runs,)."""
        key = self._noise_keys[output]
        correlation = self._real_runs.correlation
        # The design goes in the upper 32 bits. A 0 there addresses the noise that all share.
        addresses = ((designs + 1) << 32) + run_numbers
        noise = math.sqrt(1 - correlation) * _standard_normals(addresses, key)
        if correlation:
            noise += math.sqrt(correlation) * _standard_normals(run_numbers, key)
        means, deviations = self._distributions[output]
        values = means[designs] + deviations[designs] * noise
        if self.is_yes_no(output):
            return (values > 0).astype(float)
        return self._real_sampler.sign * values

    def _draw_for_all_designs(self, output: int) -> _Normals:
        """Draw each design's distribution.

        One without runs has the deviation of the last that has some, and a mean scattered about
        that one's as the known means are. Twins of a design near a limit would each be as costly
        to judge as it is, and a wider tolerance, which passes over it, would then cost more.
        """
        row_moments = self._real_runs.moments[output]
        has_runs = row_moments[:, COUNT] > 0
        drawn = self._draw_plausible(output, row_moments[has_runs])
        designs_with_runs = self._real_runs.designs[has_runs]
        means = np.full(self.size, drawn.means[-1])
        means[designs_with_runs] = drawn.means
        designs_without = self._real_runs.designs[~has_runs]
        means[designs_without] += drawn.means.std() * self._rng.normal(size=len(designs_without))
        deviations = np.full(self.size, drawn.deviations[-1])
        deviations[designs_with_runs] = drawn.deviations
        return _Normals(means, deviations)

    def _draw_plausible(self, output: int, row_moments: Floats) -> _Normals:
        """Draw distributions that could have given `row_moments`, which are of rows with runs."""
        counts = row_moments[:, COUNT]
        is_yes_no = self.is_yes_no(output)
        if is_yes_no:
            # Half a yes and half a no are added, so that no chance is 0 or 1.
            chances = (np.abs(row_moments[:, MEAN]) * counts + 0.5) / (counts + 1)
            means = self._real_sampler.sign * chances
            variances = chances * (1 - chances)
        else:
            means = row_moments[:, MEAN]
            df = np.maximum(counts - 1, 1) + tuning.EXTRA_DEGREES_OF_FREEDOM
            variances = moments.variances(row_moments) * (df - 1) / self._rng.chisquare(df)

        # Noise that all designs share does not blur their differences.
        squared_errors = (1 - self._real_runs.correlation) * variances / counts
        belief = _Normals(means, np.sqrt(squared_errors))
        if output in self._objectives and squared_errors.any():
            belief = _shrink_close_means(
                means, squared_errors, self._objectives[output], self._spread
            )
        true_means = belief.means + belief.deviations * self._rng.normal(size=len(means))

        if is_yes_no:
            chances = np.abs(true_means).clip(1e-6, 1 - 1e-6)
            probits = np.array([NormalDist().inv_cdf(chance) for chance in chances])
            return _Normals(probits, np.ones(len(probits)))
        return _Normals(true_means, np.sqrt(variances))


def _shrink_close_means(
    means: Floats, squared_errors: Floats, objective: Objective, spread: float
) -> _Normals:
    """Return the posterior of each true mean, given sample means and errors of shape (rows,).

    The designs that may be tied with the leader share a normal prior around their centre, whose
    width grows with `spread`. The others keep their sample means and errors.
    """
    leader = (objective.sign * means).argmin()
    errors_of_gaps = np.sqrt(squared_errors + squared_errors[leader])
    is_close = abs(means - means[leader]) <= tuning.CLOSE_STANDARD_ERRORS * errors_of_gaps

    least_variance = 1e-12 * squared_errors.max()  # Spares a constant design a division by zero.
    weights = 1 / np.maximum(squared_errors[is_close], least_variance)
    centre = float(np.average(means[is_close], weights=weights))
    seen_variance = max(means[is_close].var(), squared_errors[is_close].mean(), least_variance)
    delta = objective.delta
    if objective.is_share:
        delta *= abs(centre)
    width = _prior_width(math.sqrt(seen_variance), delta, spread)

    weight_of_runs = np.where(is_close, width**2 / (width**2 + squared_errors), 1)
    shrunk_means = centre + weight_of_runs * (means - centre)
    return _Normals(shrunk_means, np.sqrt(weight_of_runs * squared_errors))


def _prior_width(seen_deviation: float, delta: float, spread: float) -> float:
    """Return the deviation of the close designs' true means. `spread` moves it on a log scale."""
    widest = tuning.WIDEST_MULTIPLE_OF_SEEN * seen_deviation
    narrowest = min(widest, tuning.TIED_SHARE_OF_DELTA * (delta or seen_deviation))
    return narrowest * (widest / narrowest) ** (spread**tuning.SPREAD_EXPONENT)


def _standard_normals(addresses: Ints, key: np.uint64) -> Floats:
    """Return a normal value for each address, always the same one. It needs no compiled code."""
    # SplitMix64 (Steele, Lea and Flood 2014).
    bits = addresses.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    # Box and Muller (1958), on the two halves of the bits.
    upper_half, lower_half = np.divmod(bits, np.uint64(2**32))
    radii = np.sqrt(-2 * np.log((upper_half + 0.5) / 2**32))
    return radii * np.cos(math.tau / 2**32 * lower_half)
