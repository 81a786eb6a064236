"""Single runs of a user's simulator, to try it or to debug it."""

import json
import shlex
import time
import traceback
from contextlib import suppress

import numpy as np

from rsel.base.errors import RselError
from rsel.base.names import design_name
from rsel.models.streams import Stream
from rsel.questions.design_lookup import find_baseline, point_in
from rsel.questions.likely_slips import unknown_units
from rsel.sampling.source import Request
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.entry import Entry
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import fault_in
from rsel.store.loaded_runs import pick
from rsel.study.simulator import experiment_of
from rsel.study.variants import Variant


def try_simulator(variant: Variant, entry: Entry) -> list[str]:
    """Make the trial alone, and say how it went. Its runs are stored: the study will need them."""
    stream, names, problem = variant.stream, entry.experiment.needed, variant.problem
    designs = [0, 1] if problem.unlisted else variant.question.first_to_run(2)
    if not designs or not names:
        return ["The designs' own columns settle the question."]
    run, loaded = entry.experiment.run(stream, designs[0], 0), entry.loaded(stream)
    started = time.perf_counter()
    try:
        if loaded.has(*run.place) and not entry.findings.runs:  # Show that it still runs.
            entry.run_again(run)
        calls = 2 * (entry.experiment.simulator.batch or 1)
        request = Request(np.array(designs), *np.array([[0, calls]] * len(designs)).T)
        source = entry.source(stream)
        source.prepare(stream, request)
        source.observe(stream, request)
        flaw = entry.conclude(stream, is_final=False).flaw
    finally:
        entry.stop()
    output, design = loaded.selected_outputs(run.place, 1)[0], designs[0]
    gave = ", ".join(
        f"{f'{n} ' * (bool(n) and not variant.question.is_plain)}{pick(output, n):.6g}"
        for n in names
    )
    name = problem.names[design] if problem.names else design_name(design + 1, problem.rows[design])
    known = [*loaded.all_of(run.key), *problem.rows[design]]
    units = unknown_units(problem.settings.get("units"), problem.output, known)
    seconds, called = time.perf_counter() - started, entry.findings.called
    return [
        *([f"It is called as {called}."] if called else []),
        f"The simulator {'runs' if flaw else 'works'}: {name} gave {gave} ({seconds:.1f} s).",
        *entry.findings.lines,
        *([f"Warning: {flaw}"] if flaw else []),
        *(f"Warning: {text}" for text in units),
    ]


def replay_run(
    variant: Variant,
    *,
    design: str,
    run: int,
    macroreplication: int,
    seed: int | None,
    with_traceback: bool,
) -> str:
    """Make one run in this process, and give its output as JSON."""
    settings, experiment = variant.settings, experiment_of(variant.problem)
    stream = Stream(
        settings.seed if seed is None else seed,
        macroreplication - 1,
        settings.common_random_numbers,
    )
    call = experiment.run(stream, _design_named(design, experiment), run - 1)
    experiment.replay_hint = lambda _: "" if with_traceback else "\n  Add --traceback to see more."
    try:
        with experiment.simulator.start().for_batch() as attempt:
            outputs = experiment.simulator.run(attempt, call.argument, call.address, None)
    except RunFailed as failure:
        if with_traceback and failure.__cause__:
            traceback.print_exception(failure.__cause__)
        raise experiment.error(call, str(failure)) from None
    output = outputs[run - 1 - call.address.run]
    for fault in filter(None, (fault_in(output, name) for name in experiment.needed)):
        raise experiment.error(call, fault)
    return json.dumps(output)


def _design_named(given: str, experiment: Experiment) -> int:
    space, count = experiment.space, len(experiment.rows)
    is_listed = not space or space.is_small
    if is_listed and given.strip().isdecimal():
        if not 1 <= int(given) <= count:
            raise RselError(f"--design: the study has designs 1 to {count}")
        return int(given) - 1
    with suppress(ValueError):  # That includes an RselError.
        if isinstance(columns := json.loads(given), dict) and is_listed:
            return find_baseline(columns, experiment.rows)
        if space and isinstance(columns, dict):
            return int(experiment.meet(np.array([point_in(space, columns)]))[0])
    example = shlex.quote(json.dumps(experiment.rows[0]))
    raise RselError(f"--design: is none of the study's; write one as in {example}")
