"""Whether workers run the model as this process has it."""

from collections.abc import Callable

from rsel.base.errors import RselError, SimulatorError
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import Run
from rsel.simulators.running.dispatch import Dispatcher
from rsel.store.loaded_runs import Output


class WorkerCheck:
    """Makes a worker's run again here. A setting inside a library shows in no other way."""

    def __init__(
        self, experiment: Experiment, on_mismatch: Callable[[], None], threads: int | None
    ) -> None:
        self.reruns, self._on_mismatch = Reruns(Dispatcher(experiment)), on_mismatch
        self.matched, self.repeats, self._threads = 0, True, threads

    def compare(self, run: Run, outputs: list[Output]) -> None:
        from threadpoolctl import threadpool_limits

        if self.repeats:
            with threadpool_limits(self._threads):  # As in a worker; they change the round-off.
                self._compare(run, outputs)

    def _compare(self, run: Run, outputs: list[Output]) -> None:
        try:
            (here,) = self.reruns.anew([run])
        except SimulatorError:  # The workers may have a licence or a device that this lacks.
            return
        if None not in self.reruns.differing(outputs, here.outputs):
            self.matched += 1
        elif None in self.reruns.unsteady(here):
            self.repeats = False
        else:
            self._on_mismatch()
            raise RselError(
                f"workers: run {run.address.run + 1} of design {run.design + 1} gives another "
                "result there than in this process, so they do not have the model as it is here. "
                "Make settings of libraries inside the function, or use workers=1"
            )
