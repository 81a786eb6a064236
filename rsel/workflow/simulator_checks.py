"""The checks on a study's own simulators: before its stages, and again before its results."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsel.decision.evidence import Evidence
from rsel.decision.simulator_evidence import examine
from rsel.questions.building import doubtful_design
from rsel.sampling.state import State
from rsel.simulators.entry import Entry
from rsel.simulators.running.workers import Workers
from rsel.store.stores import Store, root_for, stores_of
from rsel.study.loading import Programme, Study, in_file
from rsel.study.problem import Problem
from rsel.study.simulator import entry_to, fingerprint_of
from rsel.study.variants import Variant

WorkersFor = Callable[[Study, bool], Workers]
"""Gives a study's workers; it is told whether the runs are known to be quick."""


@dataclass
class _SimulatorUse:
    """A problem with a user's simulator, and the variants of a study that share it."""

    study: Study
    problem: Problem
    variants: list[Variant] = field(default_factory=list)

    @property
    def root(self) -> Path:
        """The folder that holds the simulator's stores."""
        return root_for(self.study.path.parent, fingerprint_of(self.problem))

    def last_store(self) -> Store | None:
        stores = stores_of(self.root, fingerprint_of(self.problem))
        if stores:
            return stores[0]
        return None


def assume_last_stores(programme: Programme) -> None:
    """For a look that makes no run, take each simulator's last store to be still good."""
    for use in _simulator_uses(programme):
        store = use.last_store()
        if store:
            use.problem.use_store(store)


class Checks:
    """Ties each of the user's simulators to a store that has passed its checks."""

    def __init__(
        self, programme: Programme, workers_for: WorkersFor, warn: Callable[[str], None]
    ) -> None:
        self._entries: dict[int, Entry] = {}  # By the identity of their problems.
        self._lock = threading.Lock()
        uses = _simulator_uses(programme)
        stores = []
        for use in uses:
            last_store = use.last_store()
            is_quick = bool(last_store and last_store.about.get("quick"))
            entry = entry_to(use.problem, workers_for(use.study, is_quick), warn)
            self._entries[id(use.problem)] = entry
            stores.append(_open_checked_store(entry, use, programme.files))
        for use, store in zip(uses, stores, strict=True):
            store.reload()  # A later problem with the same simulator may have started it over.
            use.problem.use_store(store)

    @property
    def notices(self) -> list[str]:
        """What the checks have found so far that the user should hear."""
        notices = []
        for entry in self._entries.values():
            notices += entry.findings.notices
        return notices

    def entry_of(self, problem: Problem) -> Entry:
        """Return the entry through which the problem's simulator was checked."""
        return self._entries[id(problem)]

    def bring_up_to_date(self, findings: list[dict[str, Any]], variants: list[Variant]) -> None:
        """Put this run's checks into the stored `findings` of `variants`."""
        problem_by_title = {variant.title: variant.problem for variant in variants}
        for finding in findings:
            entry = self._entries.get(id(problem_by_title.get(finding["title"])))
            if entry and finding["decision"]:
                finding["decision"]["checks"] |= entry.findings.as_data()

    def evidence(self, variant: Variant, state: State) -> Evidence:
        """Return what the simulator's runs show, once the variant has ended in `state`."""
        entry = self.entry_of(variant.problem)
        with self._lock:
            try:
                return examine(entry, variant.stream, state)
            finally:
                entry.stop()


def _open_checked_store(entry: Entry, use: _SimulatorUse, study_files: list[Path]) -> Store:
    """Return the store whose runs the simulator still gives, which may be a new one."""
    problem = use.problem
    assert problem.simulator
    streams = list(dict.fromkeys(variant.stream for variant in use.variants))
    known_files = [*study_files, *map(Path, problem.simulator["code"])]
    try:
        store = entry.open_store(
            use.root.resolve(), fingerprint_of(problem), streams, problem.goal, known_files
        )
        for variant in use.variants:
            with in_file(use.study.path):
                _try_columns(entry, variant)
    finally:
        entry.stop()
    return store


def _try_columns(entry: Entry, variant: Variant) -> None:
    """If every name in the question is a column, see by one run whether it is an output too."""
    design = doubtful_design(variant.question)
    if design is None:
        return
    source = entry.source(variant.stream)
    is_plain = not variant.settings.asked
    entry.findings.runs += source.try_columns(variant.stream, design, may_be_outputs=is_plain)
    variant.request.check()  # As an output, it may need a δ.


def _simulator_uses(programme: Programme) -> list[_SimulatorUse]:
    uses: dict[int, _SimulatorUse] = {}
    for study in programme.studies:
        for variant in study.variants:
            problem = variant.problem
            if problem.simulator:
                use = uses.setdefault(id(problem), _SimulatorUse(study, problem))
                use.variants.append(variant)
    return list(uses.values())
