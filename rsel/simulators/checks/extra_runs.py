"""The few extra runs that a trial may make, and how their results are compared."""

import math
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.errors import RselError
from rsel.models.streams import Stream
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.reruns import Rerun, Reruns, are_same
from rsel.simulators.checks.written_files import mirror
from rsel.simulators.running.batches import PlannedRun
from rsel.simulators.running.dispatch import Dispatcher
from rsel.simulators.running.payload import Sender
from rsel.simulators.running.pickling import dumps
from rsel.simulators.running.workers import Workers
from rsel.stats.ties import is_ratio
from rsel.store.loaded_runs import LoadedRuns, Output, pick
from rsel.store.stores import Facts

MOST_EXTRA_RUNS = 6
# Another processor may round differently. Against the runs' own spread, that is nothing.
_NEGLIGIBLE = 1e-4
_TELLING_DIGITS = 3


class ExtraRuns:
    """Makes a trial's runs, and counts them in `facts`, which all jobs of a study share."""

    def __init__(
        self, dispatcher: Dispatcher, loaded: LoadedRuns, stream: Stream, facts: Facts
    ) -> None:
        self.stream = stream
        self._dispatcher, self.loaded, self.facts = dispatcher, loaded, facts
        self.experiment, self.workers = dispatcher.experiment, dispatcher.workers
        self._threads = self.workers.threads if self.workers else None

    @property
    def left(self) -> int:
        return MOST_EXTRA_RUNS - int(self.facts.about.get("trial_runs", 0))

    @property
    def are_parallel(self) -> bool:
        """Whether the procedure's runs are made side by side."""
        return bool(self.workers and self.workers.count > 1)

    def in_turn(self, runs: list[PlannedRun], probe: Probe | None = None) -> list[Rerun]:
        with self._counted(self._dispatcher) as reruns:
            return reruns.in_turn(runs, probe)

    def side_by_side(self, runs: list[PlannedRun]) -> list[Rerun]:
        with self._counted(self._dispatcher) as reruns:
            return reruns.side_by_side(runs)

    def in_this_process(
        self, runs: list[PlannedRun], probe: Probe | None = None
    ) -> list[Rerun] | None:
        """None if that fails: the workers may have a licence or a device that this lacks."""
        from threadpoolctl import threadpool_limits

        # As many threads as in a worker, since they change the round-off.
        with (
            suppress(RselError),
            threadpool_limits(self._threads),
            self._counted(Dispatcher(self.experiment)) as reruns,
        ):
            return reruns.in_turn(runs, probe)
        return None

    def in_a_new_process(
        self, run: PlannedRun, probe: Probe, variables: Collection[str], files: Collection[str] = ()
    ) -> Rerun | None:
        """From the simulator as it was before any run; None if that cannot be done.

        `variables` and `files` are what runs change. The run works on copies of those files.
        """
        experiment, worker = (
            self.experiment,
            Workers(1, cores=self._threads),
        )
        simulator = experiment.simulator
        bindings = {
            binding: value
            for binding, value in experiment.bindings().items()
            if not any(_is_within(name, binding[1][-1]) for name in variables)
        }
        with tempfile.TemporaryDirectory() as scratch, suppress(RselError, OSError):
            if files:
                mirror(experiment.folder, files, Path(scratch))
                simulator = replace(simulator, folder=Path(scratch))
            sender = Sender(simulator if files else experiment.at_the_start or simulator, bindings)
            try:
                with self._counted(Dispatcher(experiment, worker, sender)) as reruns:
                    return reruns.in_turn([run], probe)[0]
            finally:
                worker.stop()
        return None

    def run_at(self, place: Any) -> PlannedRun | None:
        """The procedure's run at a place that a note gives, if this study has it."""
        key, macroreplication, number = place
        if key not in self.designs or not self.loaded.has(*place):
            return None
        stream = self.stream._replace(macroreplication=macroreplication)
        return self.experiment.run(stream, self.designs[key], number)

    @property
    def designs(self) -> dict[str, int]:
        """By their keys."""
        return self.experiment.numbers

    def sample(self, run: PlannedRun) -> list[Output]:
        return self.loaded.selected_outputs(run.place, self.experiment.simulator.batch or 1)

    def difference(
        self, run: PlannedRun, then: list[Output], now: list[Output]
    ) -> tuple[str, str] | None:
        """The first two numbers in use that differ, as text."""
        samples = self.loaded.finite(run.key, run.address.macroreplication)
        for name, values in zip(self.experiment.outputs, samples, strict=True):
            slack = _NEGLIGIBLE * np.ptp(values) if len(values) else 0
            for old, new in zip(then, now, strict=False):
                a, b = (math.nan if (v := pick(each, name)) is None else v for each in (old, new))
                if not (are_same(a, b) or abs(a - b) <= slack):
                    digits = 5 if f"{a:.5g}" != f"{b:.5g}" else 12
                    return f"{a:.{digits}g}", f"{b:.{digits}g}"
        return None

    def is_telling(self, run: PlannedRun, outputs: list[Output]) -> bool:
        """Whether chance would hardly give these outputs twice, as it would 0 or 1."""
        samples = self.loaded.finite(run.key, run.address.macroreplication)
        return any(
            (value := pick(output, name)) is not None
            and value != float(f"{value:.{_TELLING_DIGITS - 1}g}")
            and (values == value).sum() <= 1
            and (len(np.unique(values)) >= 0.9 * len(values) or not is_ratio(value))
            for name, values in zip(self.experiment.outputs, samples, strict=True)
            for output in outputs[:100]
        )

    @contextmanager
    def _counted(self, dispatcher: Dispatcher) -> Iterator[Reruns]:
        reruns = Reruns(dispatcher)
        try:
            yield reruns
        finally:
            self.facts.note(trial_runs=MOST_EXTRA_RUNS - self.left + reruns.count)


def pickled_now(simulator: object) -> bytes | None:
    """For `in_a_new_process`; None if it is large, or cannot be pickled."""
    with suppress(Exception):  # Whatever the function's captured objects raise.
        return dumps(simulator, most_bytes=2**25)
    return None


def _is_within(variable: str, name: str) -> bool:
    return name in variable.replace("[", ".").rstrip("'").split(".")
