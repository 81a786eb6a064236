"""The law: a key that the user gives takes effect, or is named in a message."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rsel
from rsel.api.selection_request import SelectionRequest
from rsel.procedures.catalog import PROCEDURES, procedure_named
from rsel.request.default_procedure import search_pays
from rsel.study.loading import load, load_keys, notices
from rsel.study.yaml_reader import read_overrides
from tests.request.generated import DESIGNS, VALUES, keys_of, settings_for

MODEL = {"model": "normal", "means": "slippage", "designs": 4, "gap": 0.5}
PROGRAM = {"command": ["echo", "{x}"], "designs": {"x": [1, 2, 3]}, "goal": "min"}


def plan_and_warnings(keys):
    """All that the request would run and promise, or None if it is refused; and what it says."""
    try:
        selection = SelectionRequest(DESIGNS, {"goal": "min", "output": "cost"} | keys)
    except rsel.RselError as error:
        return None, [str(error)]
    request = selection._request
    promise = request.procedure.promise_in_advance(request.question)
    return (request.procedure_name, request.stages, promise), selection.warnings


def test_the_generated_values_cover_every_key():
    assert {key for name in PROCEDURES for key in keys_of(name)} == VALUES.keys()


@pytest.mark.parametrize("name", [None, *PROCEDURES])
@settings(max_examples=12)
@given(data=st.data())
def test_a_key_changes_the_plan_or_is_named_but_never_both(name, data):
    keys = data.draw(settings_for(name)) | {"procedure": name}
    assume(plan_and_warnings(keys)[0] is not None)
    for key, values in VALUES.items():
        (first, said), (second, _) = (plan_and_warnings(keys | {key: value}) for value in values)
        if first is None or second is None:
            continue
        is_named = any(text.startswith(f"{key}: has no effect") for text in said)
        assert is_named == (first == second), (key, keys, said)


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_key_that_a_procedure_lacks_is_always_named(name):
    fields = procedure_named(name).model_fields
    needed = {key: VALUES[key][0] for key in ("delta", "budget", "sd") if key in fields}
    for key in VALUES.keys() - fields.keys():
        _, said = plan_and_warnings(needed | {"procedure": name, key: VALUES[key][0]})
        assert any(text.startswith(f"{key}: ") for text in said), key


def warned_of(study):
    texts = notices(load_keys({"problem": MODEL} | study, "s.yaml"))
    return [text.removeprefix("Warning: s.yaml: ").split(": ")[0] for text in texts]


KN = {"procedures": {"kn": {"delta": 1}}}
STOP = {"threshold": 0.1, "delta": 1}


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        (KN | {"budget": 100}, ["budget"]),
        ({"procedures": {"kn": {"delta": 1, "budget": 100}}}, ["procedures.kn.budget"]),
        ({"procedures": {"kn": {}, "equal": {}}, "budget": 100, "delta": 1, "alpha": 0.1}, []),
        (KN | {"delta": 2}, ["delta"]),
        ({"procedures": {"kn": {"delta": 1}, "nsgs": {}}, "delta": 2}, []),
        (KN | {"delta": 2, "sweep": {"delta": [3, 4]}}, []),
        (KN | {"cases": {"a": {"max_samples": 500}, "b": None}, "max_samples": 900}, []),
        (
            {
                "procedures": {"kn": {"delta": 1}, "equal": {"budget": 40}},
                "cases": {"a": {"budget": 80, "only": ["kn"]}},
            },
            ["procedures.equal", "cases.a.budget"],
        ),
        ({"delta": 1, "sweep": {"at_least": [1, 2]}}, ["sweep.at_least"]),
        (
            {"procedures": {"ocba": {"budget": 99, "stop": STOP | {"rule": "eoc"}}}},
            ["procedures.ocba.stop.delta"],
        ),
        (
            {
                "procedures": {"ocba": {"budget": 99, "stop": STOP}},
                "sweep": {"stop.rule": ["eoc", "pgs"]},
            },
            [],
        ),
        (KN | {"comparisons": {"kind": "pairs"}, "macroreplications": 2}, ["comparisons"]),
        (KN | {"comparisons": {"kind": "pairs"}, "sweep": {"macroreplications": [1, 2]}}, []),
        (KN | {"shards": 2, "spare_runs": False}, ["shards", "spare_runs"]),
        (KN | {"problem": PROGRAM, "shards": 2, "correct": {"within": 1}}, ["correct"]),
        (KN | {"problem": PROGRAM | {"sheet": "a"}}, ["problem.sheet"]),
        (KN | {"problem": PROGRAM | {"ranges": True}}, ["problem.ranges"]),
    ],
    ids=str,
)
def test_a_study_warns_of_just_the_keys_that_no_variant_uses(study, keys):
    assert warned_of(study) == keys


def test_depends_on_needs_a_cache():
    with pytest.warns(rsel.RselWarning, match="depends_on: has no effect"):
        rsel.select(lambda x, rng: rng.normal(x), [0, 3], goal="min", delta=1, depends_on=__file__)


def test_a_selection_warns_before_it_asks_for_a_run():
    with pytest.warns(rsel.RselWarning, match="budget: has no effect"):
        rsel.Selection([0, 3], goal="min", delta=1, budget=100, procedure="kn")


@pytest.mark.parametrize(
    ("study", "where"),
    [
        ({"delta": -1, "procedures": {"kn": {}}}, "delta"),
        ({"delta": 1, "procedures": {"kn": {"delta": -1}}}, "procedures.kn.delta"),
        (KN | {"cases": {"a": {"kn.delta": -1}}}, "cases.a.kn.delta"),
    ],
)
def test_a_bad_value_is_named_where_it_stands(study, where):
    with pytest.raises(rsel.RselError, match=f"^s.yaml: {where}: should be greater than 0"):
        warned_of(study)


PLACES = st.lists(st.sampled_from(["top", "own", "case", "sweep"]), unique=True)


@settings(max_examples=40)
@given(st.sampled_from(["delta", "alpha", "budget", "max_samples", "seed"]), PLACES)
def test_an_override_wins_wherever_the_study_has_that_key(here, key, places):
    first, second = VALUES.get(key, [2, 3])
    own = {"delta": 1}
    study = {"problem": MODEL, "procedures": {"adaptive": own}}
    if "top" in places:
        study[key] = first
    if "own" in places and key != "seed":
        own[key] = first
    if "case" in places:
        study["cases"] = {"a": {key: first}, "b": None}
    if "sweep" in places:
        study["sweep"] = {key: [first, 2 * first]}
        study["published"] = [{"source": "x", "rows": [{key: first, "case": "a", "pcs": 1}]}]
        study.setdefault("cases", {"a": None})
    here.write("study.yaml", study)
    programme = load([here.path / "study.yaml"], read_overrides([f"{key}={second}"]))
    assert len(programme.variants) == len(study.get("cases", [None]))
    for variant in programme.variants:
        holder = variant.settings if key == "seed" else variant.procedure
        assert getattr(holder, key) == variant.swept.get(key, second) == second
    assert notices(programme) == []


@pytest.mark.parametrize(
    ("entries", "deltas", "idle"),
    [
        (["delta=0.05"], [0.05, 0.05], None),
        (["delta=0.05", "procedures.kn.delta=0.1"], [0.1, 0.05], None),
        (["budget=100"], [0.5, 2], "budget"),
        (["delta=null"], [0.5, 2], None),
    ],
)
def test_an_override_reaches_every_procedure_or_is_named(here, entries, deltas, idle):
    procedures = {"kn": {"delta": 0.5}, "nsgs": {"delta": 2}}
    here.write("study.yaml", {"problem": MODEL, "procedures": procedures})
    programme = load([here.path / "study.yaml"], read_overrides(entries))
    assert [variant.procedure.delta for variant in programme.variants] == deltas
    assert [text.split(": ")[2] for text in notices(programme)] == ([idle] if idle else [])


@pytest.mark.parametrize(
    ("designs", "budget", "top", "pays"),
    [
        (32, 200, 1, False),
        (33, 200, 1, True),
        (100, 1999, 1, True),
        (100, 2000, 1, False),
        (100, 40, 1, True),
        (100, 79, 2, False),
        (100, 100, 1, False),
        (100, 120, 1, True),
    ],
)
def test_search_is_the_default_where_the_manual_says(designs, budget, top, pays):
    assert search_pays(designs, budget, top) == pays
