"""What a choice truly costs, and what counts as correct."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.jobs.exact_means import ExactMeans
from rsel.stats.alignment import top_count


class Truth(ExactMeans):
    def costs(self, designs: Ints) -> Floats:
        """How much worse than the best, or the best known, each of `designs` is."""
        return np.maximum(self.means(designs) - self._means[self.best], 0)

    def allowed_cost(self, top_percent: float | None, within: float | None) -> float:
        """The largest cost that still counts as correct."""
        if top_percent is not None:
            rank = top_count(len(self._means), top_percent) - 1
            within = np.partition(self._means, rank)[rank] - self._means[self.best]
        return (within or 0.0) + self.round_off
