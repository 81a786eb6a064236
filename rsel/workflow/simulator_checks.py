"""The checks on a study's own simulators: before its stages, and again before its results."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.decision.evidence import Evidence
from rsel.decision.simulator_evidence import examine
from rsel.models.streams import Stream
from rsel.questions.building import doubtful_design
from rsel.sampling.state import State
from rsel.simulators.entry import Entry
from rsel.simulators.running.workers import Workers
from rsel.store.stores import root_for, stores_of
from rsel.study.loading import Programme, Study, in_file
from rsel.study.problem import Problem
from rsel.study.simulator import entry_to, fingerprint_of
from rsel.study.variants import Variant

WorkersFor = Callable[[Study, bool], Workers]
"""Gives a study's workers; it is told whether the runs are known to be quick."""


def assume_last_stores(programme: Programme) -> None:
    """For a look that makes no run: take each simulator's last store to be still good."""
    for study, problem, _ in _simulated(programme):
        fingerprint = fingerprint_of(problem)
        if stores := stores_of(root_for(study.path.parent, fingerprint), fingerprint):
            problem.use_store(stores[0])


class Checks:
    """Ties each of the user's simulators to a store that has passed its checks."""

    def __init__(
        self, programme: Programme, workers_for: WorkersFor, warn: Callable[[str], None]
    ) -> None:
        self._entries: dict[int, Entry] = {}
        self._lock, opened = threading.Lock(), []
        for study, problem, streams in _simulated(programme):
            assert problem.simulator
            fingerprint = fingerprint_of(problem)
            stores = stores_of(root := root_for(study.path.parent, fingerprint), fingerprint)
            is_quick = bool(stores and stores[0].about.get("quick"))
            entry = self._entries[id(problem)] = entry_to(
                problem, workers_for(study, is_quick), warn
            )
            apart = [*programme.files, *map(Path, problem.simulator["code"])]
            try:
                store = entry.open_store(root.resolve(), fingerprint, streams, problem.goal, apart)
                _try_columns(entry, study, problem)
            finally:
                entry.stop()
            opened.append((problem, store))
        for problem, store in opened:
            store.reload()  # A later problem with the same simulator may have started it over.
            problem.use_store(store)

    @property
    def notices(self) -> list[str]:
        return [notice for entry in self._entries.values() for notice in entry.findings.notices]

    def entry_of(self, problem: Problem) -> Entry:
        return self._entries[id(problem)]

    def bring_up_to_date(self, findings: list[dict[str, Any]], variants: list[Variant]) -> None:
        """Put this run's checks into the stored `findings` of `variants`."""
        by_title = {variant.title: variant.problem for variant in variants}
        for each in findings:
            entry = self._entries.get(id(by_title.get(each["title"])))
            if entry and each["decision"]:
                each["decision"]["checks"] |= entry.findings.as_data()

    def evidence(self, variant: Variant, state: State) -> Evidence:
        entry = self.entry_of(variant.problem)
        with self._lock:
            try:
                return examine(entry, variant.stream, state)
            finally:
                entry.stop()


def _try_columns(entry: Entry, study: Study, problem: Problem) -> None:
    for variant in (variant for variant in study.variants if variant.problem is problem):
        if (design := doubtful_design(variant.question)) is not None:
            with in_file(study.path):
                entry.findings.runs += entry.source(variant.stream).try_columns(
                    variant.stream, design, may_be_outputs=not variant.settings.asked
                )
                variant.stages  # noqa: B018  # As an output, it may need a delta.


def _simulated(programme: Programme) -> list[tuple[Study, Problem, list[Stream]]]:
    found: dict[int, tuple[Study, Problem, list[Stream]]] = {}
    for study in programme.studies:
        for variant in (variant for variant in study.variants if variant.problem.simulator):
            *_, streams = found.setdefault(id(variant.problem), (study, variant.problem, []))
            streams += [variant.stream] * (variant.stream not in streams)
    return list(found.values())
