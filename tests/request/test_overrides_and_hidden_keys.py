"""The laws: an override wins however it is spelt, and a message gives the true reason."""

import pytest

import rsel
from rsel.study.loading import load, notices
from rsel.study.simulator import experiment_of
from rsel.study.yaml_reader import read_overrides
from rsel.workflow.select_command import study_of

PROBLEM = {"python": "model.py:f", "goal": "min", "designs": {"x": [1, 2]}}
KN = {"procedures": {"kn": {"delta": 1, "n0": 5}}}
TWO = {"procedures": {"kn": {"delta": 1}, "MR": {"procedure": "nsgs", "delta": 1}}}
KN_AND_OCBA = {"procedures": {"kn": {"delta": 1}, "ocba": {"budget": 200}}}


@pytest.fixture
def read(here):
    here.write("model.py", "def f(x, rng):\n    return rng.normal(2 * x)\n")

    def read(study, *entries):
        here.write("study.yaml", {"problem": PROBLEM} | study)
        return load([here.path / "study.yaml"], read_overrides(list(entries)))

    return read


def said(programme):
    return [text.split("study.yaml: ")[1] for text in notices(programme)]


@pytest.mark.parametrize("entry", ["n0=7", "kn.n0=7", "procedures.kn.n0=7"])
@pytest.mark.parametrize(
    "more",
    [{}, {"sweep": {"n0": [6, 8]}}, {"sweep": {"kn.n0": [6, 8]}}, {"cases": {"a": {"n0": 6}}}],
)
def test_a_setting_is_overridden_by_any_of_its_spellings(read, entry, more):
    programme = read(KN | more, entry)
    assert [variant.procedure.n0 for variant in programme.variants] == [7]
    assert said(programme) == []


@pytest.mark.parametrize(
    ("study", "entries", "n0s", "idle"),
    [
        ({"delta": 1}, ["n0=7"], [7], []),
        (TWO, ["MR.n0=8", "n0=7"], [7, 8], []),
        (TWO, ["procedures.kn.n0=8", "n0=7"], [8, 7], []),
        (KN | {"sweep": {"n0": [3, 4]}}, ["kn.n0=8", "n0=7"], [8], ["n0"]),
    ],
)
def test_the_more_specific_override_wins(read, study, entries, n0s, idle):
    programme = read(study, *entries)
    assert [variant.procedure.n0 for variant in programme.variants] == n0s
    assert all(each.swept.get("n0") in (None, each.procedure.n0) for each in programme.variants)
    assert [text.split(":")[0] for text in said(programme)] == idle


@pytest.mark.parametrize(
    ("study", "entries", "message"),
    [
        (KN, ["goal=max"], "write problem.goal="),
        (KN, ["dleta=1"], "dleta: unknown key; did you mean 'delta'"),
        (KN, ["kn.n00=1"], ": kn.n00: no procedure here has this key"),
        (KN, ["n0=0"], ": n0: should be"),
        (KN, ["procedure=nsgs"], "write `procedures`"),
        (KN | {"n0": 3}, [], "write procedures: {kn: {n0: "),
        ({"procedures": {"equal": {"budget": 9}}}, ["n0=3"], "n0: no procedure here has"),
    ],
)
def test_a_misplaced_key_gets_advice_that_fits_the_study(read, study, entries, message):
    with pytest.raises(rsel.RselError, match=message):
        read(study, *entries)


def test_the_select_command_takes_keys_as_python_does(read):
    entries = ["procedure=kn", "n0=5", "goal=max", "timeout=3", "designs={x: [1, 2]}"]
    programme = study_of("model.py:f", None, entries, goal="min", delta="1")
    (variant,) = programme.variants
    assert (variant.label, variant.procedure.n0) == ("kn", 5)
    assert (variant.problem.goal, variant.problem.settings["timeout"]) == ("max", 3)
    (warning,) = notices(programme)
    assert "--goal: has no effect" in warning


def test_one_end_of_a_range_wins_over_a_case_that_has_a_list(read):
    study = KN | {"problem": PROBLEM | {"designs": {"x": {"min": 4, "max": 9}}}}
    cases = {"a": None, "b": {"problem.designs.x": [1, 2]}, "c": {"problem.designs.x.min": 3}}
    programme = read(study | {"cases": cases}, "problem.designs.x.max=5")
    columns = [[row["x"] for row in variant.problem.rows] for variant in programme.variants]
    assert columns == [[4, 5], [4, 5], [3, 4, 5]]


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (KN | {"seed": 4, "sweep": {"n0": [6, 8], "seed": [1, 2]}}, []),
        (
            {"delta": 1, "cases": {"a": {"delta": 5}, "b": {"seed": 7}}}
            | {"sweep": {"delta": [2, 3], "seed": [1, 2]}},
            [
                "cases.a.delta: has no effect, as sweep.delta takes its place; remove one of them.",
                "cases.b.seed: has no effect, as sweep.seed takes its place; remove one of them.",
            ],
        ),
        (TWO | {"cases": {"a": {"delta": 5}}, "sweep": {"kn.delta": [2, 3]}}, []),
        (
            KN_AND_OCBA | {"budget": 100, "cases": {"a": {"ocba.budget": 150}}},
            [
                "budget: has no effect, as kn takes no budget and cases.a.ocba.budget takes its "
                "place; to cap the runs, write max_samples."
            ],
        ),
        (
            {"delta": 0.5, "budget": 99}
            | {"procedures": {"ocba": {"stop": {"rule": "pgs", "threshold": 0.1, "delta": 1}}}},
            ["delta: has no effect, as stop.delta takes its place; remove one of them."],
        ),
        (
            KN_AND_OCBA | {"sweep": {"delta": [1, 2]}},
            [
                "sweep.delta: repeats the same variant of ocba, as ocba promises nothing; to "
                "sweep one procedure, write kn.delta."
            ],
        ),
        (KN_AND_OCBA | {"sweep": {"kn.delta": [1, 2]}}, []),
        (
            KN | {"problem": PROBLEM | {"ignore": ["X", "zzz"]}},
            [
                "problem.ignore.zzz: has no effect, as the designs have no such column; correct "
                "it, or remove it."
            ],
        ),
    ],
)
def test_a_key_without_effect_is_named_with_the_true_reason(read, study, expected):
    assert said(read(study)) == expected


def test_the_replay_command_names_the_variant_with_the_runs_seed(read):
    for number, variant in enumerate(read(KN | {"sweep": {"seed": [4, 5, 6]}}).variants, start=1):
        experiment = experiment_of(variant.problem)
        hint = experiment.replay_hint(experiment.run(variant.stream, 0, 0))
        assert (f"--variant {number} " in hint) == (number > 1)


def simulate(x, rng):
    return rng.normal(x, 0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"procedures": {"kn": {}}}, 'procedure="kn"'),
        ({"comparisons": {"kind": "pairs"}}, "result.compare"),
        ({"budget": 150, "n0": 5}, "at least 500, or remove n0$"),
        ({"budget": 150, "n0": 5, "procedure": "ocba"}, "or name no procedure"),
    ],
)
def test_python_refuses_with_a_remedy_that_applies(keys, message):
    with pytest.raises(rsel.RselError, match=message):
        rsel.select(simulate, range(100), goal="min", **keys)


def test_python_names_an_ignored_column_that_the_designs_lack():
    with pytest.warns(rsel.RselWarning, match="ignore.zzz: has no effect"):
        rsel.select(simulate, [{"x": 0}, {"x": 3}], goal="min", delta=1, ignore=["zzz"])


def test_the_only_unit_serves_the_only_output_under_any_name():
    result = rsel.select(simulate, [0, 3], goal="min", delta=1, units={"wait": "fortnights"})
    assert "fortnights" in str(result)
