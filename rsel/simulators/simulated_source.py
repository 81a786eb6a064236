"""A user's simulator as a source: it makes the runs that are not stored yet, and only those."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.names import design_name, plain_key
from rsel.models.streams import Stream
from rsel.sampling.features import features_of, varying
from rsel.sampling.source import Request, Source, side_by_side
from rsel.simulators.checks.stored_runs import seconds_a_run
from rsel.simulators.checks.trial import Trial
from rsel.simulators.running.batches import Outcome, PlannedRun
from rsel.simulators.running.dispatch import Dispatcher, Order
from rsel.simulators.running.spare_runs import in_order_of_need
from rsel.store.loaded_runs import LoadedRuns

# Quicker runs leave no wait that is worth handing them out one by one.
_LEAST_SECONDS_OF_A_SPARE_RUN = 0.01


class SimulatedSource(Source):
    """Serves the seed whose runs are `loaded`. A `trial` gets to make the first few."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        loaded: LoadedRuns,
        progress: Callable[[int, int], None] | None = None,
        trial: Trial | None = None,
    ) -> None:
        self._trial = trial
        self._dispatcher, self._experiment, self.loaded = dispatcher, dispatcher.experiment, loaded
        self.space = self._experiment.space
        self.size = self.space.designs if self.space else len(self._experiment.arguments)
        self.trusts_constants = "deterministic" in self._experiment.allowed
        workers = dispatcher.workers.count if dispatcher.workers else 1
        self.at_once = workers * (self._experiment.simulator.batch or 1)
        self._progress = progress or (lambda planned, finished: None)
        self._asked_up_to: dict[int, int] = {}
        """By design, the end of the latest request."""

    @property
    def seconds_a_run(self) -> float:
        each = self._dispatcher.seconds_a_run or seconds_a_run(self.loaded.notes) or 0.0
        return each / self.at_once

    @property
    def makes_spare_runs(self) -> bool:  # type: ignore[override]
        experiment, workers, trial = self._experiment, self._dispatcher.workers, self._trial
        if not (experiment.allows_spare_runs and workers and workers.count > 1):
            return False
        if trial and trial.flaw:
            return False
        # Those cut off at the end are the slow ones. If they were made anew later, with other
        # results, the store would hold too many quick runs.
        may_repeat = "unrepeatable" not in experiment.allowed and (not trial or trial.repeats)
        if experiment.store and not may_repeat:
            return False
        # Threads that draw from the global generators take turns, so none is ever idle.
        drew = (note.get("drew", ()) for note in self.loaded.notes)
        return not (workers.are_threads and any("global" in each for each in drew))

    def expect_more(self, stream: Stream, pace: Request, samples: int) -> None:
        step = self._experiment.simulator.batch or 1
        runs = (
            self._experiment.run(stream, design, number)
            for design, number in in_order_of_need(pace, step)
            if number >= self._asked_up_to.get(design, 0)
            and not self.loaded.has(self._experiment.keys[design], stream.macroreplication, number)
        )
        self._dispatcher.spare_runs.expect(runs, samples / step)

    def count_spare_runs(self) -> int:
        self._dispatcher.take_in_spare_runs()
        return self._dispatcher.spare_runs.count_unused() * (self._experiment.simulator.batch or 1)

    def end_spare_runs(self, patience: float) -> None:
        self._dispatcher.end_spare_runs(patience)

    def features(self) -> Floats:
        if self.space and self.space.size > 1 and (points := self.space.census.points) is not None:
            return varying(list(self.space.region.features(points).T), len(points))
        return features_of(self._experiment.rows)

    def name_of(self, design: int) -> str:
        names, row = self._experiment.names, self._experiment.rows[design]
        if names:
            return names[design]
        own = row if isinstance(row, dict) else {"design": row}
        exact = set(map(plain_key, self._experiment.columns))
        return design_name(design + 1, {k: v for k, v in own.items() if plain_key(k) not in exact})

    def numbers_of(self, points: Floats) -> Ints:
        return self._experiment.meet(points)

    def stored(self, stream: Stream, designs: Ints) -> Ints:
        return np.array([len(self._values(stream, design)) for design in designs.tolist()])

    def is_yes_no(self, output: int) -> bool:
        name = self._experiment.outputs[output]
        kinds = [note.get("yes_no", ()) for note in self.loaded.notes]
        return bool(kinds) and all(name in names if name else names for names in kinds)

    def observe(self, stream: Stream, request: Request) -> Floats:
        for name in self._experiment.columns:
            self._require_as_in_column(name, stream, request)
        return side_by_side(
            [self._read(name, stream, request) for name in self._experiment.outputs]
        )

    def try_columns(self, stream: Stream, design: int, *, may_be_outputs: bool) -> int:
        """Where every name is a column, see by one run whether the simulator gives it as well.

        If so, and they `may_be_outputs`, the experiment's columns are cleared: the output wins.
        Gives the number of runs that it made and that the procedure will not use.
        """
        request = Request(*np.array([[design], [0], [1]]))
        if is_new := not self._values(stream, design):
            self.prepare(stream, request)
        if may_be_outputs and np.isfinite(self._values(stream, design)).any():
            self._experiment.columns.clear()
        for name in self._experiment.columns:
            self._require_as_in_column(name, stream, request)
        return int(is_new and bool(self._experiment.columns))

    def _read(self, name: str | None, stream: Stream, request: Request) -> Floats:
        values, series, keys = array("d"), self.loaded.series[name], self._experiment.keys
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            values += series[keys[design], stream.macroreplication][first : first + count]
        return np.array(values)

    def _require_as_in_column(self, name: str, stream: Stream, request: Request) -> None:
        column, designs = self._experiment.columns[name], request.designs.repeat(request.counts)
        given = self._read(name, stream, request)
        exact = np.array([column[design] for design in request.designs]).repeat(request.counts)
        if len(others := np.flatnonzero(np.isfinite(given) & ~np.isclose(given, exact, 1e-9, 0))):
            raise RselError(
                f"'{name}' is both a column of the designs and an output, and they differ: design "
                f"{designs[others[0]] + 1} has {exact[others[0]]:g}, and a run of it gave "
                f"{given[others[0]]:g}. Rename one of them"
            )

    def prepare(self, stream: Stream, request: Request, share: tuple[int, int] = (0, 1)) -> None:
        """Make the request's missing runs; with `share` (i, n), only every n-th from the i-th."""
        begun = self._claim_spare_runs(stream, request)
        gaps = self._gaps(stream, request, share, begun.values())
        if not (count := sum(len(numbers) for _, numbers in gaps)) and not begun:
            return
        self._progress(count, 0)
        trial = self._trial
        if trial and share[0] == 0:
            trial.expect_new_runs()
        if trial and share[1] == 1 and trial.is_due and count:
            trial.start(*self._opening(stream, gaps), self._make)
            gaps = self._gaps(stream, request, share, begun.values())
            count = sum(len(numbers) for _, numbers in gaps)
        runs = (self._experiment.run(stream, d, int(j)) for d, numbers in gaps for j in numbers)
        order = self._order()._replace(begun=begun)
        if (self._dispatcher.seconds_a_run or math.inf) >= _LEAST_SECONDS_OF_A_SPARE_RUN:
            order = order._replace(accept_spare=self._remember)
        self._dispatcher.make(runs, count, order)
        if trial and share[1] == 1:
            trial.after_a_batch(request.designs[:20].tolist())

    def _claim_spare_runs(
        self, stream: Stream, request: Request
    ) -> dict[Future[Outcome], PlannedRun]:
        """Those in the request are no longer spare. Gives the ones that have not come in yet."""
        if not self._dispatcher.workers:
            return {}
        self._dispatcher.take_in_spare_runs()
        ends = request.first + request.counts
        self._asked_up_to = dict(zip(request.designs.tolist(), ends.tolist(), strict=True))
        count, begun = self._dispatcher.spare_runs.claim(
            lambda run: (
                run.address.macroreplication == stream.macroreplication
                and run.address.run < self._asked_up_to.get(run.design, 0)
            )
        )
        if count:
            self._progress(count, max(count - len(begun), 0))
        return begun

    def _opening(
        self, stream: Stream, gaps: list[tuple[int, Sequence[int]]]
    ) -> tuple[list[PlannedRun], list[PlannedRun]]:
        """The first runs of the first design, and of the next ones: two for each worker."""
        workers = self._dispatcher.workers.count if self._dispatcher.workers else 1
        wanted: dict[int, list[Sequence[int]]] = {}
        for design, numbers in (gap for gap in gaps if len(gap[1])):
            if design not in wanted and len(wanted) >= max(2, workers):
                break
            wanted.setdefault(design, []).append(numbers)
        each = max(2, 2 * workers // len(wanted))
        by_design = {
            design: [self._experiment.run(stream, design, j) for j in islice(chain(*own), each)]
            for design, own in wanted.items()
        }
        own, *others = by_design.values()
        return own, [run for runs in others for run in runs]

    def _make(self, runs: list[PlannedRun], meeting: Path | None) -> None:
        self._dispatcher.make(iter(runs), len(runs), self._order(meeting))

    def _order(self, meeting: Path | None = None) -> Order:
        task = self._experiment.task(folder=self.loaded.folder, meeting=meeting)
        return Order(task, self._accept, self._unfinished)

    def _gaps(
        self, stream: Stream, request: Request, share: tuple[int, int], begun: Iterable[PlannedRun]
    ) -> list[tuple[int, Sequence[int]]]:
        """For each design, the number of each call that is still to be started."""
        step, (index, shares) = self._experiment.simulator.batch or 1, share
        gaps: list[tuple[int, Sequence[int]]] = []
        under_way = defaultdict(set)
        for run in begun:
            under_way[run.design].add(run.address.run)
        for design, first, count in zip(*(part.tolist() for part in request), strict=True):
            loaded, started = self._values(stream, design), under_way.get(design, ())
            start = first // step + (index - design - first // step) % shares
            calls = range(start * step, first + count, step * shares)
            # From here on, none is stored or under way.
            end = max(len(loaded), max(started, default=-1) + 1)
            known = len(range(calls.start, min(calls.stop, end), calls.step))
            missing = (
                j for j in calls[:known] if math.isnan(sum(loaded[j : j + step] or [math.nan]))
            )
            gaps += [(design, [j for j in missing if j not in started]), (design, calls[known:])]
        return gaps

    def _accept(self, batch: list[PlannedRun], outcome: Outcome) -> None:
        self._remember(batch, outcome)
        self._progress(0, len(outcome.outputs))

    def _remember(self, batch: list[PlannedRun], outcome: Outcome) -> None:
        self.loaded.notes += outcome.notes
        for (_, address, _, _, key), outputs in zip(batch, outcome.outputs, strict=False):
            self.loaded.remember(key, address.macroreplication, address.run, outputs)

    def _unfinished(self, runs: list[PlannedRun]) -> list[PlannedRun]:
        self.loaded.refresh()
        unfinished = [run for run in runs if not self.loaded.has(*run.place)]
        self._progress(0, len(runs) - len(unfinished))
        return unfinished

    def _values(self, stream: Stream, design: int) -> "array[float]":
        return self.loaded.values[self._experiment.keys[design], stream.macroreplication]
