"""`rsel.warmup`: how much of a steady-state run to discard."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.base.names import counted
from rsel.stats.warmup import BATCH, is_steady, mser, welch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORTEST = 10 * BATCH  # MSER compares batches, and needs a few on either side of the cut.


class Warmup:
    """What `warmup` found."""

    def __init__(self, runs: Floats) -> None:
        # `runs` has the shape (runs, observations).
        self._runs = len(runs)
        self._series = runs.mean(axis=0)
        errors = mser(self._series)  # One for each number of batches to discard.
        half = len(self._series) // BATCH // 2
        errors_of_first_half = errors[: half + 1]
        # If a cut in the third quarter would do better still, the series has not levelled off.
        is_least_error = bool(errors_of_first_half.min() <= errors[: half * 3 // 2].min())
        self.length: int = BATCH * int(errors_of_first_half.argmin())
        """How many observations to discard from the start of each run."""
        self.is_settled: bool = (
            is_least_error and self.length < half * BATCH and is_steady(runs[:, self.length :])
        )
        """False if the runs still wander or climb: they are too short, or have no steady state."""
        self.mean: float = float(self._series[self.length :].mean())
        """That of the observations after the warm-up."""

    def plot(self, window: int | None = None) -> "Figure":
        """Welch's plot: the runs' average, smoothed over `window` points on each side."""
        from rsel.report import style, warmup_figure

        widest = len(self._series) // 4
        if window is None:
            window = len(self._series) // 50
        if not 0 <= window <= widest:
            raise RselError(f"window: should be from 0 to {widest:,}")
        smoothed = welch(self._series, window)
        with style.styled():
            return warmup_figure.draw(self._series, smoothed, self.length, self.mean)

    def __repr__(self) -> str:
        runs = f"{counted(self._runs, 'run')} of {len(self._series):,} observations"
        if not self.is_settled:
            return (
                f"The output has not settled within {runs}. Make the runs longer; if that does "
                "not help, the model may have no steady state."
            )
        return f"Discard the first {self.length:,} observations of each run (MSER-5, from {runs})."


def warmup(runs: Any) -> Warmup:
    """Suggest a warm-up for a steady-state model, by the rule MSER-5.

    Args:
        runs: One run's observations in order of time, or several runs of one design: a list of
            them, or a DataFrame with a column for each. Ten or more give a steadier answer.
            They are cut to the shortest.

    >>> warmup([9.0] * 20 + [1.0, 2.0] * 90).length
    20
    """
    table = _as_table(runs)
    if table.ndim != 2 or table.shape[1] < _SHORTEST:
        raise RselError(f"runs: each needs at least {_SHORTEST} observations, in order of time")
    faulty_cells = np.argwhere(~np.isfinite(table))
    if len(faulty_cells):
        run, observation = faulty_cells[0] + 1
        raise RselError(f"runs: observation {observation} of run {run} is not a finite number")
    return Warmup(table)


def _as_table(runs: Any) -> Floats:
    """Return one run or several in the shape (runs, observations), cut to the shortest."""
    if isinstance(runs, pd.DataFrame):  # A column that is shorter than others ends in blanks.
        runs = [runs[name].loc[: runs[name].last_valid_index()] for name in runs]
    try:
        runs = list(runs)
        if np.ndim(runs[0]) == 0:
            runs = [runs]
        arrays = [np.asarray(run, float) for run in runs]
        shortest = min(map(len, arrays))
        return np.array([run[:shortest] for run in arrays])
    except (TypeError, ValueError, IndexError):
        raise RselError("runs: should be a list of numbers, or a list of such lists") from None


def warmup_of_table(path: Path, output: str | None) -> Warmup:
    """Return `warmup` of the runs in a table's file."""
    from rsel.tables.series import read_series

    try:
        return warmup(read_series(path, output))
    except RselError as error:
        raise RselError(str(error).replace("runs:", f"{path}:", 1)) from None
