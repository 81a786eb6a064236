"""The minimum switching sequential procedure of Hong and Nelson (2003)."""

import math
from typing import Annotated, Literal

import numpy as np

from rsel.base.settings import Word
from rsel.procedures.base import Auto, FirstStage, Guaranteed
from rsel.procedures.published.triangle import Contest, residuals
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import OutOfSamples, Sampler
from rsel.sampling.state import State
from rsel.stats.numerics import per_comparison


class MSS(Guaranteed):
    """Sequential like KN, but it turns to each design at most twice."""

    n0: FirstStage | Auto = 20
    """Zeroth-stage runs per design, or `auto` for a pilot to choose."""
    bound: Annotated[Literal["fabian", "paulson"], Word] = "fabian"
    """Fabian's (λ = δ/2) takes fewer runs; only Paulson's (λ = δ/4) is proved."""

    def _stages(self, designs: int) -> list[Stage]:
        level = {"delta": self.delta, "alpha": self.alpha}
        return [
            *self._opening(designs, self.n0, shape="mss", **level),
            Stage("finish", mss, level | {"bound": self.bound}, 200 * designs),
        ]

    def promise(self, designs: int) -> str | None:
        return self._best() if self.bound == "paulson" else None


def mss(state: State, sampler: Sampler, *, delta: float, alpha: float, bound: str) -> State:
    """Set the leader against one rival after another; the winner of each match leads."""
    n0, rows = state.n0, state.active
    slope, doubling = (delta / 2, 2) if bound == "fabian" else (delta / 4, 1)
    error = doubling * per_comparison(alpha, len(rows) - 1)
    factor = (n0 - 1) / (4 * (delta - slope)) * (error ** (-2 / (n0 - 1)) - 1)

    zeroth_stage = sampler.recall(state, rows, n0)
    contest = Contest(rows, zeroth_stage, residuals(zeroth_stage), factor, slope)
    zeroth_means = state.means.copy()
    state.active = contest.survivors
    queue = state.best_rows(len(rows))

    leader, is_new = queue[0], True
    for place, rival in enumerate(queue[1:], start=1):
        if is_new:  # The leader gets all that any rival can call for.
            heights = contest.heights(leader)
            most = np.ceil(heights[queue[place:]].max() / slope)
            sampler.top_up(state, np.array([leader]), np.array([most]))
            held = state.counts[leader]
            gain = (state.means[leader] - zeroth_means[leader]) * held / max(held - n0, 1)
        head_start = n0 * (zeroth_means[rival] - zeroth_means[leader])
        stage_mean = zeroth_means[leader] + gain
        is_new = _overtakes(state, sampler, rival, stage_mean, head_start, heights[rival], slope)
        leader = rival if is_new else leader
        state.active = np.append(leader, queue[place + 1 :])
    state.selected = int(leader)
    return state


def _overtakes(
    state: State, sampler: Sampler, rival: int, mark: float, z: float, height: float, slope: float
) -> bool:
    """Run `rival` against the leader's stage-1 mean, `mark`, until Z leaves the triangle."""
    rows, r = np.array([rival]), state.n0
    while True:
        block = min(sampler.look_ahead, math.ceil(height / slope) - r + 1)
        if (block := min(max(block, 1), sampler.allowance(state))) == 0:
            raise OutOfSamples
        values = sampler.peek(state, rows, np.array([block]))
        path = np.append(z, values - mark).cumsum()[1:]
        outside = np.abs(path) >= height - slope * np.arange(r + 1, r + block + 1)
        used = outside.argmax() + 1 if outside.any() else block
        sampler.consume(state, rows, np.array([used]), values[:used])
        z, r = path[used - 1], r + used
        if outside.any():
            return bool(z < 0)
