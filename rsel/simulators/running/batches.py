"""What a worker does: a batch of runs. It imports little, so that workers start fast."""

import math
import os
import pickle
import signal
import threading
import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from rsel.base.errors import brief, suggest
from rsel.simulators.addresses import Address
from rsel.simulators.calling.interface import Call, Caller
from rsel.simulators.calling.processes import kill_descendants
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe, Watch
from rsel.simulators.patches.printing import CapturedOutput, capturing
from rsel.simulators.running.payload import Payload
from rsel.store.loaded_runs import Names, Output, Place, pick
from rsel.store.run_files import Writer

# Watched are a process's first calls, and those of each of the first designs.
_WATCHED_CALLS, WATCHED_DESIGNS = 2, 1000
_LONGEST_MEETING_SECONDS = 10


class PlannedRun(NamedTuple):
    """One call of a simulator that is to be made: its design and its address."""

    design: int
    address: Address
    argument: Any
    row: Any
    """The design as the store describes it."""
    key: str
    """The name under which the store keeps the design's runs."""

    @property
    def place(self) -> Place:
        return self.key, self.address.macroreplication, self.address.run


class Task(NamedTuple):
    """What to do with a batch."""

    outputs: Names
    folder: Path | None = None
    """Where to store each run as it ends."""
    has_store: bool = False
    probe: Probe | None = None
    """Given if the runs are made for a check."""
    has_log: bool = False
    meeting: Path | None = None
    """A folder in which two workers wait for each other, so that their runs surely overlap."""


@dataclass
class Outcome:
    """The outputs of a batch's first runs, and why the next one failed, if it did."""

    outputs: list[list[Output]] = field(default_factory=list)
    notes: list[dict[str, Any]] = field(default_factory=list)
    failure: str | None = None
    failed: int = 0
    seconds: float = 0.0
    printed: str = ""
    tape: Tape | None = None


def run_sent_batch(payload: Payload, runs: bytes, task: Task) -> Outcome:
    """`run_batch` in a worker, from pickled arguments."""
    return run_batch(payload.unpack(), pickle.loads(runs), task)


def run_batch(caller: Caller, runs: list[PlannedRun], task: Task) -> Outcome:
    """Make the runs in order, up to the first that fails."""
    printed, outcome = CapturedOutput(), Outcome(tape=task.probe.tape if task.probe else None)
    try:
        with capturing(printed) if task.has_log else nullcontext(), caller.for_batch() as call:
            if task.meeting:
                _meet(task.meeting)
            started = time.perf_counter()
            _run_each(caller, call, runs, task, printed, outcome)
            outcome.seconds = time.perf_counter() - started
    except RunFailed as failure:
        outcome.failure = str(failure)
    outcome.printed = str(printed)
    return outcome


def _run_each(
    caller: Caller,
    call: Call,
    runs: list[PlannedRun],
    task: Task,
    printed: CapturedOutput,
    outcome: Outcome,
) -> None:
    simulator, names, is_named = caller.simulator, task.outputs, any(task.outputs)
    writer = Writer.of(task.folder) if task.folder else None
    watched_runs = _WATCHED_CALLS * (simulator.batch or 1)
    for place, run in enumerate(runs):
        outcome.failed, address, printed.unannounced_run = place, run.address, run
        is_early = caller.calls_made < _WATCHED_CALLS or task.probe is not None
        is_first = address.run < watched_runs and not address.macroreplication
        if is_early or (is_first and run.design < WATCHED_DESIGNS):
            watch, began = Watch(files=task.has_store, probe=task.probe), time.perf_counter()
            outputs = simulator.run(call, run.argument, address, watch)
            note = {"run": run.place, "seconds": time.perf_counter() - began} | watch.as_note()
            if is_early or is_notable(note):
                outcome.notes.append(note)
                if writer:
                    writer.note(note)
        else:
            outputs = simulator.run(call, run.argument, address, None)
        caller.calls_made += 1
        faulty = [
            (each, name)
            for each in outputs
            if is_named or type(each) is not float or not math.isfinite(each)
            for name in names
            if fault_in(each, name)
        ]
        # A run that only lacks a named output is kept: the name may be the mistake.
        if not faulty or all(_lacks(*fault) for fault in faulty):
            outcome.outputs.append(outputs)
            if writer:
                writer.add(run.key, run.row, address.macroreplication, address.run, outputs)
        if faulty:
            raise RunFailed(fault_in(*faulty[0]))


def _meet(folder: Path) -> None:
    deadline = time.monotonic() + _LONGEST_MEETING_SECONDS
    (folder / str(os.getpid())).touch()
    while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
        time.sleep(0.0002)


def is_notable(note: dict[str, Any]) -> bool:
    """Whether a watched run did anything but draw, as most do, from what rsel seeds."""
    return "drew" not in note or bool(note.keys() - {"run", "seconds", "drew", "called"})


def store(writer: Writer, runs: list[PlannedRun], outcome: Outcome) -> None:
    """Write the runs that a worker could not store itself."""
    for note in outcome.notes:
        writer.note(note)
    for run, outputs in zip(runs, outcome.outputs, strict=False):
        writer.add(run.key, run.row, run.address.macroreplication, run.address.run, outputs)


def fault_in(output: Output, name: str | None) -> str | None:
    """Why a run gave no number to select on, if it did not."""
    value = pick(output, name) if isinstance(output, dict) else output
    if value is not None and not math.isfinite(value):
        shown = "NaN" if math.isnan(value) else value
        return f"it returned {shown}{f' for {name!r}' if name else ''}, not a finite number"
    if pick(output, name) is not None:
        return None
    if not isinstance(output, dict):
        return (
            f"it returned one number, so there is no '{name}' to pick; "
            "remove `output`, or return a mapping"
        )
    if name is None:
        return f"it returned {brief(output, 300)}; name one of them in `output`"
    if name in output:
        return f"it returned {output[name]!r} for '{name}', not a number"
    hint = close if (close := suggest(name, output)).startswith("did") else "name one of those"
    return f"it returned no '{name}', but {brief(list(output), 300)}; {hint}"


def _lacks(output: Output, name: str | None) -> bool:
    return pick(output, name) is None and (isinstance(output, dict) or math.isfinite(output))


def start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        # On Windows an orphan keeps its parent's number, so ask after the parent itself.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        kill_descendants(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, name="rsel-parent-watch", daemon=True).start()
