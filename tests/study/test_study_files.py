import json
import resource
import shutil

import grimp
import jsonschema
import numpy as np
import pytest
import yaml

from rsel import RselError
from rsel.base.hashing import imported_by
from rsel.jobs.plan import Plan
from rsel.measures.verdicts import judge
from rsel.models.lines import FlowLine
from rsel.study.json_schema import study_schema
from rsel.study.loading import load
from rsel.study.published_figures import PublishedFigure
from rsel.study.yaml_reader import read_document
from tests.support import ROOT

MAIN = (ROOT / "config" / "config.yaml").read_text()
SHIPPED = sorted([*ROOT.glob("config/**/*.yaml"), *ROOT.glob("examples/*/*.yaml")])
HUGE_GRID = {name: list(range(30)) for name in "abcdefghi"}
BOMB = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)
)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content):
        (tmp_path / "s.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load([tmp_path / "s.yaml"]).studies[0]

    return read


@pytest.fixture(scope="module")
def validator():
    """Checking the schema itself takes far longer than checking a study against it."""
    schema = study_schema()
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


def keys(study):
    return set(Plan([study]).nodes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MAIN.replace("seed:", "sead:"), "sead: unknown key; did you mean 'seed'"),
        (
            MAIN.replace("keep:", "kep:"),
            "procedures.four_stage.kep: unknown key; did you mean 'keep'",
        ),
        (MAIN.replace("top_percent", "top_precent"), "correct.top_precent: .* 'top_percent'"),
        (MAIN.replace("model: mm1", "model: mm2"), "problem.model: .* did you mean 'mm1'"),
        (MAIN.replace("three_stage:", "tree_stage:"), "did you mean 'three_stage'"),
        (
            MAIN.replace("n0: 20", "n0: many"),
            "three_stage.n0: should be a valid integer, or .*'auto'",
        ),
        (MAIN.replace("n0: 20", "n0: 1"), "n0: should be greater than or equal to 2"),
        (MAIN.replace("delta: 0.05", "delta: -1"), "delta: should be greater than 0"),
        (
            MAIN.replace("keep: 20", "keep: 201"),
            r"four_stage.keep: 201 exceeds sample_size \(200\)",
        ),
        (MAIN.replace("budget: 10000", "budget: 3999"), "four_stage.budget: .* at least 4000"),
        (MAIN.replace("designs: 3000", "designs: 100"), "sample_size: 200 exceeds the 100 designs"),
        (MAIN.replace("[7, 8]", "[0.5, 8]"), "problem: every service_rate must exceed"),
        (MAIN.replace("[7, 8]", "[7, 8"), r"line \d+: is not valid YAML"),
        (MAIN.replace("  three", "\tthree"), "not tabs"),
        (MAIN + "seed: 2\n", "'seed' is given twice"),
        (
            MAIN + "sweep: {no: [5]}\n",
            "sweep.no: no procedure here has this key; did you mean 'n0'|choose",
        ),
        (MAIN + "sweep: {n0: [10, 80]}\n", r"budget: .*\(with n0: 80\)"),
        (MAIN + "sweep: {n0: 10}\n", "sweep.n0: should be a valid list"),
        (MAIN + "published: [{source: x, rows: [{pcs: 0.5}]}]\n", "rows.1: fits 2 variants"),
        (MAIN.replace("name: mm1", "name: ../up"), "name: '../up' cannot name a folder"),
        (MAIN.replace("name: mm1", "name: _stages"), "cannot name a folder"),
        ("problem: {model: inventory}", "delta: is missing; add the smallest .* budget"),
        (
            "delta: 1\nproblem: {python: 'no.py:f', designs: {a: [1]}, goal: min}",
            "no.py does not exist",
        ),
        (
            "delta: 1\nproblem: {command: [echo, '{b}'], designs: {a: [1]}, goal: min}",
            "{b} is no column",
        ),
        ("delta: 1\nproblem: {command: [echo, {seed}], designs: {a: [1]}, goal: min}", "in quotes"),
        ("delta: 1\nproblem: {command: [echo], designs: {a: [1, 1]}, goal: min}", "twice"),
        ("delta: 1\nproblem: {command: [echo], designs: {a: [1]}}", "problem.goal: is missing"),
        ("delta: 0,5\nproblem: {model: inventory}", "decimal point"),
        ("- a list", "should hold keys and values"),
        ("", "should hold keys and values"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_study_gets_one_message_that_names_file_and_key(study, content, message):
    with pytest.raises(RselError, match=message) as error:
        study(content)
    assert str(error.value).count("s.yaml") == 1
    assert len(str(error.value)) < 600


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MAIN.replace("designs: 3000", "designs: 1e12"), "designs: should be less than or equal"),
        (MAIN.replace("macroreplications: 100", "macroreplications: 1e9"), "macroreplications"),
        (
            MAIN + f"sweep: {{seed: {list(range(999))}, keep: {list(range(1, 99))}}}",
            "past the limit",
        ),
        (
            f"delta: 1\nproblem: {{command: [echo], goal: min, designs: {HUGE_GRID}}}",
            "too many to try",
        ),
        ("delta: 1\nproblem: {model: buffer_allocation, places: 900}", "past the limits"),
        (BOMB, "aliases"),
        ("a: &a [*a]", "aliases"),
        ("a: " + "[" * 100_000, "nests past the limit"),
        ("#" * 5_000_000, "larger than the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_study_past_the_limits_is_refused_under_a_memory_cap(folder, content, message):
    folder.write("s.yaml", content)
    printed = folder.rsel("check", "s.yaml", ok=False, limits={resource.RLIMIT_AS: 2**27})
    assert message in printed
    assert printed.count("s.yaml") == 1
    assert len(printed) < 600


@pytest.mark.parametrize(
    "content",
    [
        MAIN.encode("utf-16"),
        MAIN.encode("utf-8-sig"),
        (MAIN + "# café\n").encode("cp1252"),
        MAIN.replace("\n", "\r\n"),
        MAIN.replace("0.05", "5e-2").replace("10000", "1e4").replace("n0: 20", "n0: '20'"),
        MAIN.replace("seed", "Seed")
        .replace("model: mm1", "Model: MM1")
        .replace("sample_size", "Sample Size"),
        MAIN.replace(", alpha_screen: 0.005", "").replace("false", "no"),
        yaml.safe_dump(yaml.safe_load(MAIN), sort_keys=True),
    ],
    ids=range(8),
)
def test_a_study_as_people_save_it_has_the_same_keys(study, content):
    assert keys(study(content)) == keys(study(MAIN))


def test_a_grid_keeps_codes_and_words_as_text(study):
    grid = "delta: 1\nproblem: {command: [echo], goal: min, designs: {a: [007, no, 1e3, 1:30]}}"
    assert [row["a"] for row in study(grid).variants[0].problem.rows] == ["007", "no", 1000, "1:30"]


def test_a_sweep_reaches_only_the_procedures_with_its_key_and_shares_stages(study):
    swept = study(
        MAIN + "sweep: {keep: [10, 20], three_stage.delta: [0.1], problem.customers: [5, 6]}"
    )
    assert [variant.swept for variant in swept.variants if variant.label == "three_stage"] == [
        {"three_stage.delta": 0.1, "problem.customers": customers} for customers in (5, 6)
    ]
    stages = [stage for stage, _ in keys(swept)]
    assert [stages.count(name) for name in ("sample", "simulate", "allocate", "finish")] == [
        1,
        2,
        4,
        6,
    ]


def test_published_figures_steer_no_stage(study):
    published = "published: [{source: x, runs: 9, rows: [{label: four_stage, pcs: 0.5}]}]\n"
    assert keys(study(MAIN + published)) == keys(study(MAIN))


@pytest.mark.parametrize(
    ("measure", "value", "runs", "verdict"),
    [
        ("pcs", 0.6, 100, "agrees"),
        ("pcs", 0.6, 10_000, "differs"),
        ("samples", 0.6, 100, "agrees"),
        ("samples", 0.9, 100, "differs"),
    ],
)
def test_a_verdict_allows_for_the_error_of_both_sides(measure, value, runs, verdict):
    claim = PublishedFigure(0, measure, value, "", runs, 0, "why")
    assert judge(claim, np.arange(1000) % 2.0)["verdict"] == verdict


def test_a_model_need_not_say_how_long_its_means_take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(FlowLine, "solving_seconds", 0.0)
    shipped = next(path for path in SHIPPED if "model: flow_line" in path.read_text())
    nodes = Plan(load([shipped]).studies).nodes.values()
    assert {len(node.spans) for node in nodes if node.spec.stage == "truth"} == {1}


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_shipped_study_plans_and_fits_the_schema(validator, path, tmp_path, monkeypatch):
    if path.parent.name == "r" and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    monkeypatch.chdir(tmp_path)
    if path.name != "van.yaml":  # Its pipeline makes its table.
        assert all(node.spans for node in Plan(load([path]).studies).nodes.values())
    validator.validate(read_document(path))


def test_the_published_schema_is_current_and_catches_mistakes(validator):
    assert json.loads((ROOT / "config" / "study.schema.json").read_text()) == study_schema()
    for wrong in (MAIN.replace("keep:", "kep:"), MAIN.replace("delta: 0.05", "delta: -1")):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(yaml.safe_load(wrong))


def test_source_hashes_follow_every_import():
    graph = grimp.build_graph("rsel", cache_dir=None, exclude_type_checking_imports=True)
    packages = {module for module in graph.modules if graph.find_children(module)}
    for module in graph.modules - packages:
        assert graph.find_upstream_modules(module) - packages <= imported_by(module), module


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({}, "adaptive"),
        ({"sweep": {"n0": [10]}}, "adaptive"),
        ({"sweep": {"envelope.n0": [10]}}, "envelope"),
        ({"cases": {"a": {"only": ["race"]}}, "common_random_numbers": True}, "race"),
    ],
)
def test_a_study_that_names_an_earlier_default_keeps_it(tmp_path, keys, name):
    study = {"problem": {"model": "normal", "means": [0, 1]}, "delta": 1} | keys
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    assert load([path]).studies[0].variants[0].procedure_name == name


@pytest.mark.parametrize(
    ("written", "shown"), [("2%", "2%"), ("2,5 %", "2.5%"), ("0.00001%", "0.00001%")]
)
def test_a_share_keeps_its_digits(study, written, shown):
    variant = study(f"problem: {{model: inventory}}\ndelta: {written}").variants[0]
    assert variant.settings.delta == shown
