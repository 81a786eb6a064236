"""A function is called as it is written, and may return its outputs in any wrapping."""

import copy
import json
import random
import subprocess
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

import rsel

DESIGNS = [{"Tills": tills, "pace": 1.5} for tills in (3, 1, 2)]


def select(simulate, designs=DESIGNS, **keys):
    return rsel.select(simulate, designs, **{"goal": "min", "delta": 0.5} | keys)


def keywords(tills, pace=1.0, random_seed=None):
    return random.Random(random_seed).gauss(tills * pace, 1)


def defaults(hours=8, tills=2, pace=1.0, seed=42):
    np.random.seed(seed)  # noqa: NPY002
    return np.random.normal(tills * pace)  # noqa: NPY002


def generator(tills, pace, *, rng):
    return rng.normal(tills * pace)


def pythons_generator(tills, pace, rng):
    return rng.gauss(tills * pace, 1)


def state(tills, pace, random_state):
    return random_state.normal(tills * pace)


def annotated(tills, pace, seed: np.random.Generator):
    assert isinstance(seed, np.random.Generator)
    return seed.normal(tills * pace)


def unseeded(tills, pace):
    return random.gauss(tills * pace, 1)


def anything(**columns):
    return random.gauss(columns["Tills"] * columns["pace"], 1)


def whole_design(config, replications=1, seed=None):
    assert (replications, type(seed)) == (1, int)
    return random.Random(seed).gauss(config["Tills"] * config["pace"], 1)


def design_and_number(design, seed):
    random.seed(seed)
    return random.gauss(design["Tills"] * design["pace"], 1)


def design_alone(config):
    return np.random.normal(config["Tills"] * config["pace"])  # noqa: NPY002


@pytest.mark.parametrize(
    ("simulate", "shown"),
    [
        (keywords, "keywords(tills=…, pace=…, random_seed=…), with a whole number"),
        (defaults, "defaults(tills=…, pace=…, seed=…)"),
        (generator, "rng=…), with a NumPy generator"),
        (pythons_generator, "with a random.Random"),
        (state, "random_state=…)"),
        (annotated, "with a NumPy generator"),
        (unseeded, "unseeded(tills=…, pace=…), with random and numpy.random seeded"),
        (anything, "anything(Tills=…, pace=…)"),
        (whole_design, "whole_design(design, seed=…)"),
        (design_and_number, "(design, seed), with a whole number"),
        (design_alone, "design_alone(design), with random"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_model_is_called_as_it_is_written(simulate, shown):
    first = select(simulate)
    again = select(simulate)
    other = select(simulate, seed=2)
    assert (first.best, first.guaranteed) == (DESIGNS[1], True)
    assert first.table["mean"].tolist() == pytest.approx([4.5, 1.5, 3], abs=1)
    assert first.table.equals(again.table)
    assert not first.table.equals(other.table)
    assert shown in repr(first)


@pytest.mark.usefixtures("preloaded_workers")
def test_workers_call_it_alike():
    assert select(keywords).table.equals(select(keywords, workers=2).table)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x, gen: gen.normal(x["x"]),
        lambda x, rng: rng.normal(dict(x)["x"]),
        lambda x, rng: rng.normal((lambda x: x)(**x)),
        lambda row, seed: np.random.default_rng(seed).normal(row["x"]),
        lambda row, g=None, seed=0: g.normal(row["x"]),
        lambda *given: given[1].normal(given[0]["x"]),
        lambda x, rng: rng.normal(x),
        lambda x, rng: rng.normal(3 if x == 3 else 1),
    ],
)
def test_a_design_and_a_generator_keep_their_results_whatever_their_names(simulate):
    designs = [{"x": 3}, {"x": 1}]
    expected = select(lambda design, rng: rng.normal(design["x"]), designs)
    assert select(simulate, designs).table.equals(expected.table)


def test_a_plain_design_goes_first_and_a_key_names_the_seed():
    assert select(keywords, [3, 1, 2]).best == 1

    def simulate(tills, pace, number_set=0):
        return np.random.default_rng(number_set).normal(tills)

    with pytest.warns(rsel.RselWarning, match="seed_argument"):
        assert not select(simulate).guaranteed
    assert select(simulate, seed_argument="number_set").guaranteed


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (
            lambda tills, pase=1, seed=0: 1,
            r"no argument for the column 'pace' \(did you mean 'pase'",
        ),
        (lambda till=1, pace=1, seed=0: 1, "no argument for the column 'Tills'"),
        (lambda tills, pace, seed=0, rng=None: 1, "both 'seed' and 'rng' could take"),
        (lambda tills, pace, rep: 1, "nothing fills its argument 'rep'.*seed_argument"),
        (lambda: 1, "no argument for the column"),
        (lambda tills, pace, seed: 1 / 0, r"(?s)ZeroDivisionError.*called as f\(tills=…"),
        (lambda tills, pace: 1 / (tills - tills), "ZeroDivisionError"),
    ],
)
def test_a_signature_that_does_not_fit_is_refused(simulate, message):
    with pytest.raises(rsel.RselError, match=message):
        select(simulate)


def test_columns_that_are_not_passed_are_shown():
    designs = [each | {"name": f"plan {i}", "rent": i} for i, each in enumerate(DESIGNS)]
    assert "not passed: name, rent" in repr(select(keywords, designs, ignore=["rent"]))
    with pytest.raises(rsel.RselError, match="could take the run's seed, or the column"):
        select(defaults, [{"tills": 1, "seed": 3}])


def test_scenarios_go_by_their_names(tmp_path):
    scenarios = {"today": {"tills": 3}, "lean": {"tills": 2, "pace": 0.5}}
    result = select(keywords, scenarios, baseline="today", cache=tmp_path)
    assert (result.best, result.table["scenario"].tolist()) == ("lean", ["today", "lean"])
    assert "Choose lean in place of the baseline" in repr(result)
    assert [label.get_text() for label in result.plot().axes[0].get_yticklabels()] == ["lean"]
    with pytest.raises(rsel.RselError, match="may be a grid"):
        select(keywords, {"tills": [1, 2], "pace": [1, 2]})


@pytest.mark.parametrize(
    "wrap",
    [
        lambda row: pd.DataFrame([row]),
        pd.Series,
        lambda row: make_dataclass("Outputs", row)(**row),
        lambda row: namedtuple("Outputs", row)(**row),
    ],
    ids=["frame", "series", "dataclass", "named tuple"],
)
def test_outputs_come_in_any_wrapping_and_text_is_passed_over(wrap):
    expected = select(lambda mean, rng: rng.normal(mean), [3, 1])
    wrapped = select(lambda mean, rng: wrap({"site": "north", "wait": rng.normal(mean)}), [3, 1])
    assert wrapped.table.equals(expected.table)
    late = select(
        lambda p, rng: wrap({"n": 1, "late": rng.random() < p}), [0.9, 0.1], output="late"
    )
    assert "outputs in [0, 1]" in late.guarantee


def test_a_table_of_many_rows_is_no_result():
    with pytest.raises(rsel.SimulatorError, match="a table of 2 rows, not one"):
        select(lambda mean, rng: pd.DataFrame({"wait": [1, 2]}), [1, 2])


@pytest.mark.parametrize("where", ["here", "workers", "threads"])
def test_what_a_model_prints_goes_to_a_log(where, tmp_path, capfd):
    def simulate(mean, rng):
        print("customer arrives", mean)
        print("a complaint", file=sys.stderr)
        return rng.normal(mean)

    with ThreadPoolExecutor(2) as threads:
        keys = {"here": {}, "workers": {"workers": 2}, "threads": {"executor": threads}}[where]
        result = select(simulate, [1, 9], log=tmp_path / "model.log", verify=False, **keys)
    assert capfd.readouterr() == ("", "")
    assert result.log.read_text().count("customer arrives") == result.samples
    assert "--- design 2, run 3\ncustomer arrives 9\na complaint\n" in result.log.read_text()


def test_so_does_what_its_programs_print_unless_asked_not_to(tmp_path, capfd):
    def simulate(mean, rng):
        subprocess.run(["echo", "from a program"], check=True)
        return rng.normal(mean)

    assert "from a program" in select(simulate, [1, 9], log=tmp_path / "log").log.read_text()
    assert capfd.readouterr().out == ""
    assert select(simulate, [1, 9], log=False).log is None
    assert "from a program" in capfd.readouterr().out


@pytest.mark.parametrize(
    "values",
    [[False, True], ["", "b"], [[], [1]], [{}, {"a": 1}]],
    ids=lambda v: type(v[0]).__name__,
)
@pytest.mark.parametrize("use", [copy.deepcopy, json.dumps, repr])
def test_an_argument_named_as_a_column_gets_that_column_whatever_it_does_with_it(values, use):
    given = []

    def cost(overtime, seed):
        given.append(overtime)
        use({"overtime": overtime})
        return random.Random(seed).gauss(20 if overtime else 10, 1)

    assert select(cost, [{"overtime": value} for value in values]).index == 0
    assert all(each in values for each in given)


def test_a_column_reaches_its_argument_beside_the_whole_design():
    result = select(lambda config, pace=0, rng=None: rng.normal(config["Tills"] * pace))
    assert result.table["mean"].tolist() == pytest.approx([4.5, 1.5, 3], abs=1)


def annotated_int(config, seed: int):
    assert type(seed) is int
    return random.Random(seed).gauss(config["Tills"], 1)


def seed_as_text(config, seed):
    return random.Random(f"--seed={seed}".partition("=")[2]).gauss(config["Tills"], 1)


@pytest.mark.parametrize("simulate", [annotated_int, seed_as_text])
def test_a_seed_that_is_annotated_or_used_as_text_is_a_whole_number(simulate):
    result = select(simulate)
    assert (result.best, result.guaranteed) == (DESIGNS[1], True)
    assert "(design, seed), with a whole number" in repr(result)


def test_the_outputs_of_a_tuple_go_by_their_index():
    def simulate(mean, rng):
        return rng.normal(mean), rng.normal(-mean)

    assert [select(simulate, [1, 5], output=index).best for index in (0, 1)] == [1, 5]
    assert (
        select(simulate, [1, 5], output=0, constraints={1: {"max": -3, "tolerance": 1}}).best == 5
    )
    with pytest.raises(rsel.SimulatorError, match=r"{'0': .*, '1': .*}; name one of them"):
        select(simulate, [1, 5])


@pytest.mark.parametrize("python", ["src/clinic/model.py:cost", "src.clinic.model:cost"])
def test_a_model_inside_a_package_runs_and_its_edits_are_seen(folder, python):
    source = (
        "from clinic.a import A\nfrom .b import B\ndef cost(x, rng): return rng.normal(A * B * x)"
    )
    for name, text in {"model": source, "__init__": "", "a": "A = 1", "b": "B = 1"}.items():
        folder.write(f"src/clinic/{name}.py", text)
    problem = {"python": python, "designs": {"x": [1, 9]}, "goal": "min"}
    folder.write("study.yaml", {"problem": problem, "delta": 1})
    assert "The simulator works" in folder.rsel("check", "study.yaml")
    folder.write("src/clinic/b.py", "B = -1")
    assert "has changed (src/clinic/b.py)" in folder.rsel("check", "study.yaml")
