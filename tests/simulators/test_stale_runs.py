"""`rsel.select` serves no stored run that the simulator would not give now."""

import os
import shutil
import sqlite3
import time
import uuid
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import ciw
import numpy as np
import pytest

import rsel
from rsel.simulators import tuning
from rsel.simulators.entry import UNREPEATABLE
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::rsel.RselWarning")
select = partial(rsel.select, goal="min", delta=0.5, cache="runs")


def from_environment(design, rng):
    return rng.normal(float(os.environ.get(f"MEAN_{design}", design)), 0.3)


def age(path):
    """A file that a run finds, rather than one that it has just written."""
    os.utime(path, (time.time() - 5,) * 2)


def test_a_first_run_makes_only_the_trials_checks_and_a_second_makes_few(here):
    calls = []

    def simulate(design, rng):
        calls.append(design)
        return rng.normal(design)

    first = select(simulate, range(200))
    assert (first.checks, len(calls)) == (2, first.samples + 2)
    calls.clear()
    second = select(simulate, range(200))
    assert second.checks == len(calls) == tuning.SPOT_CHECK_DESIGNS + 1
    assert {0, 1} <= set(calls)
    assert (second.samples, second.warnings) == (first.samples, [])
    assert "13 stored runs made again, with the same results" in repr(second)
    assert select(simulate, range(200), verify=False).checks == 0


@pytest.mark.parametrize(("design", "mean", "best"), [(0, 500, 1), (150, -9, 150)])
def test_a_change_to_one_design_is_found_and_undoing_it_serves_the_old_runs(
    here, monkeypatch, design, mean, best
):
    first = select(from_environment, range(200))
    with monkeypatch.context() as changed:
        changed.setenv(f"MEAN_{design}", str(mean))
        result = select(from_environment, range(200))
    assert result.best == best
    assert f"of design {design + 1} gave" in result.warnings[0]
    parts = sorted(here.path.rglob("*.runs"))
    assert select(from_environment, range(200)).table.equals(first.table)
    assert sorted(here.path.rglob("*.runs")) == parts


def test_a_setting_in_a_module_is_seen_without_running(here):
    model = here.module(
        "model", "class g:\n    slope = 1\ndef run(d, rng): return rng.normal(g.slope * d)"
    )
    for model.g.slope, best in ((1, 1), (-1, 5)):
        result = select(lambda d, rng: model.run(d, rng), [1, 5], verify=False)
        assert result.best == best
    assert "has changed (g.slope)" in result.warnings[0]


def test_a_data_file_is_seen_even_where_it_touches_only_rare_runs(here, tmp_path):
    data = tmp_path / "chance.txt"

    def simulate(design, rng):
        return design + rng.normal() + (rng.random() < float(data.read_text()))

    for chance in ("0.001", "0.002"):
        data.write_text(chance)
        age(data)
        result = select(simulate, [1, 5])
    assert "chance.txt, which has changed" in result.warnings[0]


def test_a_file_that_a_run_writes_and_reads_is_no_input(here):
    def simulate(design, rng):
        os.system(f"echo {rng.normal(design)} > out.txt")
        return float(Path("out.txt").read_text())

    first, second = (select(simulate, [1, 9], procedure="subset", n0=5) for _ in range(2))
    assert (first.warnings, second.warnings, second.checks) == ([], [], 3)


@pytest.mark.parametrize("are_slow", [False, True])
def test_a_database_is_checked_by_running(here, tmp_path, monkeypatch, are_slow):
    monkeypatch.setattr(tuning, "SLOW_SECONDS", 0 if are_slow else 100)
    path = tmp_path / "costs.db"

    def simulate(design, rng):
        (slope,) = sqlite3.connect(path).execute("pragma user_version").fetchone()
        return rng.normal(slope * design)

    for slope, best in ((1, 1), (-1, 5)):
        sqlite3.connect(path).execute(f"pragma user_version = {slope}")
        assert select(simulate, [1, 5]).best == best


def test_slow_runs_are_checked_only_after_a_change_nearby(here, monkeypatch):
    monkeypatch.setattr(tuning, "SLOW_SECONDS", 0)

    def simulate(design, rng):
        with Path("trace.csv").open("a") as trace:
            trace.write("a run\n")
        return rng.normal(design)

    checks = partial(select, simulate, [1, 5])
    assert [checks().checks, checks().checks, checks(delta=0.2).checks] == [2, 0, 0]
    here.write("inputs/rates.bin", "new")
    assert [checks().checks, checks().checks] == [3, 0]
    monkeypatch.setenv("RATE", "2")
    assert [checks().checks, checks().checks] == [3, 0]


def test_yes_no_outputs_are_checked_more_thoroughly(here, monkeypatch):
    def fails(design, rng):
        return rng.random() < float(os.environ["CHANCE"]) * design

    for chance in ("0.3", "0.2"):
        monkeypatch.setenv("CHANCE", chance)
        result = select(fails, [1, 1.1], delta=0.05)
    assert "no longer gives its stored runs" in result.warnings[0]


def test_another_output_that_has_changed_is_not_served_later(here, monkeypatch):
    def simulate(design, rng):
        return {
            "wait": rng.normal(design),
            "cost": float(os.environ["PRICE"]) * design + rng.normal(),
        }

    for price in ("1", "-1"):
        monkeypatch.setenv("PRICE", price)
        assert select(simulate, [1, 5], output="wait").warnings == []
    assert select(simulate, [1, 5], output="cost", verify=False).best == 5


def test_a_simulator_that_never_repeats_keeps_its_runs_until_it_clearly_changes(here, monkeypatch):
    def simulate(design, rng):
        return np.random.default_rng().uniform(0, 1) + design + float(os.environ.get("SHIFT", 0))

    run = partial(select, simulate, [1, 5], procedure="subset", delta=0)
    first = run()
    second = run()
    assert second.table.equals(first.table)
    assert second.guaranteed
    assert second.warnings == [UNREPEATABLE]
    monkeypatch.setenv("SHIFT", "100")
    assert run().table["mean"].min() > 100


def test_a_timing_among_the_outputs_is_no_change(here):
    def simulate(design, rng):
        return {"cost": rng.normal(design), "at": time.perf_counter(), "host": str(time.time())}

    assert [select(simulate, [1, 5], output="cost").warnings for _ in range(2)] == [[], []]


def test_a_library_object_as_a_design_is_known_by_its_content(here):
    def simulate(service, rng):
        return rng.normal(service.rate, 0.1)

    for rates in ([2, 9], [9, 2], [1, 2]):
        result = select(simulate, [ciw.dists.Exponential(rate) for rate in rates], verify=False)
        assert result.table["mean"].tolist() == pytest.approx(rates, abs=0.2)


def test_what_cannot_be_identified_is_not_cached(here):
    database = sqlite3.connect(":memory:")
    result = select(lambda design, rng: rng.normal(design + database.total_changes), [1, 5])
    assert "No runs are cached: rsel cannot read what `database` holds" in result.warnings[0]
    assert not (here.path / "runs").exists()


def test_what_the_runs_themselves_change_starts_no_new_store(here):
    @dataclass
    class Model:
        rate: float
        memo: dict
        calls: int = 0

        def __call__(self, design, rng):
            self.calls += 1
            return rng.normal(self.memo.setdefault(design, design) * self.rate)

    model = Model(1, {})
    assert [select(model, [1, 5]).warnings for _ in range(3)] == [[]] * 3
    model.rate = -1
    assert select(model, [1, 5], verify=False).best == 5


def test_a_file_edited_during_the_run_spoils_no_result(here):
    here.write("slope.txt", "1")
    age("slope.txt")
    calls = []

    def simulate(design, rng):
        calls.append(design)
        if len(calls) == 15:
            Path("slope.txt").write_text("-1")
        return rng.normal(float(Path("slope.txt").read_text()) * design)

    with pytest.raises(rsel.RselError, match="changed during the run, perhaps through slope"):
        select(simulate, [1, 5])
    assert select(simulate, [1, 5]).table["mean"].max() < 0


def test_runs_that_release_1_stored_for_another_object_are_set_aside(here):
    shutil.copytree(ROOT / "tests/released/format_1_programs", here.path, dirs_exist_ok=True)
    script = (here.path / "analysis.py").read_text().split("warnings.simplefilter")[0]
    # That release knew a member of an enum by its name alone.
    analysis = here.module("analysis", script.replace("LATE = 1.6", "LATE = -9.0"))
    result = select(analysis.shift, list(analysis.Shift), procedure="kn", seed=5)
    assert result.best is analysis.Shift.LATE
    assert "stored for 1 design are set aside" in result.warnings[0]
    assert "1 run stored by rsel 1.0 made again" in repr(result)


@pytest.mark.parametrize(
    ("start", "use"),
    [
        ("pd.DataFrame({'rate': [@]})", "T['gap'] = 1 / T['rate']; rate = T['rate'].sum()"),
        ("[@, 0]", "T[1] += 1; rate = T[0]"),
        ("np.array([@, 0.0])", "T[1] = x; rate = T[0]"),
    ],
)
def test_a_value_that_runs_modify_is_compared_as_it_was_at_the_start(here, start, use):
    source = f"import numpy as np, pandas as pd\nT = {start}\n"
    source += f"def run(x, rng):\n    {use}\n    return rng.normal(rate * x)"
    model = here.module("model", source.replace("@", "1"))
    for _ in range(2):  # As in a notebook, the second finds what the first has left.
        assert select(model.run, [1, 5], verify=False).warnings == []
    edited = select(here.module("model", source.replace("@", "-1")).run, [1, 5], verify=False)
    assert (edited.best, "has changed (T)" in edited.warnings[0]) == (5, True)


@pytest.mark.parametrize("leftover", ["(n for n in [x])", "sqlite3.connect(':memory:')", "[x]"])
@pytest.mark.usefixtures("preloaded_workers")
def test_what_an_earlier_run_left_blocks_neither_the_cache_nor_the_workers(here, leftover):
    cell = {}
    source = f"import sqlite3\ndef run(x, rng):\n    global env\n    env = {leftover}\n"
    exec(source + "    return rng.normal(x) + (env is None)", cell)
    first = select(cell["run"], [1, 5])
    cell["run"](7, np.random.default_rng())
    assert "stored runs made again, with the same" in repr(select(cell["run"], [1, 5]))
    assert len(list(here.path.glob("runs/*"))) == 1
    assert select(cell["run"], [1, 5], cache=None, workers=2).table.equals(first.table)


def test_an_object_that_cannot_be_sent_is_named_if_a_run_uses_it():
    database = sqlite3.connect(":memory:")
    with pytest.raises(rsel.RselError, match=r"cannot be sent to workers .*Connection"):
        select(lambda x, rng: rng.normal(x + database.total_changes), [1, 5], cache=None, workers=2)


@pytest.mark.parametrize("fresh", [np.random.SeedSequence, uuid.uuid4, time.time_ns])
def test_a_design_that_holds_fresh_entropy_is_named(here, fresh):
    def decide(*tills):
        designs = [{"tills": n, "tag": fresh()} for n in tills]
        return select(lambda design, rng: rng.normal(design["tills"]), designs).warnings

    assert decide(1, 5) == decide(2, 6) == []
    assert "`design.tag` looks like fresh entropy" in decide(1, 5)[0]


def test_a_function_that_release_1_could_not_name_runs_beside_its_stores(tmp_path):
    kind = Annotated[float, "minutes"]

    def simulate(mean, rng):
        return kind(rng.normal(mean))

    (tmp_path / "0123456789abcdef").mkdir()
    result = rsel.select(simulate, [0, 9], goal="min", delta=1, cache=tmp_path)
    assert result.best == 0
