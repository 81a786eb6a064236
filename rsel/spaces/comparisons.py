"""A condition that compares two numbers, as a function of points that is to be 0 or less."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsel.base.arrays import Floats
from rsel.spaces import tuning


@dataclass
class Comparison:
    """One condition of `where`, in the form excess == 0, excess <= 0 or excess < 0.

    For `a + b <= 20`, the excess is a + b − 20.
    """

    excess: Callable[[Floats], Floats]
    """Gives the excess, with shape (n,), of points with shape (n, columns)."""
    column_indices: list[int]
    """The columns that the excess depends on, in order."""
    is_equality: bool
    is_strict: bool
    slopes: Floats | None = None
    """If the excess is linear, its slope in each of the space's columns."""
    offset: float = 0.0
    """If the excess is linear, its value where all columns are 0."""
    solved_index: int | None = None
    """For an equality, a continuous column that is worked out from the others, and not drawn."""

    def solve(self, points: Floats, index: int, ends: tuple[float, float]) -> Floats:
        """Return the value of column `index`, within `ends`, that brings each excess nearest 0.

        `points` has shape (n, columns), and the result (n,).
        """
        if self.slopes is None:
            return self._solve_by_secants(points, index, ends)
        solutions = points[:, index] - self.excess(points) / self.slopes[index]
        return np.clip(solutions, *ends)

    def _solve_by_secants(self, points: Floats, index: int, ends: tuple[float, float]) -> Floats:
        """Solve by the secant method, starting from each point's own value and an end."""
        low, high = ends
        trials = points.copy()
        previous = points[:, index]
        previous_excess = self.excess(points)
        latest = np.where(previous == low, high, low)
        for _ in range(tuning.SECANT_STEPS):
            trials[:, index] = latest
            latest_excess = self.excess(trials)
            with np.errstate(all="ignore"):
                step = latest_excess * (latest - previous) / (latest_excess - previous_excess)
            # The step is not finite once two excesses are equal, and the value then stays.
            step = np.nan_to_num(step, posinf=0, neginf=0)
            previous = latest
            previous_excess = latest_excess
            latest = np.clip(latest - step, low, high)
        return latest
