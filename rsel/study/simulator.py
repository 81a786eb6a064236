"""A problem's simulator, made ready to run."""

import copy
import json
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.base.files import RESULTS
from rsel.simulators.calling.function import Function
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.calling.model_file import ModelFile
from rsel.simulators.calling.program import Command
from rsel.simulators.calling.signatures import Calling
from rsel.simulators.entry import Entry
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import PlannedRun
from rsel.simulators.running.log import Log
from rsel.simulators.running.workers import Workers
from rsel.store.identity.design_keys import distinct, identity
from rsel.store.stores import Fingerprint
from rsel.study.problem import Problem
from rsel.tables.designs import Row


def entry_to(problem: Problem, workers: Workers, warn: Callable[[str], None]) -> Entry:
    """The entry through which a problem's simulator is run and checked."""
    assert problem.simulator
    return Entry(experiment_of(problem), workers, verify=problem.simulator["verify"], warn=warn)


def experiment_of(problem: Problem) -> Experiment:
    """A problem's simulator with its designs."""
    assert problem.simulator
    study = Path(problem.simulator["study"])
    identities = distinct([identity(row) for row in problem.rows])
    unpassed = [*problem.columns, *problem.settings.get("derived", ())]
    return Experiment(
        _simulator(problem.simulator, study.parent.resolve(), unpassed),
        arguments=[Row(row) for row in problem.rows],
        rows=problem.rows.copy(),
        identities=identities,
        keys=identities.copy(),
        outputs=tuple(problem.outputs),
        columns=copy.deepcopy(problem.columns) if problem.unlisted else problem.columns,
        space=problem.space,
        names=problem.names,
        store=problem.store.resolve(),
        allowed=problem.simulator["allow"],
        log=Log(log_of(problem)),
        replay_hint=lambda run: _replay_hint(study, run, is_numbered=not problem.unlisted),
    )


def log_of(problem: Problem) -> Path:
    """The file for what the simulator prints."""
    assert problem.simulator
    return RESULTS / "_logs" / (re.sub(r"[^\w.-]", "-", problem.simulator["label"]) + ".log")


def fingerprint_of(problem: Problem) -> Fingerprint:
    """The hashes by which the simulator's stored runs are found."""
    given = problem.simulator
    assert given
    return Fingerprint(given["label"], given["parts"], lambda: given["released"])


def _simulator(given: dict[str, Any], folder: Path, unpassed: list[str]) -> Simulator:
    shared = {"timeout": given["timeout"], "retries": given["retries"], "folder": folder}
    code = {Path(name).resolve(): content for name, content in given["code"].items()}
    if "arguments" in given:
        return Command(
            arguments=tuple(given["arguments"]),
            code=code,
            template=(folder / given["template"]).resolve() if "template" in given else None,
            result=given.get("result"),
            depends_on=tuple(Path(name).resolve() for name in given["depends_on"]),
            scratch=(RESULTS / "_runs").resolve(),
            **shared,
        )
    file = ModelFile(Path(given["path"]).resolve(), given["name"], folder, code)
    calling = Calling(given.get("seed_argument"), tuple(given.get("ignore", ())), tuple(unpassed))
    return Function(function=file, batch=given["batch"], calling=calling, **shared)


def _replay_hint(study: Path, run: PlannedRun, *, is_numbered: bool) -> str:
    if not study.is_file():
        return ""
    design = str(run.design + 1) if is_numbered else shlex.quote(json.dumps(run.row))
    address = run.address
    command = f"rsel replay {shlex.quote(str(study))} --design {design} --run {address.run + 1}"
    if address.macroreplication:
        command += f" --macroreplication {address.macroreplication + 1}"
    return f"\n  To repeat just this run: {command} --seed {address.seed}"
