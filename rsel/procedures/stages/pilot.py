"""`n0: auto`: a small pilot picks the first-stage size with the smallest expected total of runs.

A small n0 leaves the variances uncertain, which later stages pay for. A large one wastes runs on
poor designs. The pilot's runs are counted but then set aside. So n0 is independent of all that the
procedure sees, and its guarantee holds as it does for a fixed n0.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from rsel.base.arrays import Floats
from rsel.procedures.published import tuning
from rsel.procedures.stages.first_stage import simulate
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats import moments, special
from rsel.stats.constants import kn_h_squared, rinott_constant
from rsel.stats.numerics import per_comparison, upper_t

Shape = Literal["rinott", "screen", "kn", "mss"]
"""What follows the first stage. "screen" is a screen and then Rinott's stage."""


class _Pilot(NamedTuple):
    """What the pilot says of its designs, best first, in units of δ. Each is (designs,)."""

    gaps: Floats
    """How far each mean is behind the best, and at least 1."""
    variances: Floats

    @property
    def pair_variances(self) -> Floats:
        """The variance of each design's difference from the best."""
        return self.variances + self.variances[0]


def simulate_after_pilot(
    state: State, sampler: Sampler, *, shape: Shape, delta: float, alpha: float, most: int = 10**6
) -> State:
    """Make a few runs to choose n0, and then take the first stage.

    `shape` says what follows the first stage, and `most` is the largest n0 allowed.
    """
    designs = len(state.active)
    evenly_spaced = np.linspace(0, designs - 1, min(designs, tuning.PILOT_DESIGNS))
    rows = state.active[evenly_spaced.round().astype(int)]
    sampler.take(state, rows, tuning.PILOT_RUNS)
    if sampler.runs_left(state) == 0:  # The pilot's runs are then all there is to choose by.
        raise OutOfSamples
    pilot = _summarise(state.means[rows], state.variances[rows], delta)

    n0 = min(tuning.PILOT_CANDIDATES[0], most)
    least_cost = math.inf
    for candidate in tuning.PILOT_CANDIDATES:
        # No design gets fewer runs than n0, so a larger candidate cannot be cheaper.
        if designs == 1 or candidate > min(least_cost, most):
            break
        cost = _expected_runs_per_design(shape, candidate, designs, alpha, pilot)
        if cost < least_cost:
            n0 = candidate
            least_cost = cost
    if least_cost < math.inf:
        sampler.refuse_if_excessive(designs * least_cost)

    state.moments = moments.empty(designs)
    state.drawn[:] = tuning.PILOT_RUNS
    state.measures.chosen_n0 = n0
    return simulate(state, sampler, n0=n0)


def _summarise(means: Floats, variances: Floats, delta: float) -> _Pilot:
    """Return the gaps and the variances, both shrunk, since so small a pilot exaggerates spread."""
    variance_by_chance = variances.mean() / tuning.PILOT_RUNS
    variance_of_means = means.var(ddof=1) if len(means) > 1 else 0.0
    shrinkage = 0.0
    if variance_of_means > 0:
        shrinkage = np.sqrt(max(0.0, 1 - variance_by_chance / variance_of_means))
    gaps = np.maximum(shrinkage * (means - means.min()) / delta, 1.0)
    halfway_to_average = (variances + variances.mean()) / 2
    scaled_variances = np.maximum(halfway_to_average / delta / delta, 1e-12)  # They will divide.
    order = np.argsort(means, kind="stable")
    return _Pilot(gaps[order], scaled_variances[order])


def _expected_runs_per_design(
    shape: Shape, n0: int, designs: int, alpha: float, pilot: _Pilot
) -> float:
    """Return the mean runs of a design, if all `designs` are like the pilot's and get this n0."""
    if shape in ("kn", "mss"):
        runs = _runs_in_triangles(shape, n0, designs, alpha, pilot)
        return float(_expected_at_least(n0, runs).mean())
    h = rinott_constant(designs, 1 - alpha, n0)
    runs = _expected_at_least(n0, h**2 * pilot.variances)
    if shape == "rinott":
        return float(runs.mean())
    chances = _chances_of_second_stage(n0, designs, alpha, pilot)
    return float(n0 + (chances * (runs - n0)).mean())


def _runs_in_triangles(shape: Shape, n0: int, designs: int, alpha: float, pilot: _Pilot) -> Floats:
    """Return the runs of each of the pilot's designs under `kn` or `mss`."""
    heights = kn_h_squared(alpha / (designs - 1), n0 - 1, 1) * pilot.pair_variances / 2
    slope = 0.5
    runs = heights / (pilot.gaps + slope)  # A rival loses when its drift meets the triangle's side.
    if shape == "mss":
        runs[0] = heights.max() / slope  # The best is run to the tip of its longest triangle.
    else:
        runs[0] = runs[1:].max()  # The best is run until its last rival has lost.
    return runs


def _chances_of_second_stage(n0: int, designs: int, alpha: float, pilot: _Pilot) -> Floats:
    """Return for each of the pilot's designs the chance that it is run again after the screen."""
    errors = np.sqrt(pilot.pair_variances / n0)
    t = upper_t(per_comparison(alpha, designs - 1), n0 - 1)
    slack = np.maximum(t * errors - 1, 0)
    chances = special.ndtr((slack - pilot.gaps) / errors)
    chances[0] = 1 - np.prod(1 - chances[1:])  # The best goes on only if a rival survives too.
    return chances


def _expected_at_least(n0: int, runs: Floats) -> Floats:
    """Return E max(n0, runs·χ²/ν), as `runs` will follow from variances on ν = n0 − 1 degrees."""
    df = n0 - 1
    threshold = df * n0 / runs
    return n0 * special.chdtr(df, threshold) + runs * special.chdtrc(df + 2, threshold)
