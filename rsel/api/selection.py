"""`rsel.Selection`: a procedure that asks for its runs, for simulators that rsel cannot call."""

import os
import warnings
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from rsel.api.result import Result
from rsel.api.selection_request import SelectionRequest
from rsel.base import limits
from rsel.base.errors import RselError, RselWarning, brief
from rsel.decision.simulator_evidence import examine_told
from rsel.sampling.state import State
from rsel.simulators.addresses import program_seed
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.ask_and_tell import AskTellDispatcher, ExternalSimulator
from rsel.simulators.running.batches import PlannedRun
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.identity.design_keys import Unidentified
from rsel.store.run_files import close_writers
from rsel.store.stores import Fingerprint, Store, stores_of

_VERSION = Fingerprint("ask and tell", {"how it is called": "ask and tell"}, lambda: "")


@dataclass(frozen=True)
class Run:
    """A run to make. It can be pickled, and its `id` can stand for it."""

    id: str
    """A text that names it, also in another process."""
    design: Any = field(compare=False)
    """An element of `designs`; for scenarios, the one whose key is `name`."""
    seed: int
    """From 1 to 2³¹ − 2. No other run of the design gets it."""
    name: str | None = None
    """Its scenario's."""


class Selection:
    """Select among `designs` with runs that you make yourself: `ask` for them, and `tell` them.

    It takes the arguments of `select`, but for those on calling a simulator. With `cache`, a
    folder for this simulator alone, every run is kept as it is told, and a new process goes on
    where the last one stopped.

    >>> import random
    >>> selection = Selection([3.0, 1.0, 2.0], goal="min", delta=0.5)
    >>> while runs := selection.ask():
    ...     for run in runs:
    ...         selection.tell(run, random.Random(run.seed).gauss(run.design, 1))
    >>> selection.result.best
    1.0
    """

    def __init__(
        self,
        designs: Iterable[Any],
        *,
        cache: str | os.PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        self._request = request = SelectionRequest(designs, settings)
        experiment = request.experiment(ExternalSimulator())
        if cache:
            _open_cache(experiment, cache)
        self._experiment, self._loaded = experiment, experiment.load_runs(request.stream)
        self._asker = AskTellDispatcher(experiment, self._loaded)
        self._result: Result | None = None
        source = SimulatedSource(self._asker, self._loaded)
        source.at_once = limits.SAMPLES_UNASKED
        self._warnings: list[str] = []
        self._asker.task = partial(_decide, request, source, self._warnings)
        weakref.finalize(self, _close, self._asker, experiment.store)

    def ask(self) -> list[Run]:
        """The runs that are needed next and have not been told; none once it is decided."""
        calls = self._asker.waiting()
        while self._warnings:
            warnings.warn(self._warnings.pop(), RselWarning, stacklevel=2)
        return list(map(self._run, calls))

    def tell(self, run: Run | str, outputs: Any) -> None:
        """Give the result of a run that was asked for: a number, or a mapping of them."""
        name = run.id if isinstance(run, Run) else run
        if not isinstance(name, str):
            raise RselError(f"tell: takes a run from ask(), or its id (got {brief(run)})")
        self._asker.tell(name, outputs)

    @property
    def result(self) -> Result:
        """The decision, once `ask` gives no more runs."""
        if waiting := self._asker.waiting():
            raise RselError(f"result: {len(waiting):,} runs are still to be told; ask() gives them")
        if self._result is None:
            state = self._asker.outcome
            evidence = examine_told(self._experiment, self._loaded, state, self._asker.told)
            decision = self._request.decision(state, evidence)
            for warning in decision.warnings:
                warnings.warn(warning, RselWarning, stacklevel=2)
            self._result = self._request.result(decision)
        return self._result

    def _run(self, call: PlannedRun) -> Run:
        names = self._request.designs.names
        seed, name = program_seed(call.address), names[call.design] if names else None
        return Run(self._asker.id_of(call), call.argument, seed, name)


def _decide(request: SelectionRequest, source: SimulatedSource, heard: list[str]) -> State:
    """Apart from the selection, so that its thread does not keep that alive."""
    request.try_columns(source)
    return request.run(source, lambda kind, text: heard.extend([text] * (kind == "warning")))


def _open_cache(experiment: Experiment, cache: Any) -> None:
    if not isinstance(cache, str | os.PathLike):
        raise RselError(
            "cache: name a folder for this simulator alone, as rsel cannot tell it from others"
        )
    try:
        experiment.use_store_keys()
    except Unidentified as cause:
        raise RselError(f"cache: {cause}; use plain data as designs") from None
    root = Path(cache).resolve()
    experiment.store = (stores_of(root, _VERSION) or [Store.create(root, _VERSION)])[0].path


def _close(asker: AskTellDispatcher, store: Path | None) -> None:
    asker.abandon()
    if store:
        close_writers(store)
