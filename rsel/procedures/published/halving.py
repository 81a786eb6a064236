"""Sequential halving (Karnin, Koren and Somekh 2013), by default keeping old runs."""

from rsel.base.settings import Count
from rsel.procedures.base import Ordinal, require_budget
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State
from rsel.stats import moments


class Halving(Ordinal):
    """Spend a fixed budget in equal rounds, dropping the worse half after each."""

    budget: Count
    """The most runs to take."""
    keep_runs: bool = True
    """Whether earlier rounds' runs still count. As published, they do not."""

    def _stages(self, designs: int) -> list[Stage]:
        size = self.entrants(designs)
        require_budget(self.budget, sum(field_sizes(size)), f"halving {size:,} designs")
        options = self.model_dump(include={"budget", "keep_runs"})
        return [self._sample(designs), Stage("finish", halve, options, samples=self.budget)]


def halve(state: State, sampler: Sampler, *, budget: int, keep_runs: bool) -> State:
    """Halve down to one design, and select it."""
    halve_to(state, sampler, budget, 1, keep_runs=keep_runs)
    state.select_best_mean()
    return state


def halve_to(
    state: State, sampler: Sampler, budget: int, finalists: int, *, keep_runs: bool = True
) -> None:
    """Spend what is left of the budget in equal rounds, and leave the best `finalists` active."""
    sizes = [size for size in field_sizes(len(state.active)) if size > finalists]
    if not sizes:  # All are finalists already, and get one round.
        sizes = [len(state.active)]
    for done, size in enumerate(sizes):
        # A round takes at least one run per design, and leaves the same to later rounds.
        runs_left = budget - state.samples
        even_share = runs_left // (len(sizes) - done)
        needed_later = sum(sizes[done + 1 :])
        share = min(even_share, runs_left - needed_later)
        if not keep_runs:
            state.moments[state.active] = moments.empty(size)
        sampler.take(state, state.active, max(1, share // size))
        better_half = (size + 1) // 2
        state.active = state.best_rows(max(better_half, finalists))


def field_sizes(designs: int) -> list[int]:
    """Return the number of designs in each round, if half of them go on each time.

    >>> field_sizes(11)
    [11, 6, 3, 2]
    """
    sizes = [designs]
    while sizes[-1] > 2:
        sizes.append((sizes[-1] + 1) // 2)
    return sizes
