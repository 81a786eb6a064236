"""A function given to `select`, with its designs, its cache and its checks."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from rsel.api.request import Request
from rsel.base.hashing import digest
from rsel.decision.evidence import Evidence
from rsel.decision.examination import examine
from rsel.sampling.simulator_source import SimulatedSource
from rsel.sampling.state import State
from rsel.simulators.checks.findings import Findings, counted
from rsel.simulators.checks.inheritance import inherit
from rsel.simulators.checks.keeper import UNREPEATABLE, Keeper
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.checks.stored_runs import SLOW_SECONDS, seconds_a_run
from rsel.simulators.checks.worker_check import WorkerCheck
from rsel.simulators.dispatch import Dispatcher
from rsel.simulators.forms import Calling
from rsel.simulators.function import Function
from rsel.simulators.global_generators import globals_restored
from rsel.simulators.printing import Log
from rsel.simulators.workers import Workers
from rsel.store import released
from rsel.store.archive import Version, changed_parts
from rsel.store.design_keys import Unidentified, identified, is_plain, store_key
from rsel.store.parts import close_writers
from rsel.store.source_files import digests
from rsel.store.survey import Survey


class OwnFunction:
    def __init__(
        self,
        function: Function,
        request: Request,
        workers: Workers | None,
        log: Log | None,
        *,
        verify: bool,
    ) -> None:
        self._function, self._simulate, self._workers = function, function.function, workers
        self._stream, self._goal, self._verify = request.stream, request.goal, verify
        self._experiment = request.experiment(function)
        self._experiment.log = log
        self._dispatcher = Dispatcher(self._experiment, workers)
        self.reruns = Reruns(self._dispatcher)
        self._keeper: Keeper | None = None
        threads = workers.threads if workers else None
        self._worker_check = WorkerCheck(self._experiment, self._set_store_aside, threads)
        self.findings = Findings()

    @contextmanager
    def source(
        self,
        cache: Path | None,
        depends_on: list[Path],
        progress: Callable[[int, int], None] | None,
    ) -> Iterator[SimulatedSource]:
        with ExitStack() as cleanup:
            cleanup.enter_context(globals_restored())
            if self._workers:
                cleanup.callback(self._workers.stop)
                self._prepare_for(self._workers)
            if cache:
                self._open_cache(cache, depends_on, cleanup)
            held = self._keeper.held[self._stream] if self._keeper else None
            self._held = held or self._experiment.held(self._stream)
            yield SimulatedSource(self._dispatcher, self._held, progress)

    def evidence(self, state: State) -> Evidence:
        verify, check = self._verify and state.stopped != "interrupted", self._worker_check
        chosen = int(state.designs[state.selected]) if state.selected >= 0 else 0
        if self._keeper and verify:
            self._keeper.confirm()
        is_quick = (seconds_a_run(self._held.notes) or 0) < SLOW_SECONDS
        run = self._experiment.run(self._stream, chosen, 0)
        if check.matched and verify and is_quick and chosen and self._held.has(*run.place):
            size = self._experiment.simulator.batch or 1
            check.compare(run, self._held.selected_outputs(run.place, size))
        if not check.repeats:
            self.findings.notice(UNREPEATABLE)
        elif check.matched:
            runs = counted(check.matched, "run")
            self.findings.lines.append(
                f"{runs} of the workers made again here, with the same results."
            )
        store = self._keeper.store if self._keeper else None
        evidence = examine(
            self.reruns, self._held, self._stream, store, self.findings, verify=verify
        )
        self.findings.runs += check.reruns.count
        return evidence

    def _prepare_for(self, workers: Workers) -> None:
        if isinstance(workers.executor, ThreadPoolExecutor):
            return
        objects = [design for design in self._experiment.arguments if not is_plain(design)]
        self._experiment.bindings = Survey([self._simulate, *objects[:100]], "", "objects").bindings
        if self._verify:
            self._dispatcher.on_first_run = self._worker_check.compare

    def _open_cache(self, root: Path, depends_on: list[Path], cleanup: ExitStack) -> None:
        experiment, simulate = self._experiment, self._simulate
        try:
            survey = identified(simulate, "simulate")
            experiment.keys = list(map(store_key, experiment.arguments, experiment.identities))
        except Unidentified as cause:
            self.findings.notice(
                f"No runs are cached: {cause}, so a change to it would go unseen. Keep plain data "
                "there, or open it inside the function."
            )
            return
        batch, folder = experiment.simulator.batch, Path.cwd()
        inputs = {f"depends_on {k}": v for k, v in digests(depends_on, folder).items()}
        if (named := self._function.calling._replace(spare=())) != Calling():
            inputs["how it is called"] = digest(named)
        version = Version(
            getattr(simulate, "__qualname__", type(simulate).__qualname__),
            survey.parts | inputs | {"the batch size": digest(batch)},
            partial(released.function_store, simulate, batch, depends_on),
        )
        # The survey has read their code, so an edit to a comment in them is no reason to look.
        apart = {Path(function.__code__.co_filename) for function in survey.functions}
        apart.update(Path(name) for name in sys.argv[:1] if name.endswith(".py"))
        keeper = Keeper(
            self.reruns, version, [self._stream], self._goal, folder, apart, verify=self._verify
        )
        keeper.findings, self._keeper = self.findings, keeper
        cleanup.callback(close_writers, root)
        store = keeper.open(root)
        cleanup.callback(
            lambda: store.extend(
                "changing", set(changed_parts(survey.parts, Survey(simulate, "simulate").parts))
            )
        )
        inherit(self.reruns, keeper.held[self._stream], self._stream, self.findings, self._verify)

    def _set_store_aside(self) -> None:
        if self._keeper:
            self._keeper.set_aside()
