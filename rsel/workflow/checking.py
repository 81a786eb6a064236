"""The checks on a study's own simulators: before its stages, and again before its results."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rsel.base.files import OBSERVATIONS
from rsel.decision.evidence import Evidence
from rsel.decision.examination import examine
from rsel.models.streams import Stream
from rsel.questions.posing import doubtful_design
from rsel.sampling.simulator_source import SimulatedSource
from rsel.simulators.checks.keeper import Keeper
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.dispatch import Dispatcher
from rsel.simulators.workers import Workers
from rsel.store.archive import Store, stores_of
from rsel.study.loading import Programme, Study, in_file
from rsel.study.problem import Problem
from rsel.study.simulator import experiment_of, version_of
from rsel.study.variants import Variant

T = TypeVar("T")
WorkersFor = Callable[[Study, bool], Workers]
"""Gives a study's workers; it is told whether the runs are known to be quick."""


def assume_last_stores(programme: Programme) -> None:
    """For a look that makes no run: take each simulator's last store to be still good."""
    for _, problem, _ in _simulated(programme):
        if stores := stores_of(OBSERVATIONS, version_of(problem)):
            problem.use_store(stores[0])


class Checks:
    """Ties each of the user's simulators to a store that has passed its checks."""

    def __init__(self, programme: Programme, workers_for: WorkersFor) -> None:
        self._keepers: dict[int, Keeper] = {}
        self._lock = threading.Lock()
        for study, problem, streams in _simulated(programme):
            assert problem.simulator
            stores = stores_of(OBSERVATIONS, version_of(problem))
            is_quick = bool(stores and stores[0].about.get("quick"))
            dispatcher = Dispatcher(experiment_of(problem), workers_for(study, is_quick))
            folder = study.path.parent
            keeper = Keeper(
                Reruns(dispatcher),
                version_of(problem),
                streams,
                problem.goal,
                folder.resolve(),
                [*programme.files, *map(Path, problem.simulator["code"])],
                verify=problem.simulator["verify"],
            )
            self._keepers[id(problem)] = keeper
            problem.use_store(_then_stopped(dispatcher, partial(_opened, keeper, study, problem)))

    @property
    def notices(self) -> list[str]:
        return [notice for keeper in self._keepers.values() for notice in keeper.findings.notices]

    def keeper_of(self, problem: Problem) -> Keeper:
        return self._keepers[id(problem)]

    def bring_up_to_date(self, findings: list[dict[str, Any]], variants: list[Variant]) -> None:
        """Put this run's checks into the stored `findings` of `variants`."""
        by_title = {variant.title: variant.problem for variant in variants}
        for each in findings:
            keeper = self._keepers.get(id(by_title.get(each["title"])))
            if keeper and each["decision"]:
                each["decision"]["checks"] |= keeper.findings.as_data() | {
                    "runs": keeper.reruns.count
                }

    def evidence(self, variant: Variant) -> Evidence:
        keeper, stream = self._keepers[id(variant.problem)], variant.stream

        def examined() -> Evidence:
            keeper.confirm()
            held = keeper.held[stream]
            held.refresh()
            return examine(
                keeper.reruns, held, stream, keeper.store, keeper.findings, verify=keeper.verify
            )

        with self._lock:
            return _then_stopped(keeper.reruns.dispatcher, examined)


def _opened(keeper: Keeper, study: Study, problem: Problem) -> Store:
    store = keeper.open(OBSERVATIONS.resolve())
    for variant in (variant for variant in study.variants if variant.problem is problem):
        if (design := doubtful_design(variant.question)) is not None:
            source = SimulatedSource(keeper.reruns.dispatcher, keeper.held[variant.stream])
            with in_file(study.path):
                keeper.reruns.count += source.try_columns(
                    variant.stream, design, may_be_outputs=not variant.settings.asked
                )
                variant.stages  # noqa: B018  # As an output, it may need a delta.
    return store


def _simulated(programme: Programme) -> list[tuple[Study, Problem, list[Stream]]]:
    found: dict[int, tuple[Study, Problem, list[Stream]]] = {}
    for study in programme.studies:
        for variant in (variant for variant in study.variants if variant.problem.simulator):
            *_, streams = found.setdefault(id(variant.problem), (study, variant.problem, []))
            streams += [variant.stream] * (variant.stream not in streams)
    return list(found.values())


def _then_stopped(dispatcher: Dispatcher, check: Callable[[], T]) -> T:
    try:
        return check()
    finally:
        assert dispatcher.workers
        dispatcher.workers.stop()
