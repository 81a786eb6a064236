"""The one entry to a user's simulator, for `select` and the workflow alike."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from rsel.base.names import counted
from rsel.models.streams import Stream
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Findings, Flaw
from rsel.simulators.checks.migration import migrate_object_designs
from rsel.simulators.checks.renamed_designs import fresh_entropy_notice
from rsel.simulators.checks.reruns import Rerun, Reruns
from rsel.simulators.checks.store_check import StoreCheck
from rsel.simulators.checks.stored_runs import StoredRuns
from rsel.simulators.checks.trial import Trial
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import PlannedRun
from rsel.simulators.running.dispatch import Dispatcher
from rsel.simulators.running.workers import Workers
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.stores import Facts, Fingerprint, Store

UNREPEATABLE = (
    "The simulator gives another result each time a run is repeated (a clock, threads, or an "
    "unseeded generator). Its runs are kept, but a seed will not reproduce them, and a change to "
    "what it reads may go unseen: list its data in depends_on. `allow: [unrepeatable]` ends this "
    "notice."
)


class Conclusion(NamedTuple):
    """What the checks say of a simulator's runs."""

    flaw: Flaw | None
    is_deterministic: Callable[[int], bool]


class Entry:
    """A simulator in use: its workers, its stored runs and what the checks have found.

    Call `open_store` if runs are to be kept, then `source` for the runs, and last `conclude`.
    A job of the workflow finds the store in `experiment`, as its planning has opened it.
    """

    def __init__(
        self,
        experiment: Experiment,
        workers: Workers | None,
        *,
        verify: bool,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.experiment, self.workers = experiment, workers
        self._verify, self._warn = verify, warn
        self._dispatcher = Dispatcher(experiment, workers)
        self._reruns = Reruns(self._dispatcher)
        self.findings = Findings(allowed=list(experiment.allowed))
        self.facts: Facts = Store(experiment.store) if experiment.store else Facts()
        self._store_check: StoreCheck | None = None
        self._loaded: dict[Stream, LoadedRuns] = {}
        self._trials: dict[Stream, Trial] = {}

    def open_store(
        self,
        root: Path,
        fingerprint: Fingerprint,
        streams: list[Stream],
        goal: str,
        apart: Iterable[Path],
    ) -> Store:
        """Use the store in `root` whose runs this simulator still gives, or start a new one."""
        check = self._store_check = StoreCheck(
            self._reruns,
            fingerprint,
            streams,
            goal,
            apart,
            self.findings,
            self._is_dependent,
            verify=self._verify,
        )
        self.facts = store = check.open(root)
        self._loaded = check.loaded
        for stream, loaded in self._loaded.items():
            migrate_object_designs(self._reruns, loaded, stream, self.findings, self._verify)
            if (
                self.experiment.is_loaded_here
                and not self.experiment.space
                and (notice := fresh_entropy_notice(self.experiment, loaded))
            ):
                self.findings.notice(notice)
        self._note_if_unrepeatable()
        self.findings.runs, self._reruns.count = self._reruns.count, 0
        return store

    def loaded(self, stream: Stream) -> LoadedRuns:
        if stream not in self._loaded:
            self._loaded[stream] = self.experiment.load_runs(stream)
        return self._loaded[stream]

    def source(
        self, stream: Stream, progress: Callable[[int, int], None] | None = None
    ) -> SimulatedSource:
        """It makes the trial with the first runs that are asked of it."""
        return SimulatedSource(self._dispatcher, self.loaded(stream), progress, self._trial(stream))

    def run_again(self, run: PlannedRun) -> Rerun:
        return self._reruns.in_turn([run])[0]

    def conclude(
        self,
        stream: Stream,
        chosen: int | None = None,
        *,
        may_run: bool = True,
        is_final: bool = True,
    ) -> Conclusion:
        """Make the checks that follow the last run, and complete `findings`.

        If it is not `is_final`, only the trial's start has been made, and more runs are to come.
        """
        loaded, trial, findings = self.loaded(stream), self._trial(stream), self.findings
        if self._store_check and may_run:
            self._store_check.confirm()
        loaded.refresh()
        seeds = trial.conclude(chosen, may_run=may_run) if is_final else trial.early_seed_check()
        flaw, about = trial.flaw or seeds.flaw, self.facts.about
        findings.runs += self._reruns.count + about.get("trial_runs", 0)
        if (repeated := about.get("repeated")) and about.get("trial_runs") and trial.repeats:
            lines = [f"{counted(repeated, 'run')} made again after others, with the same results."]
            findings.lines += [] if flaw else lines
        if trial.compared_here:
            runs = counted(trial.compared_here, "run")
            findings.lines.append(f"{runs} of the workers made again here, with the same results.")
        if about.get("trial_runs"):
            self.facts.note(trial_runs=0, repeated=0)
        self._reruns.count = 0
        if not flaw:
            self._note_if_unrepeatable()
        self._describe_calls(loaded)
        return Conclusion(flaw, seeds.is_deterministic)

    def stop(self) -> None:
        """End the spare runs and the local workers. A later run starts new ones."""
        self._dispatcher.end_spare_runs()
        if self.workers:
            self.workers.stop()

    def _trial(self, stream: Stream) -> Trial:
        if stream not in self._trials:
            extra = ExtraRuns(self._dispatcher, self.loaded(stream), stream, self.facts)
            self._trials[stream] = Trial(extra, self._warn, verify=self._verify)
        return self._trials[stream]

    def _is_dependent(self, store: Store, stored: StoredRuns) -> bool:
        if store.about.get("tried") or "unrepeatable" in self.experiment.allowed:
            return False
        extra = ExtraRuns(self._dispatcher, stored.loaded, stored.stream, store)
        trial = Trial(extra, self._warn, verify=True)
        trial.explain_stored_runs(stored.designs[-1])
        self._reruns.count += store.about.get("trial_runs", 0)
        store.note(trial_runs=0)
        return trial.flaw is not None

    def _note_if_unrepeatable(self) -> None:
        is_allowed = "unrepeatable" in self.experiment.allowed
        if self.facts.about.get("repeats") is False and not is_allowed:
            self.findings.notice(UNREPEATABLE)

    def _describe_calls(self, loaded: LoadedRuns) -> None:
        findings, notes = self.findings, loaded.notes
        findings.called = next((note["called"] for note in notes[::-1] if "called" in note), None)
        for check in dict.fromkeys(name for note in notes for name in note.get("checks_off", ())):
            findings.notice(
                f"A self-test failed with the libraries installed here, so {check} is off. "
                "Upgrade rsel."
            )
        if (log := self.experiment.log) and log.path and log.path.exists():
            findings.log = str(log.path)
