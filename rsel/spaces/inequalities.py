"""A condition of the form `left <= right`, as a function of points that is to be 0 or less."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsel.base.arrays import Floats

_SECANT_STEPS = 12


@dataclass
class Inequality:
    """One condition of `where`, in a form that an optimiser can use.

    `excess` gives the left side less the right, which depends on the columns in `places`.
    """

    excess: Callable[[Floats], Floats]
    places: list[int]
    is_equality: bool
    is_strict: bool
    slopes: Floats | None = None
    """If the excess is a sum of columns times numbers, plus `offset`: those numbers."""
    offset: float = 0.0
    solved_for: int | None = None
    """For an equality, a continuous column that follows from the others."""

    def solution(self, points: Floats, place: int, ends: tuple[float, float]) -> Floats:
        """The value between `ends` of the column in `place` that brings each excess nearest 0."""
        if self.slopes is not None:
            return np.clip(points[:, place] - self.excess(points) / self.slopes[place], *ends)
        points = points.copy()
        before = np.where(points[:, place] == ends[0], ends[1], ends[0])
        now, excess_now = points[:, place].copy(), self.excess(points)
        for _ in range(_SECANT_STEPS):
            points[:, place] = before
            excess_before = self.excess(points)
            with np.errstate(all="ignore"):
                step = excess_before * (before - now) / (excess_before - excess_now)
            now, excess_now = before, excess_before
            before = np.clip(before - np.nan_to_num(step, posinf=0, neginf=0), *ends)
        return before
