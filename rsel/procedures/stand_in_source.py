"""Stand-ins for the real designs: the runs made so far, and then normal ones that might follow."""

import math
from statistics import NormalDist

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.models.streams import Stream
from rsel.sampling.sampler import Sampler
from rsel.sampling.source import Request, Source, side_by_side
from rsel.sampling.state import State
from rsel.stats import moments
from rsel.stats.moments import COUNT, M2, MEAN

_MOST_CORRELATED = 30
# Designs within so many standard errors of the leader may be tied with it.
_CLOSE = 2.2
# Their means differ by at least this share of δ, and at most so many times what is seen.
_TIED, _APART = 0.1, 3.0


class RunsSoFar:
    """The runs that are already made, with the rows and the sign of the state."""

    def __init__(
        self, state: State, sampler: Sampler, slacks: dict[int, tuple[float, float, bool]]
    ) -> None:
        self.sampler, self.slacks, self.designs = sampler, slacks, state.designs
        self.counts, values = sampler.made(state)
        self.starts = self.counts.cumsum() - self.counts
        self.values = values.reshape(len(values), -1).T
        self.moments = [moments.empty(len(self.counts)) for _ in self.values]
        rows = np.arange(len(self.counts)).repeat(self.counts)
        for own, line in zip(self.moments, self.values, strict=True):
            seen, counts = np.unique(rows[np.isfinite(line)], return_counts=True)
            moments.add_batches(own, seen, counts, line[np.isfinite(line)])
        self.correlation = self._correlation() if sampler.stream.common else 0.0

    def _correlation(self) -> float:
        own = self.moments[0]
        rows = np.flatnonzero(own[:, M2] > 0)
        rows = rows[np.argsort(own[rows, MEAN], kind="stable")[:_MOST_CORRELATED]]
        if len(rows) < 2 or (count := int(self.counts[rows].min())) < 3:
            return 0.0
        runs = self.values[0, self.starts[rows, None] + np.arange(count)]
        with np.errstate(all="ignore"):
            pairs = np.asarray(np.corrcoef(runs))[np.triu_indices(len(rows), 1)]
        return float(np.nan_to_num(np.median(pairs)).clip(0, 1))


class StandInSource(Source):
    """A source of made-up runs, on which a forecast rehearses the procedure.

    `spread` says how far apart the close designs are: from 0, all but tied, to 1.
    """

    look_ahead = 2048

    def __init__(self, sample: RunsSoFar, spread: float, dice: np.random.Generator) -> None:
        self._sample, self._dice, real = sample, dice, sample.sampler
        self.size, self.trusts_constants = real.designs, real.trusts_constants
        self._keys = dice.integers(2**63, size=len(sample.values), dtype=np.uint64)
        self._counts, self._starts = np.zeros((2, self.size), np.int64)
        self._counts[sample.designs], self._starts[sample.designs] = sample.counts, sample.starts
        self._laws = np.zeros((len(sample.values), 2, self.size))
        for place, own in enumerate(sample.moments):
            is_seen = own[:, COUNT] > 0
            law = self._law(place, own[is_seen], spread)
            self._laws[place] = law[:, [-1]]  # A design not yet run is like the last that was.
            self._laws[place][:, sample.designs[is_seen]] = law

    def observe(self, stream: Stream, request: Request) -> Floats:
        designs, counts = request.designs.repeat(request.counts), request.counts
        runs = np.arange(len(designs)) + (request.first - counts.cumsum() + counts).repeat(counts)
        sample, is_made, columns = self._sample, runs < self._counts[designs], []
        for place, ((means, deviations), key) in enumerate(
            zip(self._laws, self._keys, strict=True)
        ):
            noise = math.sqrt(1 - sample.correlation) * _normals((designs + 1 << 32) + runs, key)
            if sample.correlation:
                noise += math.sqrt(sample.correlation) * _normals(runs, key)
            values = means[designs] + deviations[designs] * noise
            values = 1.0 * (values > 0) if self.is_yes_no(place) else sample.sampler.sign * values
            made = sample.values[place, (self._starts[designs] + runs)[is_made]]
            values[is_made] = np.where(np.isnan(made), values[is_made], sample.sampler.sign * made)
            columns.append(values)
        return side_by_side(columns)

    def is_yes_no(self, output: int) -> bool:
        return self._sample.sampler.is_yes_no(output)

    def _law(self, place: int, own: Floats, spread: float) -> Floats:
        """Means and deviations that the runs leave plausible. A yes is a value above 0."""
        counts, dice = own[:, COUNT], self._dice
        if is_yes_no := self.is_yes_no(place):
            chances = (np.abs(own[:, MEAN]) * counts + 0.5) / (counts + 1)
            means, variances = self._sample.sampler.sign * chances, chances * (1 - chances)
        else:
            freedom = np.maximum(counts - 1, 1) + 2  # Two more, as few runs allow any deviation.
            means = own[:, MEAN]
            variances = moments.variances(own) * (freedom - 1) / dice.chisquare(freedom)
        noise = (1 - self._sample.correlation) * variances / counts
        errors = np.sqrt(noise)
        if place in self._sample.slacks and noise.any():
            is_close, centre, width = self._close(place, means, noise, spread)
            trust = np.where(is_close, width**2 / (width**2 + noise), 1)
            means, errors = centre + trust * (means - centre), np.sqrt(trust * noise)
        means = means + errors * dice.normal(size=len(means))
        if is_yes_no:
            chances = np.abs(means).clip(1e-6, 1 - 1e-6)
            return np.array([list(map(NormalDist().inv_cdf, chances)), np.ones(len(means))])
        return np.array([means, np.sqrt(variances)])

    def _close(
        self, place: int, means: Floats, noise: Floats, spread: float
    ) -> tuple[Flags, float, float]:
        """The designs that may be tied with the leader, and their means' centre and spread."""
        sign, delta, is_share = self._sample.slacks[place]
        leader = (sign * means).argmin()
        is_close = abs(means - means[leader]) <= _CLOSE * np.sqrt(noise + noise[leader])
        weights = 1 / np.maximum(noise[is_close], 1e-12 * noise.max())
        centre = float(np.average(means[is_close], weights=weights))
        seen = math.sqrt(max(means[is_close].var(), noise[is_close].mean(), 1e-12 * noise.max()))
        most = _APART * seen
        least = min(most, _TIED * delta * (abs(centre) if is_share else 1) or _TIED * seen)
        return is_close, centre, least * (most / least) ** (spread**0.7)


def _normals(addresses: Ints, key: np.uint64) -> Floats:
    """A function of the address that needs no compiling: SplitMix64, then Box and Muller."""
    bits = addresses.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    high, low = np.divmod(bits ^ bits >> np.uint64(31), np.uint64(2**32))
    return np.sqrt(-2 * np.log((high + 0.5) / 2**32)) * np.cos(math.tau / 2**32 * low)
