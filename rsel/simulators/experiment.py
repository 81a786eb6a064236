"""A simulator together with its designs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import SimulatorError, brief
from rsel.base.hashing import digest
from rsel.models.streams import Stream
from rsel.simulators.addresses import Address
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.running.batches import PlannedRun, Task
from rsel.simulators.running.log import Log
from rsel.spaces.space import Space
from rsel.store.identity import released
from rsel.store.identity.design_keys import identity, store_key
from rsel.store.identity.object_kinds import Binding
from rsel.store.loaded_runs import LoadedRuns, Names
from rsel.store.run_files import runs_folder
from rsel.tables.designs import Row

_CLOCK_SLACK_NS = 20_000_000  # A file's time comes from a coarser clock than ours.
_MOST_CHECKED, _MOST_LOOKED_AT = 100, 5000


@dataclass
class Experiment:
    """A simulator, the designs to run it on, the outputs that are wanted, and where runs go."""

    simulator: Simulator
    arguments: list[Any]
    """What the simulator is given for each design."""
    rows: list[Any]
    """Each design as JSON-like data."""
    identities: list[str]
    """What picks each design's random streams."""
    keys: list[str]
    """What names each design's stored runs."""
    outputs: Names = (None,)
    columns: dict[str, list[float]] = field(default_factory=dict)
    """What is taken from the designs' columns, and which no run may contradict."""
    store: Path | None = None
    log: Log | None = None
    """For what the simulator prints; without one, that is left alone."""
    replay_hint: Callable[[PlannedRun], str] = lambda run: ""
    allowed: Sequence[str] = ()
    """The doubts that the user has ended."""
    allows_spare_runs: bool = True
    is_loaded_here: bool = False
    """Whether the simulator is a function in this process, and not a file that workers load."""
    at_the_start: bytes | None = None
    """Such a function, pickled before its first run."""
    bindings: Callable[[], dict[Binding, Any]] = dict
    """Gives the settings in modules that workers must share with this process."""
    space: Space | None = None
    """The space that the designs were given as. If it is not small, the lists above grow."""
    names: list[str] | None = None
    """Those of scenarios."""
    has_store_keys: bool = False
    started: int = field(default_factory=lambda: time.time_ns() - _CLOCK_SLACK_NS)

    def __post_init__(self) -> None:
        self.folder = self.simulator.folder or Path.cwd()
        self._numbers: dict[str, int] = {}

    @property
    def needed(self) -> Names:
        """The outputs without which a run has failed."""
        return tuple(name for name in self.outputs if name not in self.columns)

    @property
    def numbers(self) -> dict[str, int]:
        """The designs, by their keys."""
        for design in range(len(self._numbers), len(self.keys)):
            self._numbers[self.keys[design]] = design
        return self._numbers

    def use_store_keys(self) -> None:
        """Name stored runs by all that their design holds, or raise `Unidentified`."""
        self.keys = list(map(store_key, self.arguments, self.identities))
        self.has_store_keys, self._numbers = True, {}

    def meet(self, points: Floats) -> Ints:
        """The numbers of those designs of an unlisted space. Each new one joins the lists."""
        assert self.space
        found = []
        for row in self.space.region.rows(points):
            data, argument = released.as_data(row), Row(row)
            key = stream = identity(data)
            if self.has_store_keys:
                key = store_key(argument, stream)
            if key not in self.numbers:
                lists: tuple[list[Any], ...] = self.arguments, self.rows, self.identities, self.keys
                for each, value in zip(lists, (argument, data, stream, key), strict=True):
                    each.append(value)
                for name, column in self.columns.items():
                    column.append(float(argument[name]))
            found.append(self.numbers[key])
        return np.array(found, np.int64)

    def meet_stored(self, loaded: LoadedRuns) -> None:
        """So that an unlisted space's stored runs can be checked, meet the designs with most."""
        if not self.space or self.space.is_small:
            return
        region = self.space.region
        options = {
            (name, digest(released.as_data(option))): option
            for name, column in zip(region.names, region.columns, strict=True)
            for option in getattr(column, "options", ())
        }
        keys = sorted(loaded.rows, key=lambda key: -len(loaded.values.get((key, 0), ())))
        rows = (row for key in keys[:_MOST_LOOKED_AT] if isinstance(row := loaded.rows[key], dict))
        points = (
            region.point_of({n: options.get((n, digest(v)), v) for n, v in row.items()})
            for row in rows
        )
        if held := list(islice((point for point in points if point is not None), _MOST_CHECKED)):
            self.meet(np.array(held))

    def task(self, **options: Any) -> Task:
        return Task(self.needed, has_store=bool(self.store), has_log=bool(self.log), **options)

    def load_runs(self, stream: Stream) -> LoadedRuns:
        folder = self.store and runs_folder(self.store, stream.seed, stream.common)
        return LoadedRuns(folder, self.outputs, tuple(self.columns))

    def run(self, stream: Stream, design: int, number: int) -> PlannedRun:
        """The call that gives run `number` of `design`."""
        first = number - number % (self.simulator.batch or 1)
        address = Address(*stream, self.identities[design], first)
        return PlannedRun(
            design, address, self.arguments[design], self.rows[design], self.keys[design]
        )

    def error(self, run: PlannedRun, cause: str) -> SimulatorError:
        number = "" if self.space and not self.space.is_small else f"{run.design + 1} "
        where = f"design {number}{brief(run.argument, 200)}, run {run.address.run + 1}"
        if run.address.macroreplication:
            where += f" of macroreplication {run.address.macroreplication + 1}"
        seed = self.simulator.describe_seed(run.address)
        if self.log and self.log.is_used:
            cause += f"\n  What it printed is in {self.log.path}"
        return SimulatorError(
            f"the simulator failed on {where}, {seed}:\n  {cause}{self.replay_hint(run)}"
        )
