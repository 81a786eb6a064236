"""The law: designs that 1.1 or 1.2 took are still taken, and a doubtful reading is said to be."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsel
from rsel.study.loading import load, notices
from rsel.tables.designs import rows_of_study

POLICIES = {"lean": {"min": 1, "max": 5}, "safe": {"min": 2, "max": 9}}
# The body of `simulate(design, rng)`; whether it gets ranges; whether that is in doubt.
SIMULATORS = [
    ("return design['min'] + design['max']", False, False),
    ("policy = Namespace(**design); return policy.min + policy.max", False, True),
    ("low, high = design.values(); return low + high", False, True),
    ("return design['lean'] + design['safe']", True, False),
    ("plan = Namespace(**design); return plan.lean + plan.safe", True, True),
    ("return sum(design[name] for name in ('lean', 'safe'))", True, True),
    (
        "return design['lean'] + rng.random(3).max() - rng.random(3).min() * design['safe']",
        True,
        False,
    ),
    ("lean, safe = design.values(); return lean + safe", True, True),
    ("return library.run(**design)", True, True),
]
LOOKALIKES = st.one_of(
    st.builds(
        str.format,
        st.sampled_from(["{} to {}", "{}..{}", "range({}, {})", "{}-{}", "{}:{}"]),
        st.integers(0, 9),
        st.integers(10, 2030),
    ),
    st.fixed_dictionaries({"from": st.integers(0, 9), "to": st.integers(10, 2030)}),
)


@pytest.fixture
def read(here):
    def read(designs, body="return rng.normal(design['tills'])", **keys):
        here.write("model.py", f"def simulate(design, rng):\n    {body}\n")
        problem = {"python": "model.py:simulate", "goal": "min", "designs": designs} | keys
        here.write("study.yaml", {"problem": problem, "procedures": {"nsgs": {"delta": 1}}})
        programme = load([here.path / "study.yaml"])
        return programme.variants[0].problem, notices(programme)

    return read


@pytest.mark.parametrize(("body", "gets_ranges", "is_in_doubt"), SIMULATORS)
def test_the_simulator_settles_min_and_max_or_the_study_is_told_how_to(
    read, body, gets_ranges, is_in_doubt
):
    as_ranges = (40, None)
    as_scenarios = (2, ["lean", "safe"])
    problem, said = read(POLICIES, body)
    assert (problem.size, problem.names) == (as_ranges if gets_ranges else as_scenarios)
    assert len(said) == is_in_doubt
    assert all("`ranges: true`" in text and "`ranges: false`" in text for text in said)
    for ranges, expected in ((True, as_ranges), (False, as_scenarios)):
        problem, said = read(POLICIES, body, ranges=ranges)
        assert ((problem.size, problem.names), said) == (expected, [])


@pytest.mark.parametrize(
    ("body", "size", "is_in_doubt"),
    [
        ("return design['tills'] * design['delay']", 6, False),
        ("return design['delay']['max'] - design['delay']['min']", 2, False),
        ("return library.uniform(**design['delay'])", 2, True),
        ("return library.run(**design)", 6, True),
    ],
)
def test_min_and_max_in_a_grid_are_read_as_the_simulator_uses_them(read, body, size, is_in_doubt):
    grid = {"tills": [1, 2], "delay": {"min": 1, "max": 3}}
    problem, said = read(grid, body)
    assert (problem.size, len(said)) == (size, is_in_doubt)
    assert read(grid, body, ranges=False)[0].rows == rows_of_study(grid)
    assert read(grid, body, ranges=True)[0].size == 6


@pytest.mark.parametrize(
    "keys",
    [{"where": "lean > 0"}, {"designs": POLICIES | {"safe": {"min": 2, "max": 9, "step": 1}}}],
)
def test_a_key_that_came_with_ranges_settles_it(read, keys):
    problem, said = read(**{"designs": POLICIES} | keys, body="a, b = design.values(); return a")
    assert (problem.size, said) == (40, [])


@given(LOOKALIKES, st.booleans())
def test_a_value_in_a_list_is_passed_on_whatever_it_looks_like(read, value, as_a_space):
    rows = [{"tills": tills, "hours": value} for tills in (1, 2)]
    tills = {"min": 1, "max": 2} if as_a_space else [1, 2]
    problem, said = read({"tills": tills, "hours": [value]})
    assert (problem.rows, said) == (rows, [])
    assert list(rsel.Space({"tills": [1, 2], "hours": [value]})) == rows
    assert read({"tills": [1, 2], "hours": value})[0].rows == rows


@pytest.mark.parametrize(
    "designs",
    [
        {"hours": "9 to 17", "tills": [1, 2]},
        {"hours": "9..17", "tills": {"min": 1, "max": 2}},
        {"hours": {"from": 9, "to": 17}, "tills": [1, 2]},
        {"hours": ["9-17"]},
    ],
)
def test_a_bare_lookalike_is_passed_on_with_the_way_to_write_each(read, designs):
    (said,) = read(designs)[1]
    assert "study.yaml: problem.designs.hours: " in said
    assert "write {min: 9, max: 17}; for one value, put it in a list" in said


def test_a_space_refuses_a_bare_lookalike():
    with pytest.raises(rsel.RselError, match=r"designs.x: .* write {min: 1, max: 6}"):
        rsel.Space({"x": "1..6"})
