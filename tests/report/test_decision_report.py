import io
from xml.etree import ElementTree

import numpy as np
import pytest

import rsel
from rsel.decision.figure_data import figure_data
from rsel.report.numbers import estimate


def select(means, **keys):
    return rsel.select(lambda m, rng: rng.normal(m), means, **{"goal": "min", "delta": 0.5} | keys)


def test_the_gain_is_told_in_its_units_and_direction():
    assert " kg (" in repr(select([1, 9], units="kg")).split("lower than the runner-up, 9.")[0]
    assert "higher than the runner-up, 1." in repr(select([1, 9], goal="max"))


def test_the_box_of_single_runs_stays_while_the_error_shrinks():
    def shown(budget):
        result = select([0, 5], procedure="equal", budget=budget)
        return figure_data(result._decision)["spreads"][0]

    few, many = shown(200), shown(20_000)
    assert many["likely"] == pytest.approx([-1.645, 1.645], abs=0.06)
    assert many["ends"][0][0] < -1.645 < many["ends"][0][1]
    assert np.ptp(few["mean"]) / np.ptp(many["mean"]) == pytest.approx(10, rel=0.2)


def test_a_box_needs_only_the_first_of_very_many_runs():
    result = select([0, 5], procedure="equal", budget=50_000)
    spread = figure_data(result._decision)["spreads"][0]
    assert spread["runs"] == 10_000
    assert spread["likely"] == pytest.approx([-1.645, 1.645], abs=0.06)


def test_a_grid_is_found_beside_names_prices_and_further_columns():
    def grid(designs):
        def simulate(design, rng):
            return rng.normal(10 * design["a"] + design["b"] + design.get("c", 0), 0.01)

        return figure_data(rsel.select(simulate, designs, goal="max", delta=1)._decision)["grid"]

    rows = [{"a": a, "b": b} for a in (3, 1, 2) for b in (1, 2, 3)]
    found = grid(
        [{"name": f"{r} {c}", **r, "c": c, "price": r["a"] * c} for r in rows for c in (1, 2)]
    )
    assert [axis["name"] for axis in found["axes"]] == ["a", "b"]
    assert (found["chosen"], found["held"]) == ([[2, 2]], {"c": "2"})
    assert np.round(found["means"]).tolist() == [[13, 23, 33], [14, 24, 34], [15, 25, 35]]
    assert grid([{"a": i, "b": i} for i in range(9)]) is None


@pytest.mark.figures
def test_any_name_gives_a_sound_figure_and_a_quiet_terminal(folder):
    rows = [
        f"{name},{cost},{-cost}" for name, cost in (("门诊", 1.1), ("\x1b[32mB\x1b[0m\x08", 2.1))
    ]
    folder.write(
        "runs.csv", "\n".join(["design,cost,profit", *rows, *(r.replace(".1", ".4") for r in rows)])
    )
    problem = {"observations": "runs.csv", "goal": "min", "output": "cost"}
    folder.write(
        "study.yaml", {"problem": problem, "comparisons": {"kind": "control", "control": 2}}
    )
    printed = folder.run()
    assert not set(printed) & {"\x1b", "\x08"}
    assert "than the control, B" in printed
    for name in ("leaders", "means", "single_runs"):
        svg = io.BytesIO(folder.result(f"figures/{name}.svg").read_bytes())
        assert "门诊" in ElementTree.parse(svg).getroot().itertext()
    assert "<th>profit</th>" in folder.result("report.html").read_text()


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ([2756.3, 2677.4, 2836.1], "2,756 (2,677 to 2,836)"),
        ([0.23812, 0.1761, 0.3], "0.238 (0.176 to 0.300)"),
        ([500, 500, 500], "500"),
        ([1.5, None, None], "1.5 (too few runs for an interval)"),
    ],
)
def test_estimates_have_the_digits_that_their_intervals_warrant(values, text):
    assert estimate(values) == text


def line(staff, machines, rng, **others):
    return {
        "cost": 100 * staff + 180 * machines + rng.normal(0, 9),
        "wait": 60 / staff + 40 / machines + rng.normal(),
    }


LINES = [
    {"staff": s, "machines": m, "site": "x", "wages": 90 * s}
    for s in range(2, 8)
    for m in range(1, 5)
]


def test_the_heat_map_marks_all_that_is_chosen_or_ruled_out_and_names_are_short():
    limit = {"wages": {"max": 500}}
    result = rsel.select(line, LINES, output="wait", goal="min", delta=1, top=2, constraints=limit)
    grid = figure_data(result._decision)["grid"]
    assert sorted(grid["chosen"]) == [[2, 3], [3, 3]]
    assert {x for x, _ in grid["ruled_out"]} <= {4, 5}
    assert str(result).startswith("The top 2 are staff=5, machines=4; staff=4, machines=4.")


@pytest.mark.parametrize("seed", [1, 2])
def test_points_carry_names_that_never_overlap(seed):
    aims = {"cost": {"goal": "min", "delta": 30}, "wait": {"goal": "min", "delta": 2}}
    (axes,) = rsel.select(line, LINES, objectives=aims, seed=seed).plot().axes
    labels = [text for text in axes.texts if text.get_text()]
    assert len(labels) >= 8
    assert all(text.get_text().startswith("staff=") for text in labels)
    boxes = [text.get_window_extent() for text in labels]
    assert not any(box.count_overlaps(boxes[:place]) for place, box in enumerate(boxes))


def test_an_axis_is_scaled_to_the_decision():
    figure = select([0, 3, 10_000, 20_000], baseline=3).plot()
    low, high = figure.axes[0].get_xlim()
    assert -30 < low < 0 < 3 < high < 30
    assert sum("clearly worse" in text.get_text() for text in figure.axes[0].texts) == 2
