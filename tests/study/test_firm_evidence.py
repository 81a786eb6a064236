"""The law: only firm evidence settles in silence whether `{min, max}` is a range."""

import pytest

import rsel
from rsel.api.selection_request import SelectionRequest
from rsel.study.loading import load, notices

BOTH = {"tills": {"min": 1, "max": 3}, "staff": {"min": 1, "max": 2}}
GRID = {"tills": {"min": 1, "max": 3}, "staff": [1, 2]}
AS_RANGES = 6
AS_VALUES = 2
UNRELATED = [
    "",
    "SERVICE = {'min': 2, 'max': 6}\ndef service(): return SERVICE['min'], SERVICE['max']",
    "def summarise(table): return table['min'], table['max']",
    "def clip(value, min, max): return value",
    "def spread(tally): return tally.max - tally.min",
    "def other(design): return design['tills'], design['staff']",
]


@pytest.fixture
def read(here):
    def read(designs, source, **keys):
        here.write("model.py", source + "\n")
        problem = {"python": "model.py:f", "goal": "min", "designs": designs} | keys
        here.write("study.yaml", {"problem": problem, "procedures": {"nsgs": {"delta": 1}}})
        programme = load([here.path / "study.yaml"])
        return programme.variants[0].problem.size, notices(programme)

    return read


@pytest.mark.parametrize("unrelated", UNRELATED)
@pytest.mark.parametrize(
    ("designs", "function", "size"),
    [
        (BOTH, "def f(tills, staff=1, seed=None): return 1", AS_RANGES),
        (BOTH, "def f(config): return g(config.get('tills', 1), config.get('staff'))", AS_RANGES),
        (BOTH, "def f(**keys): return g(keys['tills'], keys['staff'])", AS_RANGES),
        (BOTH, "def f(min, max): return 1", AS_VALUES),
        (BOTH, "def f(seed, min=1, max=2): return 1", AS_VALUES),
        (BOTH, "def f(design, rng): return design['max']", AS_VALUES),
        (GRID, "def f(tills, staff): return 10 * tills", AS_RANGES),
        (GRID, "def f(tills, staff): return tills['max']", AS_VALUES),
        (GRID, "def f(design, rng): return design['tills'].get('max')", AS_VALUES),
    ],
)
def test_the_rest_of_the_file_cannot_overrule_the_function(
    read, unrelated, designs, function, size
):
    assert read(designs, f"{unrelated}\n{function}") == (size, [])


@pytest.mark.parametrize("unrelated", UNRELATED)
@pytest.mark.parametrize("designs", [BOTH, GRID])
@pytest.mark.parametrize(
    "function",
    [
        "def f(design, rng): return g(design)",
        "def f(design, rng, min=0, max=9): return g(design)",
        "def f(design, rng):\n    design = g(design)\n    return design['min'] + design['max']",
    ],
)
def test_a_guess_is_always_said_to_be_one(read, unrelated, designs, function):
    size, (said,) = read(designs, f"{unrelated}\n{function}")
    assert ("reads ranges" in said or "reads a range" in said) == (size == AS_RANGES)
    assert "`ranges: true`" in said
    assert "`ranges: false`" in said


def test_evidence_for_both_readings_is_said_to_leave_a_doubt(read):
    size, said = read(BOTH, "def f(tills, staff, min, max): return 1")
    assert (size, len(said)) == (AS_RANGES, 1)


def test_a_constant_is_no_hint_at_all(read):
    assert read(GRID, f"{UNRELATED[1]}\ndef f(tills, staff): return g(tills)") == (AS_RANGES, [])


@pytest.mark.parametrize(("where", "size"), [("max <= 2", 1), ("max(tills, 1) <= 2", 4)])
def test_a_formula_settles_it_in_a_study_and_in_python(read, where, size):
    assert read(BOTH, "def f(**keys): return g(**keys)", where=where) == (size, [])
    request = SelectionRequest(BOTH, {"goal": "min", "delta": 1, "where": where})
    assert (request.designs.count, request.warnings) == (size, [])


@pytest.mark.parametrize("staff", [[1, 2], {"min": 1, "max": 2}])
def test_half_a_range_is_named(read, staff):
    _, (said,) = read({"tills": {"max": 3}, "staff": staff}, "def f(tills, staff): return staff")
    assert "tills" in said
    assert "both" in said


def test_python_filters_scenarios_whose_ends_the_function_takes():
    def policy(min, max, rng):
        return rng.normal(min - max, 0.1)

    result = rsel.select(policy, BOTH, goal="min", delta=1, where=lambda design: design["max"] < 9)
    assert result.best == "tills"


def test_python_says_so_if_nothing_settles_it():
    def simulate(design, rng):
        return rng.normal(sum(design.values()), 0.1)

    with pytest.warns(rsel.RselWarning, match="rsel reads scenarios.*rsel.Space.*a list"):
        assert rsel.select(simulate, BOTH, goal="min", delta=1).best == "staff"
