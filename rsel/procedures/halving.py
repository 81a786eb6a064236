"""Sequential halving (Karnin, Koren and Somekh 2013), keeping old observations."""

from rsel.base.errors import RselError
from rsel.base.settings import Count
from rsel.procedures.base import Ordinal
from rsel.procedures.stages.stage import Stage
from rsel.sampling.sampler import Sampler
from rsel.sampling.state import State


class Halving(Ordinal):
    """Spend a fixed budget in equal rounds, dropping the worse half after each."""

    budget: Count
    """The most observations to take."""

    def _stages(self, designs: int) -> list[Stage]:
        size = self.entrants(designs)
        if self.budget < (least := sum(_field_sizes(size))):
            raise RselError(
                f"budget: {self.budget} is too small to halve {size} designs; "
                f"raise it to at least {least}, or lower sample_size"
            )
        return [self._sample(designs), Stage("finish", halve, {"budget": self.budget}, self.budget)]


def halve(state: State, sampler: Sampler, *, budget: int) -> State:
    sizes = _field_sizes(len(state.active))
    for done, size in enumerate(sizes):
        # A round takes at least one observation per design, and leaves the same to later rounds.
        spare = budget - state.samples
        share = min(spare // (len(sizes) - done), spare - sum(sizes[done + 1 :]))
        sampler.take(state, state.active, max(1, share // size))
        state.active = state.best_rows((size + 1) // 2)
    state.select_best_mean()
    return state


def _field_sizes(designs: int) -> list[int]:
    """The designs in each of the ⌈log2 g⌉ rounds."""
    sizes = [designs]
    while sizes[-1] > 2:
        sizes.append((sizes[-1] + 1) // 2)
    return sizes
