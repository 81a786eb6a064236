"""The cells decide, the keys win, and like is compared with like."""

import json

import numpy as np
import pandas as pd
import pytest

from rsel import RselError
from rsel.tables.options import RunOptions
from rsel.tables.reading import TossUp
from rsel.tables.runs import read_runs
from tests.tables.test_runs import AB, NETLOGO, A, B, long


def crossed(effect=lambda row: 0, **levels):
    """A row for each combination, the last column the innermost loop."""
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    noise = np.random.default_rng(1).normal(size=len(table))
    return table.assign(cost=(20 + table.apply(effect, axis=1) + noise).round(3))


def offers(runs, table, **keys):
    """The keys of each answer to the question that reading `table` must raise."""
    with pytest.raises(TossUp) as doubt:
        runs(table.to_csv(index=False), **keys)
    return list(doubt.value.readings.values())


@pytest.mark.parametrize("name", ["workers", "nodes", "iterations", "samples", "num_seeds", "foo"])
def test_a_setting_is_never_pooled_for_its_name(runs, name):
    table = crossed(policy=["fifo", "spt"], **{name: [2, 4, 8]}, seed=range(101, 111))
    assert {"design": ["policy", name]} in offers(runs, table)
    assert len(runs(table.to_csv(index=False), design="policy", output="cost")["fifo"]) == 30
    assert f"different '{name}' are pooled" in runs.reading["notices"][0]


@pytest.mark.parametrize("name", ["simulation", "host", "node", "description", "seed"])
def test_a_design_column_is_read_under_any_name(runs, name):
    assert runs(long(f"{name},run,wait", "{d},{j},{v}")) == AB


@pytest.mark.parametrize("name", ["iterations", "trials", "nodes"])
def test_an_output_is_read_under_any_name(runs, name):
    counts = {"newton": [300, 311, 289], "secant": [512, 498, 530]}
    assert runs(long(f"design,run,{name}", "{d},{j},{v}", counts)) == counts


def test_a_column_left_out_that_explains_the_output_raises_a_question(runs):
    def table(effect):
        rows = crossed(lambda row: effect * row.gear, policy=["a", "b"], gear=[2, 5], j=range(8))
        return rows.drop(columns="j").assign(run=[*range(16)] * 2)

    assert len(runs(table(0).to_csv(index=False))) == 2
    assert {"design": ["policy", "gear"]} in offers(runs, table(3))


@pytest.mark.parametrize("keys", [{}, {"design": "algorithm", "output": "cost"}])
def test_rows_of_one_seed_are_no_runs(runs, keys):
    table = crossed(
        lambda row: row.seed % 3, algorithm=["a", "b"], seed=[7, 42, 99], k=range(1, 41)
    )
    assert {"run": ["seed"], "reduce": "mean"} in offers(runs, table, **keys)


def test_a_column_named_average_is_a_summary_only_if_its_cells_are(runs):
    table = pd.DataFrame({"run": [1, 2, 3], "A": A, "B": B})
    assert runs(table.assign(average=table[["A", "B"]].mean(axis=1)).to_csv(index=False)) == AB
    assert len(runs(table.assign(average=[1.2, 1.4, 1.1]).to_csv(index=False))) == 3
    assert len(offers(runs, table.assign(average=[2.1, 4.1, 3.3]))) == 2


def test_no_offer_takes_a_constant_or_leaves_one_run(runs):
    table = crossed(point=[0, 1, 2], days=[30], vans=[4], macro=range(4))
    table = table.assign(price=20 + 5 * table["point"])
    found = offers(runs, table)
    assert all(offer["output"] == "cost" for offer in found)
    assert ["point", "price"] in [offer.get("design") for offer in found]


def test_outputs_of_unlike_size_are_not_taken_as_designs(runs):
    table = pd.DataFrame({"run": [1, 2, 3], "wait": A, "cost": np.multiply(B, 40)})
    assert offers(runs, table) == [{"layout": "wide"}]


def test_summaries_by_two_settings_get_no_offer(runs):
    table = crossed(policy=["a", "b"], tills=[1, 2, 3]).rename(columns={"cost": "mean"})
    with pytest.raises(RselError, match="summaries, not runs"):
        runs(table.assign(sd=table["mean"] / 9, n=30).to_csv(index=False))


def paired(saved, table):
    return read_runs(saved(table.to_csv(index=False)), RunOptions(), pairs=True)


def test_runs_that_share_a_seed_are_put_side_by_side(saved):
    table = crossed(lambda row: 100 * row.seed, policy=["a", "b"], seed=range(11, 19))
    found, reading = paired(saved, table[:-2].sample(frac=1, random_state=1))
    shorter, longer = sorted(found.outputs, key=len)
    assert reading.is_paired
    assert np.abs(shorter - longer[:6]).max() < 10
    assert not paired(saved, table.assign(seed=range(16)))[1].is_paired


SETS = {"iris": 0, "wine": 5, "mnist": 9}


def on_data_sets(runs_each=4, scale=1):
    def effect(row):
        cost = SETS[row.dataset]
        if row.algorithm == "b":
            cost += 1
        if row.dataset == "mnist":
            cost *= scale
        return cost

    return crossed(effect, algorithm=["a", "b"], dataset=list(SETS), run=range(runs_each))


@pytest.mark.parametrize(("runs_each", "count"), [(4, 4), (1, 3)])
def test_over_averages_data_sets_with_equal_weights(runs, runs_each, count):
    table = on_data_sets(runs_each)
    assert {"design": ["algorithm"], "over": ["dataset"]} in offers(runs, table)
    found = runs(table.to_csv(index=False), over="dataset")
    assert [len(outputs) for outputs in found.values()] == [count] * 2
    assert np.mean(found["a"]) == pytest.approx(table.query("algorithm == 'a'")["cost"].mean())
    assert runs.reading["is_paired"]


def test_over_says_what_is_lacking_and_what_swamps(runs):
    runs(on_data_sets(scale=500).to_csv(index=False), over="dataset")
    assert "'mnist' has a far larger scale" in runs.reading["notices"][0]
    table = on_data_sets()
    found = runs(table[:-4].to_csv(index=False), over="dataset")
    assert "'mnist', which b lack" in runs.reading["notices"][0]
    assert np.mean(found["a"]) == pytest.approx(table["cost"][:8].mean())


def spreadsheet(*rows):
    """NetLogo's spreadsheet format, which quotes every cell that is not empty."""
    lines = []
    for row in rows:
        cells = [f'"{cell}"' if cell != "" else "" for cell in row]
        lines.append(",".join(cells))
    return NETLOGO + "\n".join(lines)


def each_run(first, second):
    """Two cells for each run. Each is a value, or a function of its number, tills and output."""
    runs = [(1, output) for output in A] + [(2, output) for output in B]
    cells = []
    for number, (tills, output) in enumerate(runs, 1):
        for cell in (first, second):
            cells.append(cell(number, tills, output) if callable(cell) else cell)
    return cells


NUMBERS = ["[run number]", *each_run(*[lambda i, tills, v: i] * 2)]
TILLS = ["tills", *each_run(lambda i, tills, v: tills, "")]
HYPERFINE = {
    "results": [
        {"command": name, "mean": 3.0, "stddev": 1.0, "times": times, "exit_codes": [0] * 3}
        for name, times in AB.items()
    ]
}
RECORDS = [{"config": {"rule": d}, "rep": j, "wait": v} for d in AB for j, v in enumerate(AB[d])]
FOLDS = pd.DataFrame(
    {"mean_fit_time": [0.1, 0.3], "params": list(AB)}
    | {f"split{j}_test_score": [A[j], B[j]] for j in range(3)}
    | {"mean_test_score": [2.4, 4.8], "std_test_score": [0.7, 0.3], "rank_test_score": [2, 1]}
)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (
            spreadsheet(
                NUMBERS,
                TILLS,
                ["[steps]", *each_run(9, 9)],
                [],
                ["[initial & final values]", *each_run("wait", "lost")],
                ["", *each_run(lambda i, tills, v: v, lambda i, tills, v: i * i)],
            ),
            {"output": "wait"},
        ),
        (
            spreadsheet(
                NUMBERS,
                TILLS,
                ["[reporter]", *each_run("[step]", "wait")],
                ["[total steps]", *each_run(1, 1)],
                [],
                ["[all run data]", *each_run("[step]", "wait")],
                ["", *each_run(0, 0)],
                ["", *each_run(1, lambda i, tills, v: v)],
            ),
            {"reduce": "last"},
        ),
        (json.dumps(HYPERFINE, indent=2), {}),
        (json.dumps(RECORDS).encode("utf-16"), {}),
        ("# Results\r\n" + "\r\n".join(map(json.dumps, RECORDS)) + "\r\n\r\n", {}),
        (FOLDS.to_csv(), {}),
        (FOLDS.to_csv(), {"layout": "wide", "design": "params"}),
        (
            long(
                "RunId,iteration,Step,tills,AgentID,wait",
                "{i},{j},20,{d},1,0\n{i},{j},20,{d},2,{v}\n{i},{j},20,{d},3,{v}",
                {1: np.multiply(A, 1.5), 2: np.multiply(B, 1.5)},
            ),
            {"reduce": "last"},
        ),
    ],
    ids=["NetLogo", "every step", "hyperfine", "JSON", "lines", "folds", "keyed folds", "agents"],
)
def test_exports_read_as_they_are_saved(runs, content, keys):
    assert list(runs(content, **keys).values()) == [pytest.approx(A), pytest.approx(B)]
    assert bool(runs.reading["dependence"]) == (content == FOLDS.to_csv())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[" * 100_000, "nests deeper"),
        ('{"a": 1}\n{"a": }', "not valid JSON.*line 2"),
        ("[[1, 2], [3, 4]]", "an object for each row"),
        (json.dumps(HYPERFINE).replace("0, 0]", "0, 1]"), "'A' failed"),
        (
            "\n".join(map(json.dumps, RECORDS)).replace("4.4", "null"),
            "row 5: the cell under 'wait'",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json_is_refused_by_its_cause(runs, content, message):
    with pytest.raises(RselError, match=message):
        runs(content)


@pytest.mark.parametrize(("usual", "late", "count"), [("A", ' "A"', 2), ("7", "007", 3)])
def test_a_cell_is_read_alike_in_any_row(runs, usual, late, count):
    for above in (5, 45_000):
        rows = [f"{usual},{i % 97}.5" for i in range(above)] + [f"{late},1.5", "9,2.5"] * 3
        assert len(runs("\n".join(["design,cost", *rows]), design="design")) == count
