"""The first stage of recorded runs, which must stay the same when runs are appended."""

from pathlib import Path

from rsel.base.files import STORED_RUNS
from rsel.base.hashing import digest
from rsel.study.problem import Problem

_FOLDER = STORED_RUNS / "first-stages"


def recorded_n0(problem: Problem, *, remembered: bool) -> int:
    """The runs that every design has; if `remembered`, that it had when first used."""
    assert problem.runs is not None
    held = min(map(len, problem.runs))
    used = sorted(
        {int(mark.name.split("-")[0]) for mark in _FOLDER.glob("[0-9]*-*")} if remembered else ()
    )
    return next((n0 for n0 in used if n0 <= held and _mark(problem, n0).exists()), max(held, 2))


def remember_n0(problem: Problem, n0: int) -> None:
    """Note that these runs were used with a first stage of `n0`."""
    assert problem.runs is not None
    if n0 <= min(map(len, problem.runs)):
        _FOLDER.mkdir(parents=True, exist_ok=True)
        _mark(problem, n0).touch()


def _mark(problem: Problem, n0: int) -> Path:
    return _FOLDER / f"{n0}-{digest(sorted(values[:n0] for values in problem.runs or []))}"
