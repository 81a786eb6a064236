"""The good selection procedure of Ni, Ciocan, Henderson and Hunter (2017)."""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import kernel
from rsel.base.settings import Count
from rsel.procedures.base import FirstStage, Guaranteed
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import gsp_eta

_GROUP_SIZE = 1000


class GSP(Guaranteed):
    """Rounds of batches and screening, then Rinott's second stage, for many designs."""

    n0: FirstStage = 50
    """n1, first-stage runs per design."""
    batch_size: Count = 100
    """β, the mean batch of a round; a design's is in proportion to its deviation."""
    max_rounds: Count = 10
    """r̄, the most rounds before Rinott's stage."""

    def _stages(self, designs: int) -> list[Stage]:
        half = {"alpha": self.alpha / 2}
        rounds = half | {"batch_size": self.batch_size, "max_rounds": self.max_rounds}
        finishing = half | {"delta": self.delta, "among": designs}
        return [
            *self._opening(designs, self.n0),
            Stage("screen", screen_in_rounds, rounds, 2 * self.batch_size * designs),
            Stage("finish", rinott, finishing, 50 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._good()


def screen_in_rounds(
    state: State, sampler: Sampler, *, alpha: float, batch_size: int, max_rounds: int
) -> State:
    """Run the survivors in batches, and drop the clear losers after each round."""
    n0, variances = state.n0, state.planning_variances
    eta = gsp_eta(max(len(state.active), 2), alpha, n0)
    deviations = np.sqrt(variances)
    shares = deviations / deviations.mean() if deviations.any() else deviations
    batches = np.maximum(np.ceil(batch_size * shares), 1).astype(np.int64)
    final_errors = variances / (n0 + max_rounds * batches)
    for done in range(max_rounds + 1):
        if done:
            sampler.take(state, state.active, batches[state.active])
        rows = state.best_rows(len(state.active))
        groups = rows % -(-len(variances) // _GROUP_SIZE)
        errors = variances[rows] / state.counts[rows]
        kept = _unbeaten(
            state.means[rows],
            errors,
            final_errors[rows],
            eta * math.sqrt(n0 - 1),
            np.argsort(groups, kind="stable"),
            groups,
            np.unique(groups, return_index=True)[1],
        )
        state.active = np.sort(rows[kept])
        state.measures.rounds = done
        state.measures.survivors = len(state.active)
        if len(state.active) == 1:
            break
    return state


@kernel
def _unbeaten(
    means: Floats,
    errors: Floats,
    final_errors: Floats,
    eta: float,
    by_group: Ints,
    groups: Ints,
    leaders: Ints,
) -> Flags:
    """Screen each design against its group and all groups' leaders; `means` are in order."""
    kept = np.ones(len(means), np.bool_)
    group_start = 0
    for place in range(len(by_group)):
        i = by_group[place]
        if groups[i] != groups[by_group[group_start]]:
            group_start = place
        for rivals in (leaders, by_group[group_start:place]):
            for j in rivals:
                # τ(r)·(ȳi − ȳj) > η√τ(r̄), multiplied out so that zero variances do not divide.
                final = final_errors[i] + final_errors[j]
                margin = eta * (errors[i] + errors[j]) / math.sqrt(final) if final > 0 else 0.0
                if not kept[i] or means[i] - means[j] > margin:
                    kept[i] = False
                    break
    return kept
