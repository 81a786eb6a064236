"""The few extra runs that a trial may make, and how their results are compared."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.errors import RselError
from rsel.models.streams import Stream
from rsel.simulators import tuning
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.reruns import Difference, Rerun, Reruns, are_same, value_or_nan
from rsel.simulators.checks.written_files import mirror
from rsel.simulators.running.batches import PlannedRun
from rsel.simulators.running.dispatch import Dispatcher
from rsel.simulators.running.payload import Sender
from rsel.simulators.running.workers import Workers
from rsel.simulators.tuning import MOST_EXTRA_RUNS
from rsel.stats.ties import is_ratio
from rsel.store.identity.object_kinds import Binding
from rsel.store.loaded_runs import LoadedRuns, Output, pick
from rsel.store.stores import Facts


class ExtraRuns:
    """A trial's allowance of runs. They are counted in `facts`, which all jobs of a study share.

    `loaded` are the procedure's own runs, with which the extra ones are compared.
    """

    def __init__(
        self, dispatcher: Dispatcher, loaded: LoadedRuns, stream: Stream, facts: Facts
    ) -> None:
        self.loaded = loaded
        self.stream = stream
        self.facts = facts
        self.experiment = dispatcher.experiment
        self.workers = dispatcher.workers
        self._dispatcher = dispatcher
        # Every extra run gets as many threads as a worker has, since they change the round-off.
        self._threads = self.workers.threads if self.workers else None

    @property
    def remaining(self) -> int:
        """Return how many more runs the trial may make."""
        return MOST_EXTRA_RUNS - self._used

    @property
    def are_parallel(self) -> bool:
        """Return whether the procedure's runs are made side by side."""
        return self.workers is not None and self.workers.count > 1

    @property
    def workers_are_own_pool(self) -> bool:
        """Return whether the procedure's runs are made in rsel's own worker processes."""
        return self.workers is not None and self.workers.is_own_pool

    @property
    def workers_are_threads(self) -> bool:
        return self.workers is not None and self.workers.are_threads

    # Making extra runs

    def in_turn(self, runs: list[PlannedRun], probe: Probe | None = None) -> list[Rerun]:
        """Make `runs` one after another in one process, while no other run is made."""
        with self._counted(self._dispatcher) as reruns:
            return reruns.in_turn(runs, probe)

    def twice_after_another_design(self, choices: list[PlannedRun], probe: Probe) -> list[Rerun]:
        """Make one of `choices` twice in turn, in a process that began with another design."""
        with self._counted(self._dispatcher) as reruns:
            return reruns.twice_after_another_design(choices, probe)

    def side_by_side(self, runs: list[PlannedRun]) -> list[Rerun]:
        """Make `runs` on all workers, and return them in any order."""
        with self._counted(self._dispatcher) as reruns:
            return reruns.side_by_side(runs)

    def in_this_process(
        self, runs: list[PlannedRun], probe: Probe | None = None
    ) -> list[Rerun] | None:
        """Make `runs` here, and not in a worker.

        Return None if that fails: the workers may have a licence or a device that this lacks.
        """
        from threadpoolctl import threadpool_limits

        without_workers = Dispatcher(self.experiment)
        try:
            with threadpool_limits(self._threads), self._counted(without_workers) as reruns:
                return reruns.in_turn(runs, probe)
        except RselError:
            return None

    def in_a_new_process(
        self, run: PlannedRun, probe: Probe, variables: Collection[str], files: Collection[str] = ()
    ) -> Rerun | None:
        """Make `run` as the first of a new process. Return None if that cannot be done.

        `variables` and `files` are what runs change. The new process is not sent the current values
        of those variables, and works on copies of those files.
        """
        settings = self._settings_without(variables)
        worker = Workers(1, cores=self._threads)
        with tempfile.TemporaryDirectory() as scratch, suppress(RselError, OSError):
            sender = Sender(self._simulator_for_a_new_process(files, Path(scratch)), settings)
            try:
                with self._counted(Dispatcher(self.experiment, worker, sender)) as reruns:
                    return reruns.in_turn([run], probe)[0]
            finally:
                worker.stop()
        return None

    def _settings_without(self, variables: Collection[str]) -> dict[Binding, Any]:
        settings = {}
        for binding, value in self.experiment.read_settings().items():
            _, path = binding
            if not any(path[-1] in _names_in(variable) for variable in variables):
                settings[binding] = value
        return settings

    def _simulator_for_a_new_process(
        self, files: Collection[str], scratch: Path
    ) -> Simulator | bytes:
        """Return the simulator as it was before any run; with `files`, set to work in `scratch`."""
        if files:
            mirror(self.experiment.folder, files, scratch)
            return replace(self.experiment.simulator, folder=scratch)
        return self.experiment.pickled_before_runs or self.experiment.simulator

    @property
    def _used(self) -> int:
        return int(self.facts.about.get("trial_runs", 0))

    @contextmanager
    def _counted(self, dispatcher: Dispatcher) -> Iterator[Reruns]:
        reruns = Reruns(dispatcher)
        try:
            yield reruns
        finally:
            self.facts.note(trial_runs=self._used + reruns.count)

    # Comparing them with the procedure's runs

    def run_at(self, place: Any) -> PlannedRun | None:
        """Return the procedure's run at a place that a note gives, if this study has it."""
        key, macroreplication, number = place
        designs = self.experiment.numbers
        if key not in designs or not self.loaded.has(key, macroreplication, number):
            return None
        stream = self.stream._replace(macroreplication=macroreplication)
        return self.experiment.run(stream, designs[key], number)

    def was_made(self, run: PlannedRun) -> bool:
        """Return whether the procedure's runs include `run`."""
        return self.loaded.has(*run.place)

    def original_outputs(self, run: PlannedRun) -> list[Output]:
        """Return what `run` gave when it was made for the procedure."""
        return self.loaded.required_outputs(run.place, self.experiment.simulator.runs_per_call)

    def difference(
        self, run: PlannedRun, before: list[Output], after: list[Output]
    ) -> Difference | None:
        """Return the first output in use in which two results of `run` differ, if any."""
        for name, design_values in self._design_values(run):
            tolerance = 0.0
            if len(design_values):
                tolerance = tuning.NEGLIGIBLE_SHARE_OF_RANGE * np.ptp(design_values)
            for old, new in zip(before, after, strict=False):
                old_value = value_or_nan(old, name)
                new_value = value_or_nan(new, name)
                if are_same(old_value, new_value) or abs(old_value - new_value) <= tolerance:
                    continue
                return Difference.between(old_value, new_value)
        return None

    def is_distinctive(self, run: PlannedRun, outputs: list[Output]) -> bool:
        """Return whether chance would hardly give these outputs twice, as it would 0 or 1."""
        for name, design_values in self._design_values(run):
            for output in outputs[: tuning.MOST_BATCH_OUTPUTS_TESTED]:
                value = pick(output, name)
                if value is not None and _is_distinctive_among(value, design_values):
                    return True
        return False

    def _design_values(self, run: PlannedRun) -> Iterator[tuple[str | None, Floats]]:
        """Return each output's name, and its values in all runs of the design, of shape (runs,)."""
        by_output = self.loaded.finite(run.key, run.address.macroreplication)
        return zip(self.experiment.outputs, by_output, strict=True)


def _is_distinctive_among(value: float, design_values: Floats) -> bool:
    """Return whether `value` is unlikely to recur among a design's values, of shape (runs,)."""
    is_round = value == float(f"{value:.{tuning.ROUND_DIGITS}g}")
    if is_round or (design_values == value).sum() > 1:
        return False
    if len(np.unique(design_values)) >= tuning.CONTINUOUS_DISTINCT_SHARE * len(design_values):
        return True
    return not is_ratio(value)  # A value such as 1/3 has many digits, and is common all the same.


def _names_in(variable: str) -> list[str]:
    """Return the names along a variable's path, such as "Model" and "waits" in "Model.waits[0]"."""
    return variable.replace("[", ".").rstrip("'").split(".")
