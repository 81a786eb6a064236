"""What a job is told. Jobs read these files and never the study, which may be edited meanwhile."""

from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from rsel.base.files import read_json, write_json
from rsel.jobs import layout
from rsel.study.problem import Problem


@dataclass
class Spec:
    """One keyed stage, or the solving of a model's means."""

    stage: str
    key: str
    problem: str
    """The problem's key."""
    function: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    max_samples: int | None = None
    seed: int = 0
    common: bool = False
    inputs: dict[str, list[str]] = field(default_factory=dict)
    """For each chunk, the previous stage's files."""
    truth: list[str] = field(default_factory=list)
    max_time: float | None = None

    # The rest says how to run it, and is no part of the key.
    study: str = ""
    where: str = ""
    is_named: bool = True
    """Whether `where` is something that the study names."""
    seconds: float = 0.0
    """The work of one macroreplication, or of solving one design."""
    uses_simulator: bool = False
    megabytes: int = 0
    threads: int = 1
    shards: int = 1
    in_process_pool: bool = False
    spare_runs: bool = True
    dask_scheduler: str | None = None

    def write(self) -> None:
        write_json(layout.folder(self.stage, self.key) / "spec.json", _data(self))

    @staticmethod
    def read(stage: str, key: str) -> "Spec":
        return Spec(**_fields(layout.folder(stage, key) / "spec.json"))


def write_problem(problem: Problem) -> None:
    """Save a problem for the jobs, under its key."""
    write_json(layout.folder("problem", problem.key) / "spec.json", _data(problem))


@lru_cache(maxsize=8)
def read_problem(key: str) -> Problem:
    """Load the problem that was saved under `key`."""
    return Problem(**_fields(layout.folder("problem", key) / "spec.json"))


def _data(item: Spec | Problem) -> dict[str, Any]:
    return {"format": layout.FORMAT} | {
        each.name: getattr(item, each.name) for each in fields(item)
    }


def _fields(path: Path) -> dict[str, Any]:
    return {name: value for name, value in read_json(path).items() if name != "format"}
