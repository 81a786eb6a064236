"""The report of a decision that Ctrl-C has cut short, from the runs that are stored."""

from pathlib import Path

import numpy as np

from rsel.base.arrays import Ints, filled
from rsel.base.files import RESULTS
from rsel.decision.figure_data import figure_data
from rsel.decision.record import record_of
from rsel.decision.simulator_evidence import examine
from rsel.measures.aggregate import decision_of
from rsel.models.streams import Stream
from rsel.procedures.running import run_stage
from rsel.report.pages import write_decision
from rsel.sampling.sampler import Keep, OutOfSamples, Sampler
from rsel.sampling.source import Request
from rsel.sampling.state import State
from rsel.simulators.entry import Entry
from rsel.simulators.running.dispatch import Dispatcher
from rsel.simulators.simulated_source import SimulatedSource
from rsel.study.variants import Variant
from rsel.workflow.publishing import INTERRUPTED


def report_stored_runs(name: str, variant: Variant, entry: Entry) -> Path | None:
    """Write interrupted.html. It is apart from report.html, which may be an earlier, whole one."""
    (loaded := entry.loaded(variant.stream)).refresh()
    source, state = _StoredOnly(Dispatcher(entry.experiment), loaded), State()
    for stage in variant.stages:
        sampler = _UpToTheStored(source, variant.stream, variant.problem.goal, stage.max_samples)
        state = run_stage(stage.name, stage.function, stage.options, state, sampler)
    if not state.samples:
        return None
    decision = decision_of(variant, state, examine(entry, variant.stream, state, may_run=False))
    write_decision(
        name, record_of(decision), figure_data(decision), page := RESULTS / name / INTERRUPTED
    )
    return page


class _StoredOnly(SimulatedSource):
    def prepare(self, stream: Stream, request: Request, share: tuple[int, int] = (0, 1)) -> None:
        if (self.in_a_row(stream, request) < request.counts).any():
            raise OutOfSamples

    def in_a_row(self, stream: Stream, request: Request) -> Ints:
        """How many of each entry's runs are stored, up to the first that is not."""
        entries = zip(*(part.tolist() for part in request), strict=True)
        runs = (self._values(stream, design)[first : first + n] for design, first, n in entries)
        return np.array([np.isnan([*own, np.nan]).argmax() for own in runs], np.int64)


class _UpToTheStored(Sampler):
    """Takes what is stored of the round that was cut short, and then stops."""

    _source: _StoredOnly

    @property
    def limit_reached(self) -> str:
        return "interrupted"

    def take(self, state: State, rows: Ints, counts: Ints | int, keep: Keep | None = None) -> None:
        designs, wanted = self._asked_as(state, state.designs[rows]), filled(len(rows), counts)
        stored = self._source.in_a_row(self.stream, Request(designs, state.drawn[rows], wanted))
        super().take(state, rows, stored, keep)
        if (stored < wanted).any():
            raise OutOfSamples
