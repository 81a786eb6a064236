"""Timing, memory and the table that all benchmarks print."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import psutil
import yaml

ROOT = Path(__file__).parents[1]
# A ratio varies by a tenth or more, so a target fails only when missed by this factor.
ROOM_FOR_NOISE = 1.3


@dataclass
class Figure:
    """One measurement. With a target it guards against a slowdown; without, it is only stated."""

    what: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    def is_within(self, room: float) -> bool:
        return (self.at_least or -1e9) / room <= self.value <= (self.at_most or 1e9) * room

    def __str__(self) -> str:
        target = f"≥ {self.at_least:g}" if self.at_least else ""
        target += f"≤ {self.at_most:g}" if self.at_most else ""
        verdict = "" if self.is_within(1) else ", within the noise"
        verdict = verdict if self.is_within(ROOM_FOR_NOISE) else ", **missed**"
        return f"| {self.what} | {self.value:.3g} | {target}{verdict} | {self.detail} |"


def publish(mark: str, lines: Sequence[str], name: str = "audit.md") -> None:
    """Put `lines` between the two marks on that page of the manual."""
    page = ROOT / "docs" / name
    before, _, after = page.read_text().split(mark)
    page.write_text("\n".join([before + mark, *lines, mark + after]))
    print("\n".join(lines), flush=True)


def seconds(task: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    task()
    return clock() - started


def granted_time() -> float:
    """A clock that leaves out what a virtual machine's host withholds, as processor time does."""
    withheld = getattr(psutil.cpu_times(), "steal", 0.0)
    return time.perf_counter() - withheld / (psutil.cpu_count() or 1)


def race(*tasks: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Each task's median time. They take turns, so that a busy spell hits all alike."""
    for task in tasks:
        task()
    times = [[seconds(task) for task in tasks] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


@contextmanager
def scratch_study(study: dict[str, Any]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "study.yaml").write_text(yaml.safe_dump(study | {"name": "study"}))
        yield Path(name)


def run_workflow(folder: Path, *options: str, watch_every: float = 0.25) -> tuple[float, float]:
    """The seconds of `rsel run`, and the peak MB of all its processes together."""
    started, peak = granted_time(), 0
    command = [sys.executable, ROOT / "benchmarks" / "timed_rsel.py", "run", "study.yaml", *options]
    with Path(os.devnull).open("w") as nowhere:
        process = psutil.Popen(command, cwd=folder, stdout=nowhere, stderr=nowhere)
        while True:
            try:
                if process.wait(watch_every):
                    raise RuntimeError(f"{command} failed")
                return granted_time() - started, peak / 2**20
            except psutil.TimeoutExpired:
                peak = max(peak, _resident(process))


def kernel_seconds(folder: Path, cores: int) -> float:
    """What the last run's simulation would take if it kept all `cores` busy."""
    return float((folder / "kernel_seconds").read_text()) / cores


def fresh_run(study: dict[str, Any], *options: str) -> tuple[float, float]:
    with scratch_study(study) as folder:
        return run_workflow(folder, *options)


def snakemake_start_up() -> float:
    """The seconds that Snakemake takes for a workflow of one empty job."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "Snakefile").write_text("rule nothing:\n    run:\n        pass\n")
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "-c1",
            "--force-use-threads",
            "--scheduler=greedy",
        ]
        start = partial(subprocess.run, command, cwd=name, capture_output=True, check=True)
        start()
        return median(seconds(start, granted_time) for _ in range(3))


def _resident(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
    except psutil.Error:
        return 0
