"""Single runs of a user's simulator, to try it or to debug it."""

import json
import time
import traceback

import numpy as np

from rsel.base.errors import RselError
from rsel.base.names import printable
from rsel.decision.labels import design_name
from rsel.models.streams import Stream
from rsel.questions.question import Question
from rsel.sampling.source import Request
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.entry import Entry
from rsel.simulators.running.batches import fault_in
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.loaded_runs import pick
from rsel.study.simulator import experiment_of
from rsel.study.variants import Variant


def try_simulator(variant: Variant, entry: Entry) -> str:
    """Make a design's first run, and store it if it is new: the study will need it."""
    dispatcher, loaded = entry.reruns.dispatcher, entry.loaded(variant.stream)
    design, names = _first_to_run(variant.question), dispatcher.experiment.needed
    if design is None or not names:
        return "The designs' own columns settle the question."
    run, started = dispatcher.experiment.run(variant.stream, design, 0), time.perf_counter()
    assert dispatcher.workers
    try:
        if loaded.has(*run.place):
            (rerun,) = entry.reruns.anew([run])
            output, notes = rerun.outputs[0], [rerun.note]
        else:
            request, source = (
                Request(*np.array([[design], [0], [1]])),
                SimulatedSource(dispatcher, loaded),
            )
            source.prepare(variant.stream, request)
            source.observe(variant.stream, request)
            output, notes = loaded.selected_outputs(run.place, 1)[0], loaded.notes
    finally:
        dispatcher.workers.stop()
    gave = ", ".join(
        f"{f'{n} ' * (variant.question is not None and bool(n))}{pick(output, n):.6g}"
        for n in names
    )
    problem, called = variant.problem, [note["called"] for note in notes if "called" in note]
    name = problem.names[design] if problem.names else design_name(design + 1, problem.rows[design])
    return "".join(f"It is called as {each}.\n" for each in called[-1:]) + (
        f"The simulator works: {printable(name)} gave {gave} "
        f"({time.perf_counter() - started:.1f} s with start-up)."
    )


def _first_to_run(question: Question | None) -> int | None:
    return 0 if question is None else question.first_to_run


def replay_run(
    variant: Variant,
    *,
    design: int,
    run: int,
    macroreplication: int,
    seed: int | None,
    with_traceback: bool,
) -> str:
    settings, experiment = variant.settings, experiment_of(variant.problem)
    if design > variant.problem.size:
        raise RselError(f"--design: the study has designs 1 to {variant.problem.size}")
    stream = Stream(
        settings.seed if seed is None else seed,
        macroreplication - 1,
        settings.common_random_numbers,
    )
    call = experiment.run(stream, design - 1, run - 1)
    experiment.replay_hint = lambda _: "" if with_traceback else "\n  Add --traceback to see more."
    try:
        simulator = experiment.simulator
        outputs = simulator.run(simulator.start().for_batch(), call.argument, call.address, None)
    except RunFailed as failure:
        if with_traceback and failure.__cause__:
            traceback.print_exception(failure.__cause__)
        raise experiment.error(call, str(failure)) from None
    output = outputs[run - 1 - call.address.run]
    for fault in filter(None, (fault_in(output, name) for name in experiment.needed)):
        raise experiment.error(call, fault)
    return json.dumps(output)
