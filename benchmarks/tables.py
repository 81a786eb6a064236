"""Reading a table of recorded runs."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Figure, race

from rsel.tables.options import RunOptions
from rsel.tables.runs import read_runs

_MEMORY = """
import pathlib, re, sys
from rsel.tables.runs import RunOptions, read_runs
status = pathlib.Path("/proc/self/status")
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) / 1024
before = peak()
read_runs(pathlib.Path(sys.argv[1]), RunOptions())
print(peak() - before)
"""


def write(path: Path, rows: int) -> Path:
    number = np.arange(rows)
    columns = {
        "policy": np.array(["FIFO", "SPT", "EDD", "LIFO"])[number % 4],
        "servers": number // 4 % 25 + 1,
        "run": number // 100 + 1,
        "cost": np.random.default_rng(1).normal(100, 10, rows).round(4),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def megabytes(path: Path) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _MEMORY, path]))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write(Path(folder) / f"{n}.csv", n) for n in (100_000, 1_000_000))
        tenth, ours, theirs = race(
            *(partial(read_runs, path, RunOptions()) for path in (small, large)),
            partial(pd.read_csv, large),
            rounds=15,
        )
        detail = f"{ours:.2f} against {theirs:.2f} s"
        yield Figure("reading a million runs, over `pandas.read_csv`", ours / theirs, detail)
        yield Figure("time, 1,000,000 over 100,000 rows", ours / tenth, "", at_most=12)
        few, many = megabytes(small), megabytes(large)
        detail = f"{few:.0f} and {many:.0f} MB"
        yield Figure("memory, 1,000,000 over 100,000 rows", many / few, detail, at_most=12)
