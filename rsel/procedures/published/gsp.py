"""The good selection procedure of Ni, Ciocan, Henderson and Hunter (2017)."""

import math

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.base.kernels import kernel
from rsel.base.settings import Count
from rsel.procedures.base import FirstStage, Guaranteed
from rsel.procedures.published import tuning
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats.constants import gsp_eta


class GSP(Guaranteed):
    """Rounds of batches and screening, then Rinott's second stage, for many designs."""

    n0: FirstStage = 50
    """n1, first-stage runs per design."""
    batch_size: Count = 100
    """β, the mean batch of a round; a design's is in proportion to its deviation."""
    max_rounds: Count = 10
    """r̄, the most rounds before Rinott's stage."""

    def _stages(self, designs: int) -> list[Stage]:
        half_alpha = self.alpha / 2
        screening = {
            "alpha": half_alpha,
            "batch_size": self.batch_size,
            "max_rounds": self.max_rounds,
        }
        finishing = {"alpha": half_alpha, "delta": self.delta, "among": designs}
        return [
            *self._opening(designs, self.n0),
            Stage("screen", screen_in_rounds, screening, samples=2 * self.batch_size * designs),
            Stage("finish", rinott, finishing, samples=50 * designs, one_batch=True),
        ]

    def promise(self, designs: int) -> str:
        return self._good()


def screen_in_rounds(
    state: State, sampler: Sampler, *, alpha: float, batch_size: int, max_rounds: int
) -> State:
    """Screen on the first stage, and then again after each round of batches for the survivors."""
    n0 = state.n0
    variances = state.planning_variances
    critical_value = gsp_eta(max(len(state.active), 2), alpha, n0) * math.sqrt(n0 - 1)
    batches = _batch_sizes(variances, batch_size)
    final_squared_errors = variances / (n0 + max_rounds * batches)
    group_count = math.ceil(len(variances) / tuning.DESIGNS_PER_SCREENING_GROUP)
    for round_number in range(max_rounds + 1):
        if round_number > 0:
            sampler.take(state, state.active, batches[state.active])
        rows = state.best_rows(len(state.active))
        groups = rows % group_count
        _, group_leaders = np.unique(groups, return_index=True)
        is_kept = _unbeaten(
            state.means[rows],
            variances[rows] / state.counts[rows],
            final_squared_errors[rows],
            critical_value,
            groups,
            np.argsort(groups, kind="stable"),
            group_leaders,
        )
        state.active = np.sort(rows[is_kept])
        state.measures.rounds = round_number
        state.measures.survivors = len(state.active)
        if len(state.active) == 1:
            break
    return state


def _batch_sizes(variances: Floats, mean_size: int) -> Ints:
    """Return each design's runs in a round: in proportion to its deviation, and at least one."""
    deviations = np.sqrt(variances)
    if not deviations.any():
        return np.ones(len(deviations), np.int64)
    relative_deviations = deviations / deviations.mean()
    return np.maximum(np.ceil(mean_size * relative_deviations), 1).astype(np.int64)


@kernel
def _unbeaten(
    means: Floats,
    squared_errors: Floats,
    final_squared_errors: Floats,
    critical_value: float,
    groups: Ints,
    by_group: Ints,
    group_leaders: Ints,
) -> Flags:
    """Return for each design whether it survives all groups' leaders, and its own group.

    The designs come best first, and all arrays but the last have the shape (designs,). The squared
    errors are those of the means now, and after the last possible round. `by_group` lists the
    designs group after group, each best first.
    """
    is_kept = np.ones(len(means), np.bool_)
    group_start = 0
    for position in range(len(by_group)):
        i = by_group[position]
        if groups[i] != groups[by_group[group_start]]:
            group_start = position
        better_in_group = by_group[group_start:position]
        for rivals in (group_leaders, better_in_group):
            for j in rivals:
                # The paper's τ(r)·(ȳi − ȳj) > η√((n1 − 1)·τ(r̄)), where 1/τ is a pair's squared
                # error. It is multiplied out, so that zero variances do not divide.
                final = final_squared_errors[i] + final_squared_errors[j]
                margin = 0.0
                if final > 0:
                    present = squared_errors[i] + squared_errors[j]
                    margin = critical_value * present / math.sqrt(final)
                if means[i] - means[j] > margin:
                    is_kept[i] = False
                    break
            if not is_kept[i]:
                break
    return is_kept
