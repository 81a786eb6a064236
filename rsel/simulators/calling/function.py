"""A simulator that is a Python function."""

import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from rsel.simulators.addresses import Address, Generators
from rsel.simulators.calling.carried_variables import carried
from rsel.simulators.calling.design_copies import DesignCopies
from rsel.simulators.calling.form_finder import fitted
from rsel.simulators.calling.interface import Call, Caller, Simulator, overdue
from rsel.simulators.calling.literal_seeds import literal_seed_in
from rsel.simulators.calling.model_file import ModelFile
from rsel.simulators.calling.return_values import NotSent, RunFailed
from rsel.simulators.calling.signatures import Calling, Form, readings_of
from rsel.simulators.calling.watch import Watch
from rsel.simulators.patches.global_generators import is_numba_loaded
from rsel.simulators.patches.printing import has_other_user_threads
from rsel.simulators.patches.time_limit import TimedOut, call_with_timeout
from rsel.simulators.patches.tracing import Trace
from rsel.simulators.patches.turns import Turns, preserving_process_state
from rsel.store.identity.code import is_library
from rsel.store.identity.object_graph import ATOMS, ObjectGraph, changed_parts

# What a model's file draws as it is imported is the same in every worker.
_IMPORT = Address(0, 0, True, "", -1)


@dataclass(frozen=True, kw_only=True)
class Function(Simulator):
    """A user's Python function, given as an object or by its file."""

    function: Callable[..., Any] | ModelFile
    calling: Calling = field(default_factory=Calling)

    def start(self) -> Caller:
        return _FunctionCaller(self)


class _FunctionCaller(Caller):
    def __init__(self, simulator: Function) -> None:
        super().__init__(simulator)
        self._function: Any = simulator.function
        self._file = simulator.function if isinstance(simulator.function, ModelFile) else None
        self._turns = Turns(str(simulator.folder) if simulator.folder else None)
        self._folder = simulator.folder or Path.cwd()
        self._sizes = () if simulator.batch is None else (simulator.batch,)
        self._calling, self._loading = simulator.calling, threading.Lock()
        self._forms: dict[tuple[Any, ...], Form] = {}
        """By the designs' columns, in which scenarios may differ."""
        self._graph: ObjectGraph
        self._literal_seed: str | None = None
        self._last_seeds: dict[str, set[str]] = {}
        self._seems_deterministic = False

    @contextmanager
    def for_batch(self) -> Iterator[Call]:
        with preserving_process_state():
            with self._loading:
                if not hasattr(self, "_graph"):
                    self._load()
            yield partial(self._call, Generators(), DesignCopies(self._graph.objects))

    def _load(self) -> None:
        if self._file:
            load = partial(self._guarded, self._file.load)
            self._function = Turns(self._turns.folder).run(load, _IMPORT, None)
        self._graph = ObjectGraph(self._function, "simulate", "objects")
        self._literal_seed = literal_seed_in(self._graph.functions)

    def _call(
        self,
        generators: Generators,
        copies: DesignCopies,
        design: Any,
        address: Address,
        watch: Watch | None,
    ) -> Any:
        names_changes = watch and (watch.probe.names_changes if watch.probe else not self.runs_made)
        before = self._variables() if names_changes and self.runs_made else self._graph.parts
        columns = () if type(design) in ATOMS or not isinstance(design, Mapping) else tuple(design)
        run = partial(self._run, generators, copies, design, address, watch)
        if form := self._forms.get(columns):
            returned = self._turns.run(partial(run, form), address, watch)
        else:
            form, returned = self._first_run(run, generators, design, address, watch)
            self._forms[columns] = form
        if watch:
            self._describe(watch, generators, form, returned)
            if names_changes:
                changed = changed_parts(before, self._variables())
                generators_made = {name for name, _ in self._graph.generators}
                watch.facts["changed"] = [n for n in changed if n not in generators_made][:20]
                if watch.tape:
                    watch.facts["carried"] = carried(watch.facts["changed"], self._graph.functions)
        copies.require_unaltered(design, address.run // (self.simulator.batch or 1))
        if self._file:
            self._file.code.require_unedited()
        return returned

    def _first_run(
        self,
        run: Callable[..., Any],
        generators: Generators,
        design: Any,
        address: Address,
        watch: Watch | None,
    ) -> tuple[Form, Any]:
        """Find the form in which the function is called."""

        def attempt(form: Form, wrap: Callable[..., Any]) -> Any:
            had_numba = is_numba_loaded()
            returned = self._turns.run(partial(run, form, wrap), address, watch)
            if is_numba_loaded() and not had_numba:  # Its generator was not there to be seeded.
                return attempt(form, wrap)
            return returned

        readings = [[Form()]] if self._sizes else readings_of(self._function, design, self._calling)
        return fitted(readings, attempt, lambda: generators.were_used)

    def _run(
        self,
        generators: Generators,
        copies: DesignCopies,
        design: Any,
        address: Address,
        watch: Watch | None,
        form: Form,
        wrap: Callable[..., Any] | None = None,
    ) -> Any:
        given, rng = copies.of(design), generators.at(address)
        if wrap:
            given, rng = wrap(given, rng)
        arguments, keywords = form.arguments(given, rng, address)
        call = partial(self._function, *arguments, *self._sizes, **keywords)
        if watch is None:
            return self._guarded(call)
        lasting = [*self._graph.generators, *copies.generators_in(design)]
        if self._seems_deterministic or (watch.probe and watch.probe.traces):
            call = partial(_traced, call, watch, self._graph)
        with watch.over_a_function(self._folder, lasting):
            return self._guarded(call)

    def _variables(self) -> dict[str, str]:
        """A digest of each variable that the function can reach, as it is now."""
        with suppress(RuntimeError):  # Another thread's run is changing one.
            self._graph = ObjectGraph(self._function, "simulate", "objects")
        return self._graph.parts

    def _describe(self, watch: Watch, generators: Generators, form: Form, returned: Any) -> None:
        if generators.were_used:
            watch.drew.add("rng")
        elif not watch.seeds:
            watch.facts["literal_seed"] = self._literal_seed
        if watch.probe and "global" in watch.drew:
            watch.facts["among_threads"] = has_other_user_threads()
        # Tracing slows a run, so it is kept for those that follow one in which nothing was drawn.
        is_still = watch.seeds == self._last_seeds if watch.seeds else not watch.drew
        self._seems_deterministic = is_still and not ("rng" in watch.drew or watch.streams)
        self._last_seeds = watch.seeds
        if self.runs_made == 0:
            name = self._file.name if self._file else getattr(self._function, "__name__", "")
            numbered = "; its outputs are numbered from 0" * (type(returned) is tuple)
            watch.facts["called"] = form.shown(name if name.isidentifier() else "f") + numbered
            watch.read |= self._file.read_on_import if self._file else {}

    def _guarded(self, call: Callable[[], Any]) -> Any:
        timeout = self.simulator.timeout
        try:
            return call() if timeout is None else call_with_timeout(timeout, call)
        except TimedOut:
            raise RunFailed(overdue(timeout)) from None
        except NotSent as missing:
            raise RunFailed(str(missing)) from None
        except RunFailed:
            raise
        except (Exception, SystemExit) as error:
            raise RunFailed(f"it raised {_describe(error)}") from error


def _traced(call: Callable[[], Any], watch: Watch, graph: ObjectGraph) -> Any:
    trace = Trace(graph.objects.values())
    with trace.following():
        returned = call()
    watch.facts["through"] = trace.through
    if trace.drew and not watch.seeds:
        watch.drew.add("own")
    return returned


def _describe(error: BaseException) -> str:
    """The error, and the innermost line that raised it outside rsel and other libraries."""
    text = "".join(traceback.format_exception_only(error)).strip()[:1000]
    while error.__cause__ and error.__cause__.__traceback__:
        error = error.__cause__
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    own = [frame for frame in frames if not is_library(frame.filename)] or frames
    if not own:
        return text
    return f"{text}\n    in {Path(own[-1].filename).name}, line {own[-1].lineno}: {own[-1].line}"
