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
from rsel.simulators.base import RunFailed
from rsel.simulators.batches import fault_in
from rsel.simulators.checks.keeper import Keeper
from rsel.store.held import pick
from rsel.study.simulator import experiment_of
from rsel.study.variants import Variant


def try_simulator(variant: Variant, keeper: Keeper) -> str:
    """Make the first design's first run, and store it if it is new: the study will need it."""
    dispatcher, held = keeper.reruns.dispatcher, keeper.held[variant.stream]
    run, started = dispatcher.experiment.run(variant.stream, 0, 0), time.perf_counter()
    assert dispatcher.workers
    try:
        if held.has(*run.place):
            value = pick(keeper.reruns.anew([run])[0].outputs[0], dispatcher.experiment.output)
        else:
            SimulatedSource(dispatcher, held).prepare(
                variant.stream, Request(*np.array([[0], [0], [1]]))
            )
            value = held.of(run.key)[0]
    finally:
        dispatcher.workers.stop()
    return (
        f"The simulator works: {design_name(1, variant.problem.rows[0])} gave {value:.6g} "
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
        simulator = experiment.simulator
        outputs = simulator.run(simulator.start().for_batch(), call.argument, call.address, None)
    except RunFailed as failure:
        if with_traceback and failure.__cause__:
            traceback.print_exception(failure.__cause__)
        raise experiment.error(call, str(failure)) from None
    output = outputs[run - 1 - call.address.run]
    if fault := fault_in(output, experiment.output):
        raise experiment.error(call, fault)
    return json.dumps(output)
