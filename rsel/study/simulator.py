"""A problem's simulator, made ready to run."""

import shlex
from pathlib import Path
from typing import Any

from rsel.simulators.base import Simulator
from rsel.simulators.batches import Run
from rsel.simulators.experiment import Experiment
from rsel.simulators.function import Function, FunctionInFile
from rsel.simulators.program import Command
from rsel.store.design_keys import distinct, identity
from rsel.study.problem import Problem
from rsel.tables.designs import Row


def experiment_of(problem: Problem) -> Experiment:
    assert problem.simulator
    study = Path(problem.simulator["study"])
    return Experiment(
        _simulator(problem.simulator, study.parent.resolve()),
        arguments=[Row(row) for row in problem.rows],
        rows=problem.rows,
        identities=distinct([identity(row) for row in problem.rows]),
        output=problem.simulator["output"],
        store=problem.store.resolve(),
        replay_hint=lambda run: _replay_hint(study, run),
    )


def _simulator(given: dict[str, Any], folder: Path) -> Simulator:
    patience = {"timeout": given["timeout"], "retries": given["retries"]}
    if "arguments" in given:
        return Command(arguments=tuple(given["arguments"]), folder=folder, **patience)
    place = FunctionInFile(
        Path(given["path"]).resolve(), given["name"], folder, given["content"], given["fingerprint"]
    )
    return Function(function=place, batch=given["batch"], **patience)


def _replay_hint(study: Path, run: Run) -> str:
    address = run.address
    command = (
        f"rsel replay {shlex.quote(str(study))} --design {run.design + 1} --run {address.run + 1}"
    )
    if address.macroreplication:
        command += f" --macroreplication {address.macroreplication + 1}"
    return f"\n  To repeat just this run: {command} --seed {address.seed}"
