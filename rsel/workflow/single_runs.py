"""Single runs of a user's simulator, to try it or to debug it."""

import json
import time
import traceback

import numpy as np

from rsel.base.errors import RselError
from rsel.decision.decision import design_name
from rsel.models.streams import Stream
from rsel.sampling.simulator_source import SimulatedSource
from rsel.sampling.source import Request
from rsel.simulators.addresses import Generators
from rsel.simulators.base import RunFailed
from rsel.simulators.batches import fault_in
from rsel.simulators.workers import Workers
from rsel.store.archive import open_store
from rsel.study.simulator import experiment_of
from rsel.study.variants import Variant


def try_simulator(variant: Variant) -> str:
    """Make the first design's first run, and store it: the study will need it."""
    problem, settings = variant.problem, variant.settings
    assert problem.simulator
    open_store(problem.store, problem.simulator["label"])
    stream = Stream(settings.seed, 0, settings.common_random_numbers)
    request, workers = Request(*np.array([[0], [0], [1]])), Workers(1)
    started = time.perf_counter()
    try:
        source = SimulatedSource(experiment_of(problem), stream, workers)
        source.prepare(stream, request)
    finally:
        workers.stop()
    return (
        f"The simulator works: {design_name(1, problem.rows[0])} gave "
        f"{source.observe(stream, request)[0]:.6g} "
        f"({time.perf_counter() - started:.1f} s with start-up)."
    )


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
        outputs = experiment.simulator.run(call.argument, call.address, Generators())
    except RunFailed as failure:
        if with_traceback and failure.__cause__:
            traceback.print_exception(failure.__cause__)
        raise experiment.error(call, str(failure)) from None
    output = outputs[run - 1 - call.address.run]
    if fault := fault_in(output, experiment.output):
        raise experiment.error(call, fault)
    return json.dumps(output)
