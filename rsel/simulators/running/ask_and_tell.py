"""Runs that the user makes elsewhere. The procedure waits for them in a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from rsel.base import limits
from rsel.base.errors import RselError, brief
from rsel.simulators.addresses import program_seed
from rsel.simulators.calling.interface import Caller, Simulator
from rsel.simulators.calling.return_values import RunFailed, to_output, yes_no_names
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import PlannedRun, fault_in
from rsel.simulators.running.dispatch import Dispatcher, Order
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.run_files import Writer

_NOTED_RUNS = 2


@dataclass(frozen=True)
class ExternalSimulator(Simulator):
    """Stands for a simulator that rsel cannot call."""

    def start(self) -> Caller:
        raise AssertionError("its runs are asked for")


class _Abandoned(BaseException):
    pass


class AskTellDispatcher(Dispatcher):
    """Offers the procedure's runs to the user, and resumes it once their results are told."""

    task: Callable[[], Any]
    """What needs the runs. It starts with the first `waiting` or `tell`."""

    def __init__(self, experiment: Experiment, loaded: LoadedRuns) -> None:
        super().__init__(experiment)
        self._loaded, self.told = loaded, 0
        self._turn = threading.Condition()
        self._waiting: dict[str, PlannedRun] = {}
        self._ending: Future[Any] | None = None
        self._is_abandoned = False

    @property
    def outcome(self) -> Any:
        assert self._ending
        return self._ending.result()

    def id_of(self, run: PlannedRun) -> str:
        return f"{run.key}-{run.address.run + 1}-{program_seed(run.address)}"

    def waiting(self) -> list[PlannedRun]:
        with self._turn:
            self._advance()
            return list(self._waiting.values())

    def tell(self, name: str, returned: Any) -> None:
        with self._turn:
            if name not in self._waiting:
                self._advance()
            if (run := self._waiting.get(name)) is None:
                raise self._stranger(name)
            where = f"tell: run {run.address.run + 1} of design {run.design + 1}"
            try:
                output = to_output(returned)
                for fault in filter(None, (fault_in(output, n) for n in self.experiment.needed)):
                    raise RunFailed(fault)
                sizes = (
                    [output]
                    if isinstance(output, float)
                    else map(output.get, map(str, self.experiment.needed))
                )
                if any(
                    isinstance(size, float) and abs(size) > limits.OUTPUT_SIZE for size in sizes
                ):
                    raise RunFailed(f"it is past the limit of ±{limits.OUTPUT_SIZE:g}")
            except RunFailed as fault:
                raise RselError(f"{where}: {fault}. The run is still open; tell it again") from None
            self._keep(run, output, yes_no_names(returned))
            del self._waiting[name]

    def abandon(self) -> None:
        with self._turn:
            self._is_abandoned = True
            self._turn.notify_all()

    def make(self, runs: Iterator[PlannedRun], count: int, order: Order) -> None:
        """In the task's thread, which holds the turn."""
        self._waiting = {self.id_of(run): run for run in runs}
        self._turn.notify_all()
        self._turn.wait_for(lambda: self._is_abandoned or not self._waiting)
        if self._is_abandoned:
            raise _Abandoned

    def _advance(self) -> None:
        """Let the task work until it needs runs, or ends."""
        if self._ending is None:
            self._ending = Future()
            threading.Thread(
                name="rsel-procedure", target=self._work, args=(self._ending,), daemon=True
            ).start()
        ending = self._ending
        self._turn.notify_all()
        self._turn.wait_for(lambda: self._waiting or ending.done())
        if ending.done():
            ending.result()

    def _work(self, ending: Future[Any]) -> None:
        with self._turn:
            try:
                ending.set_result(self.task())
            except BaseException as error:
                ending.set_exception(error)
            self._turn.notify_all()

    def _keep(self, run: PlannedRun, output: Any, yes_no: list[str]) -> None:
        writer = Writer.of(self._loaded.folder) if self._loaded.folder else None
        if run.address.run < _NOTED_RUNS and run.design < _NOTED_RUNS:
            self._loaded.notes.append(note := {"run": run.place, "seconds": 0, "yes_no": yes_no})
            if writer:
                writer.note(note)
        if writer:
            writer.add(run.key, run.row, 0, run.address.run, [output])
        self._loaded.remember(*run.place, [output])
        self.told += 1

    def _stranger(self, name: str) -> RselError:
        key, number, *_ = [*name.split("-"), "", ""]
        designs = self.experiment.numbers
        if key in designs and number.isdecimal() and self._loaded.has(key, 0, int(number) - 1):
            return RselError(
                f"tell: run {number} of design {designs[key] + 1} was told already; "
                "its first result stands"
            )
        return RselError(f"tell: {brief(name)} is no run that this selection has asked for")
