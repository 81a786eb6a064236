"""The first stage of recorded runs, which must stay the same when runs are appended.

A procedure's promise rests on a first stage that was fixed before the later runs were asked
for. So each first stage that was used leaves an empty file, named by its size and its runs.
"""

from pathlib import Path

from rsel.base.files import STORED_RUNS
from rsel.base.hashing import digest
from rsel.study.problem import Problem

_FOLDER = STORED_RUNS / "first-stages"


def recorded_n0(problem: Problem, *, remembered: bool) -> int:
    """Return the runs that every design has; if `remembered`, that it had when first used."""
    assert problem.runs is not None
    fewest_runs = min(map(len, problem.runs))
    if remembered:
        sizes_used = {int(marker.name.split("-")[0]) for marker in _FOLDER.glob("[0-9]*-*")}
        for n0 in sorted(sizes_used):
            if n0 <= fewest_runs and _marker(problem.runs, n0).exists():
                return n0
    return max(fewest_runs, 2)  # A variance takes two runs.


def remember_n0(problem: Problem, n0: int) -> None:
    """Note that these runs were used with a first stage of `n0`."""
    assert problem.runs is not None
    if n0 <= min(map(len, problem.runs)):
        _FOLDER.mkdir(parents=True, exist_ok=True)
        _marker(problem.runs, n0).touch()


def _marker(runs: list[list[float]], n0: int) -> Path:
    """Return the file for the first `n0` runs of each design, whatever the designs' order."""
    first_stage = sorted(values[:n0] for values in runs)
    return _FOLDER / f"{n0}-{digest(first_stage)}"
