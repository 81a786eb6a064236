"""A procedure keeps its choice, its runs and its intervals for a seed.

results.jsonl was written by release 1.2. Only `adaptive` and `search` may ever take other runs.
After such a change, `python -m tests.pinned.test_pinned adaptive` writes that procedure's lines
anew, and adds the selections that have no line yet.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.pinned.selections import SELECTIONS, select
from tests.pinned.studies import STUDIES, run_study
from tests.support import Folder

RESULTS = Path(__file__).with_name("results.jsonl")
SEEDS = (1, 2)
MAY_CHANGE = {"adaptive", "search"}
MOST_VALUES_LISTED = 8


def summary_of(table):
    """Each column's values. A long column is summed, with weights so that its order counts."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind not in "biuf":
            columns[name] = [str(value) for value in column.head(MOST_VALUES_LISTED)]
            continue
        values = column.to_numpy(float, na_value=np.nan)
        if len(values) > MOST_VALUES_LISTED:
            is_finite = np.isfinite(values)
            weights = 1 + np.arange(len(values)) / len(values)
            values = [len(values), is_finite.sum(), values[is_finite] @ weights[is_finite]]
        columns[name] = [float(f"{value:.9g}") for value in values]
    return columns


def result_of_selection(name, seed):
    result = select(name, seed)
    return {
        "index": result.index,
        "samples": result.samples,
        "switches": result.switches,
        "guaranteed": result.guaranteed,
        "certified_delta": result.certified_delta,
        "table": summary_of(result.table),
    }


def results_of_study(name, folder):
    """By the name of a line: the rows of each file that belong to one procedure."""
    results = {}
    for file, table in run_study(name, folder).items():
        for label, rows in table.groupby("label", sort=False):
            rows = rows.dropna(axis="columns", how="all")
            results.setdefault(f"{label}, study {name}", {})[file] = summary_of(rows)
    return results


def read_pinned():
    lines = RESULTS.read_text().splitlines() if RESULTS.exists() else []
    return dict(map(json.loads, lines))


def assert_same(now, then, where):
    """Later releases may add keys and columns."""
    if isinstance(then, dict):
        for key in then:
            assert_same(now[key], then[key], f"{where}: {key}")
    elif np.asarray(then).dtype.kind == "f":
        # Nine digits are pinned, and processors may differ in the last of them.
        np.testing.assert_allclose(now, then, rtol=1e-7, atol=1e-12, err_msg=where, strict=True)
    else:
        assert now == then, where


PINNED = read_pinned()


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_selection_gives_its_pinned_result(name):
    for seed in SEEDS:
        line = f"{name}, seed {seed}"
        assert_same(result_of_selection(name, seed), PINNED[line], line)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_pinned_results(name, folder):
    pinned = {line: files for line, files in PINNED.items() if line.endswith(f", study {name}")}
    assert len(pinned) == len(STUDIES[name]["procedures"])
    assert_same(results_of_study(name, folder), pinned, name)


def pin(renewed):
    """Write the lines that are missing, and those of the procedures in `renewed`."""
    if not renewed <= MAY_CHANGE:
        sys.exit("Only adaptive and search may change their results.")
    results = {}
    for name in SELECTIONS:
        for seed in SEEDS:
            results[f"{name}, seed {seed}"] = result_of_selection(name, seed)
    for name in STUDIES:
        with tempfile.TemporaryDirectory() as path:
            results |= results_of_study(name, Folder(Path(path) / "work"))
    for line, result in PINNED.items():
        if line.split(",")[0] not in renewed:
            results[line] = result
    lines = [json.dumps(each, separators=(",", ":")) + "\n" for each in results.items()]
    RESULTS.write_text("".join(lines))


if __name__ == "__main__":
    pin(set(sys.argv[1:]))
