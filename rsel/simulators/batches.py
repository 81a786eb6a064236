"""What a worker does: a batch of runs. It imports little, so that workers start fast."""

import math
import os
import pickle
import signal
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base.errors import suggest
from rsel.simulators.addresses import Address, Generators
from rsel.simulators.base import Output, RunFailed, Simulator
from rsel.simulators.program import kill_descendants
from rsel.store.parts import Writer


class Run(NamedTuple):
    """One call of a simulator."""

    design: int
    address: Address
    argument: Any
    row: Any
    """The design as the store describes it."""


@dataclass
class Outcome:
    """The outputs of a batch's first runs, and why the next one failed, if it did."""

    outputs: list[list[Output]] = field(default_factory=list)
    failure: str | None = None
    failed: int = 0
    seconds: float = 0.0


def run_batch(
    simulator: Simulator | bytes, runs: list[Run], output: str | None, folder: Path | None
) -> Outcome:
    """Make `runs` in order, storing each in `folder` as it ends."""
    simulator = _unpickled(simulator) if isinstance(simulator, bytes) else simulator
    outcome, generators, started = Outcome(), Generators(), time.perf_counter()
    writer = Writer.of(folder) if folder else None
    try:
        for place, run in enumerate(runs):
            outcome.failed = place
            outputs = simulator.run(run.argument, run.address, generators)
            faulty = [
                each
                for each in outputs
                if (output or type(each) is not float or not math.isfinite(each))
                and fault_in(each, output)
            ]
            # A run that only lacks the named output is kept: the name may be the mistake.
            if not faulty or all(_lacks(each, output) for each in faulty):
                outcome.outputs.append(outputs)
                if writer:
                    store(writer, run, outputs)
            if faulty:
                raise RunFailed(fault_in(faulty[0], output))
    except RunFailed as failure:
        outcome.failure = str(failure)
    outcome.seconds = time.perf_counter() - started
    return outcome


def store(writer: Writer, run: Run, outputs: list[Output]) -> None:
    address = run.address
    writer.add(address.design, run.row, address.macroreplication, address.run, outputs)


def pick(output: Output, name: str | None) -> float | None:
    """The number to select on, if the run gave it."""
    if not isinstance(output, dict):
        return output if name is None else None
    value = (
        next(iter(output.values())) if name is None and len(output) == 1 else output.get(name or "")
    )
    return value if isinstance(value, float) else None


def fault_in(output: Output, name: str | None) -> str | None:
    """Why a run gave no number to select on, if it did not."""
    value = pick(output, name) if isinstance(output, dict) else output
    if value is not None and not math.isfinite(value):
        return f"it returned {'NaN' if math.isnan(value) else value}, not a finite number"
    if pick(output, name) is not None:
        return None
    if not isinstance(output, dict):
        return f"it returned one number, so there is no '{name}' to pick; remove `output`"
    if name is None:
        return f"it returned {list(output)}; name one of them in `output`"
    if name in output:
        return f"it returned {output[name]!r} for '{name}', not a number"
    return f"it returned no '{name}' for `output`; {suggest(name, output)}"


def _lacks(output: Output, name: str | None) -> bool:
    return pick(output, name) is None and (isinstance(output, dict) or math.isfinite(output))


@lru_cache(maxsize=4)
def _unpickled(pickled: bytes) -> Simulator:
    return pickle.loads(pickled)


def start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        kill_descendants(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
