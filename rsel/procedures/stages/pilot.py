"""The zeroth stage: a pilot picks the first-stage size with the smallest expected total.

The pilot's runs are counted but then set aside. So n0 is independent of
all that the procedure sees, and its guarantee holds as it does for a fixed n0.
"""

from typing import Literal

import numpy as np

from rsel.base.arrays import Floats
from rsel.procedures.stages.first_stage import simulate
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats import moments, special
from rsel.stats.constants import kn_h_squared, rinott_constant
from rsel.stats.numerics import per_comparison, upper_t

_DESIGNS, _RUNS = 30, 5
_CANDIDATES = np.unique((4 * 1.2 ** np.arange(60)).round().astype(int)).tolist()

Shape = Literal["rinott", "screen", "kn", "mss"]


def simulate_after_pilot(
    state: State, sampler: Sampler, *, shape: Shape, delta: float, alpha: float, most: int = 10**6
) -> State:
    """Make a few runs to choose n0, and then take the first stage.

    `shape` says what follows the first stage, and `most` is the largest n0 allowed.
    """
    k = len(state.active)
    rows = state.active[np.linspace(0, k - 1, min(k, _DESIGNS)).round().astype(int)]
    sampler.take(state, rows, _RUNS)
    if sampler.allowance(state) == 0:  # The pilot's runs are then all there is to choose by.
        raise OutOfSamples
    gaps, variances = _in_units_of_delta(state.means[rows], state.variances[rows], delta)
    n0, least = min(_CANDIDATES[0], most), np.inf
    for size in _CANDIDATES:
        if k == 1 or size > min(least, most):
            break
        if (cost := _expected_samples(shape, size, k, alpha, gaps, variances)) < least:
            n0, least = size, cost
    sampler.expect(k * least if least < np.inf else 0)
    state.moments, state.drawn[:] = moments.empty(k), _RUNS
    state.measures.chosen_n0 = n0
    return simulate(state, sampler, n0=n0)


def _in_units_of_delta(means: Floats, variances: Floats, delta: float) -> tuple[Floats, Floats]:
    """Gaps to the best and variances, both shrunk, since so small a pilot exaggerates spread."""
    noise, spread = variances.mean() / _RUNS, means.var(ddof=min(1, len(means) - 1))
    trust = np.sqrt(max(0.0, 1 - noise / spread)) if spread > 0 else 0.0
    gaps = np.maximum(trust * (means - means.min()) / delta, 1.0)
    shrunk = np.maximum((variances + variances.mean()) / 2 / delta / delta, 1e-12)
    order = np.argsort(means, kind="stable")
    return gaps[order], shrunk[order]


def _expected_samples(
    shape: Shape, n0: int, k: int, alpha: float, gaps: Floats, variances: Floats
) -> float:
    """The forecast runs per design; the first design is the pilot's best."""
    pairs = variances + variances[0]
    if shape in ("kn", "mss"):
        # A rival falls when its drift meets the triangle's side.
        heights = kn_h_squared(alpha / (k - 1), n0 - 1, 1) * pairs / 2
        sizes = heights / (gaps + 0.5)
        sizes[0] = 2 * heights.max() if shape == "mss" else sizes[1:].max()
        return float(_at_least(n0, sizes).mean())
    sizes = _at_least(n0, rinott_constant(k, 1 - alpha, n0) ** 2 * variances)
    if shape == "rinott":
        return float(sizes.mean())
    errors = np.sqrt(pairs / n0)
    slack = np.maximum(upper_t(per_comparison(alpha, k - 1), n0 - 1) * errors - 1, 0)
    survival = special.ndtr((slack - gaps) / errors)
    survival[0] = 1 - np.prod(1 - survival[1:])
    return float(n0 + (survival * (sizes - n0)).mean())


def _at_least(n0: int, sizes: Floats) -> Floats:
    """E max(n0, size·χ²/ν), as each size follows from a variance on ν = n0 − 1."""
    df = n0 - 1
    point = df * n0 / sizes
    return n0 * special.chdtr(df, point) + sizes * special.chdtrc(df + 2, point)
