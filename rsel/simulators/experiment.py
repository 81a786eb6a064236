"""A simulator together with its designs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsel.base.errors import SimulatorError, brief
from rsel.models.streams import Stream
from rsel.simulators.addresses import Address
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.running.batches import Run, Task
from rsel.simulators.running.log import Log
from rsel.store.identity.object_kinds import Binding
from rsel.store.loaded_runs import LoadedRuns, Names
from rsel.store.run_files import runs_folder

_CLOCK_SLACK_NS = 20_000_000  # A file's time comes from a coarser clock than ours.


@dataclass
class Experiment:
    """A simulator, the designs to run it on, the outputs that are wanted, and where runs go."""

    simulator: Simulator
    arguments: Sequence[Any]
    """What the simulator is given for each design."""
    rows: Sequence[Any]
    """Each design as JSON-like data."""
    identities: Sequence[str]
    """What picks each design's random streams."""
    keys: Sequence[str]
    """What names each design's stored runs."""
    outputs: Names = (None,)
    columns: dict[str, list[float]] = field(default_factory=dict)
    """What is taken from the designs' columns, and which no run may contradict."""
    store: Path | None = None
    log: Log | None = None
    """For what the simulator prints; without one, that is left alone."""
    replay_hint: Callable[[Run], str] = lambda run: ""
    allowed: Sequence[str] = ()
    """The doubts that the user has ended."""
    is_loaded_here: bool = False
    """Whether the simulator is a function in this process, and not a file that workers load."""
    at_the_start: bytes | None = None
    """Such a function, pickled before its first run."""
    bindings: Callable[[], dict[Binding, Any]] = dict
    """Gives the settings in modules that workers must share with this process."""
    started: int = field(default_factory=lambda: time.time_ns() - _CLOCK_SLACK_NS)

    def __post_init__(self) -> None:
        self.folder = self.simulator.folder or Path.cwd()

    @property
    def needed(self) -> Names:
        """The outputs without which a run has failed."""
        return tuple(name for name in self.outputs if name not in self.columns)

    def task(self, **options: Any) -> Task:
        return Task(self.needed, has_store=bool(self.store), has_log=bool(self.log), **options)

    def load_runs(self, stream: Stream) -> LoadedRuns:
        folder = self.store and runs_folder(self.store, stream.seed, stream.common)
        return LoadedRuns(folder, self.outputs, tuple(self.columns))

    def run(self, stream: Stream, design: int, number: int) -> Run:
        """The call that gives observation `number` of `design`."""
        first = number - number % (self.simulator.batch or 1)
        address = Address(*stream, self.identities[design], first)
        return Run(design, address, self.arguments[design], self.rows[design], self.keys[design])

    def error(self, run: Run, cause: str) -> SimulatorError:
        where = f"design {run.design + 1} {brief(run.argument, 200)}, run {run.address.run + 1}"
        if run.address.macroreplication:
            where += f" of macroreplication {run.address.macroreplication + 1}"
        seed = self.simulator.seed_of(run.address)
        if self.log and self.log.is_used:
            cause += f"\n  What it printed is in {self.log.path}"
        return SimulatorError(
            f"the simulator failed on {where}, {seed}:\n  {cause}{self.replay_hint(run)}"
        )
