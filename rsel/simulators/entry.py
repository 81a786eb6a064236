"""The one entry to a user's simulator, for `select` and the workflow alike."""

from collections.abc import Callable, Iterable
from pathlib import Path

from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Findings, counted
from rsel.simulators.checks.migration import migrate_object_designs
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.checks.seeds import SeedCheck
from rsel.simulators.checks.store_check import UNREPEATABLE, StoreCheck
from rsel.simulators.checks.stored_runs import SLOW_SECONDS, seconds_a_run
from rsel.simulators.checks.worker_check import WorkerCheck
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.dispatch import Dispatcher
from rsel.simulators.running.workers import Workers
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.stores import Fingerprint, Store


class Entry:
    """A simulator in use: its workers, its stored runs and what the checks have found.

    Call `open_store` if runs are to be kept, then `source` for the runs, and last `conclude`.
    """

    def __init__(self, experiment: Experiment, workers: Workers | None, *, verify: bool) -> None:
        self.experiment, self.workers, self._verify = experiment, workers, verify
        self.reruns = Reruns(Dispatcher(experiment, workers))
        self.findings = Findings()
        self._store_check: StoreCheck | None = None
        self._loaded: dict[Stream, LoadedRuns] = {}
        threads = workers.threads if workers else None
        self._worker_check = WorkerCheck(experiment, self._set_store_aside, threads)

    @property
    def store(self) -> Store | None:
        return self._store_check.store if self._store_check else None

    def open_store(
        self,
        root: Path,
        fingerprint: Fingerprint,
        streams: list[Stream],
        goal: str,
        folder: Path,
        apart: Iterable[Path],
    ) -> Store:
        """Use the store in `root` whose runs this simulator still gives, or start a new one."""
        check = self._store_check = StoreCheck(
            self.reruns, fingerprint, streams, goal, folder, apart, verify=self._verify
        )
        check.findings = self.findings
        store, self._loaded = check.open(root), check.loaded
        for stream, loaded in self._loaded.items():
            migrate_object_designs(self.reruns, loaded, stream, self.findings, self._verify)
        return store

    def compare_workers(self) -> None:
        """Have a worker's first run made again in this process."""
        self.reruns.dispatcher.on_first_run = self._worker_check.compare if self._verify else None

    def loaded(self, stream: Stream) -> LoadedRuns:
        if stream not in self._loaded:
            self._loaded[stream] = self.experiment.load_runs(stream)
        return self._loaded[stream]

    def source(
        self, stream: Stream, progress: Callable[[int, int], None] | None = None
    ) -> SimulatedSource:
        return SimulatedSource(self.reruns.dispatcher, self.loaded(stream), progress)

    def conclude(self, stream: Stream, chosen: int = 0, *, may_run: bool = True) -> SeedCheck:
        """Make the checks that follow the last run."""
        verify, check, loaded = self._verify and may_run, self._worker_check, self.loaded(stream)
        if self._store_check and may_run:
            self._store_check.confirm()
        loaded.refresh()
        is_quick = (seconds_a_run(loaded.notes) or 0) < SLOW_SECONDS
        run = self.experiment.run(stream, chosen, 0)
        if check.matched and verify and is_quick and chosen and loaded.has(*run.place):
            size = self.experiment.simulator.batch or 1
            check.compare(run, loaded.selected_outputs(run.place, size))
        if not check.repeats:
            self.findings.notice(UNREPEATABLE)
        elif check.matched:
            runs = counted(check.matched, "run")
            self.findings.lines.append(
                f"{runs} of the workers made again here, with the same results."
            )
        seeds = SeedCheck(self.reruns, loaded, stream, self.store, verify=verify)
        self.findings.runs = self.reruns.count + check.reruns.count
        self.findings.called = next(
            (n["called"] for n in loaded.notes[::-1] if "called" in n), None
        )
        if (log := self.experiment.log) and log.path and log.path.exists():
            self.findings.log = str(log.path)
        return seeds

    def stop(self) -> None:
        """End the local workers. A later run starts new ones."""
        if self.workers:
            self.workers.stop()

    def _set_store_aside(self) -> None:
        if self._store_check:
            self._store_check.set_aside()
