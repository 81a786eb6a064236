"""What a function and a program have in common: one run, tried again if it fails."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from rsel.base.errors import brief
from rsel.simulators.addresses import Address
from rsel.simulators.calling.return_values import RunFailed, plain, yes_no_names
from rsel.simulators.calling.watch import Watch
from rsel.store.identity.source_files import file_digest, stamp
from rsel.store.loaded_runs import Output

Call = Callable[[Any, Address, Watch | None], Any]
"""One attempt at a run of a design; it gives whatever the simulator returns."""


class Caller(ABC):
    """A simulator at work in one process."""

    def __init__(self, simulator: "Simulator") -> None:
        self.simulator = simulator
        self.runs_made = 0

    @abstractmethod
    def for_batch(self) -> AbstractContextManager[Call]:
        """A way to call it, for one thread, until the context ends."""


@dataclass(frozen=True, kw_only=True)
class Simulator(ABC):
    """How to run a model. It can be pickled, and `start` sets it to work in a process."""

    batch: int | None = None
    """How many runs a call gives, in the batch form."""
    timeout: float | None = None
    retries: int = 0
    folder: Path | None = None
    """Where each run starts; by default, wherever its process is."""
    is_a_program: ClassVar[bool] = False

    @abstractmethod
    def start(self) -> Caller: ...

    def seed_of(self, address: Address) -> str:
        return f"seed {address.seed}"

    def clean_up_after(self, address: Address) -> None:  # noqa: B027
        """Remove what a run that was cut off has left behind."""

    def run(self, call: Call, design: Any, address: Address, watch: Watch | None) -> list[Output]:
        """The outputs of one call, as plain numbers or mappings."""
        for _ in range(self.retries):
            with suppress(RunFailed):
                return self._outputs(call(design, address, watch), watch)
        returned = call(design, address, watch)
        if type(returned) is float and not self.batch:
            return [returned]
        return self._outputs(returned, watch)

    def _outputs(self, returned: Any, watch: Watch | None) -> list[Output]:
        each_run = [returned] if self.batch is None else self._unbatched(returned)
        outputs = [plain(output) for output in each_run]
        if watch:
            watch.facts["yes_no"] = yes_no_names(each_run[0])
        return outputs

    def _unbatched(self, returned: Any) -> list[Any]:
        with suppress(TypeError, ValueError):
            if type(returned) is tuple and len(returned) != self.batch:  # An array an output.
                returned = dict(enumerate(returned))
            if hasattr(returned, "keys"):
                names = list(returned.keys())
                rows = zip(*(returned[name] for name in names), strict=True)
                returned = [dict(zip(names, row, strict=True)) for row in rows]
            if len(returned) == self.batch:
                return list(returned)
        raise RunFailed(f"it returned {brief(returned)}, not a batch of {self.batch} values")


class PlannedCode:
    """A simulator's files, and their digests when the run was planned."""

    def __init__(self, digests: dict[Path, str]) -> None:
        self._digests = digests
        self._stamps: dict[Path, Any] = {}

    def require_unedited(self) -> None:
        for path, planned in self._digests.items():
            now = stamp(path)
            if now is None or now != self._stamps.get(path):
                if now is None or file_digest(path) != planned:
                    raise RunFailed(
                        f"{path.name} was edited during the run; run again to use the edit"
                    )
                self._stamps[path] = now


def overdue(timeout: float | None) -> str:
    """The message for a run that passed its timeout."""
    return f"it passed the timeout of {timeout:g} s; mend it, or raise problem.timeout"
