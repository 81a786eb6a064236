"""The laws: cached tables are the file's own, and a printed command repeats its failed run."""

import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from rsel import SimulatorError, cli
from rsel.jobs.plan import Plan
from rsel.study.loading import load, load_keys
from rsel.study.simulator import experiment_of
from rsel.study.yaml_reader import read_overrides
from rsel.workflow.publishing import products_of

LISTS = {
    "procedures": {"equal": {}, "ocba": {}},
    "cases": {"a": {"seed": 2}, "b": {"seed": 3}},
    "sweep": {"budget": [100], "switch_cost": [1]},
    "columns": {"x": [1, 2], "y": [3]},
}
FAILING = """
def simulate(mu, mode, rng):
    raise ValueError(f"mu={mu} mode={mode} drew {rng.random()}")
"""


def keys_of(lists, *, reverse_own_keys=False):
    problem = {"command": ["echo"], "goal": "min", "designs": lists["columns"]}
    study = {"problem": problem, "macroreplications": 2}
    study |= {key: lists[key] for key in ("procedures", "cases", "sweep")}
    if reverse_own_keys:
        study = backwards(study | {"problem": backwards(problem)})
    programme = load_keys(study, "s.yaml")
    plan = Plan(programme.studies)
    return products_of(programme, plan)[0].aggregate_key, set(plan.nodes)


def backwards(mapping):
    return dict(reversed(mapping.items()))


@given(st.sets(st.sampled_from(list(LISTS))), st.booleans())
def test_the_tables_are_made_anew_just_if_the_users_order_changes(here, turned, reverse_own_keys):
    lists = {key: backwards(each) if key in turned else each for key, each in LISTS.items()}
    tables, stages = keys_of(lists, reverse_own_keys=reverse_own_keys)
    first_tables, first_stages = keys_of(LISTS)
    assert (tables != first_tables) == bool(turned)
    assert stages == first_stages


CHANGES = {
    "case": {"cases": {"good": None, "bad": {"problem.designs": {"mu": [5, 6], "mode": ["bad"]}}}},
    "sweep": {"sweep": {"problem.designs.mode": [["a"], ["b c"]], "seed": [4, 5]}},
    "common": {"sweep": {"common_random_numbers": [False, True]}},
    "none": {},
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("given_by", ["nothing", "config", "configfile"])
def test_the_printed_command_repeats_the_run_in_every_variant(here, change, given_by):
    here.write("model.py", FAILING)
    here.write("more.yaml", {"problem": {"designs": {"mu": [7.5, "it's"]}}})
    problem = {"python": "model.py:simulate", "goal": "max"}
    problem["designs"] = {"mu": [0, 1], "mode": ["ok"]}
    study = {"problem": problem, "macroreplications": 3, "procedures": {"equal": {"budget": 9}}}
    here.write("study.yaml", study | CHANGES[change])
    paths = [here.path / "study.yaml"]
    if given_by == "configfile":
        paths.append(here.path / "more.yaml")
    entries = ["problem.designs.mu=[8, 007]"] if given_by == "config" else []

    for variant in load(paths, read_overrides(entries)).variants:
        experiment = experiment_of(variant.problem)
        run = experiment.run(variant.stream._replace(macroreplication=2), 1, 4)
        with (
            pytest.raises(Exception, match="drew") as first,
            experiment.simulator.start().for_batch() as attempt,
        ):
            experiment.simulator.run(attempt, run.argument, run.address, None)
        command = experiment.replay_hint(run).split("run: rsel ")[1]
        with pytest.raises(SimulatorError) as again:
            CliRunner().invoke(cli.app, shlex.split(command), catch_exceptions=False)
        assert str(first.value) in str(again.value), command
