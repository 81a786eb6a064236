"""A simulator that is a Python function."""

import os
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rsel.simulators.addresses import Address, Generators
from rsel.simulators.calling.design_copies import DesignCopies
from rsel.simulators.calling.fitting import fitted
from rsel.simulators.calling.interface import Call, Caller, Simulator, overdue
from rsel.simulators.calling.literal_seeds import literal_seed_in
from rsel.simulators.calling.model_file import ModelFile
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.signatures import Calling, Form, forms_of
from rsel.simulators.calling.watch import Watch
from rsel.simulators.patches.global_generators import GlobalSeeding, seed_globals
from rsel.simulators.patches.time_limit import Overdue, within
from rsel.store.identity.code import is_library
from rsel.store.identity.object_graph import ATOMS, ObjectGraph


@dataclass(frozen=True, kw_only=True)
class Function(Simulator):
    function: Callable[..., Any] | ModelFile
    folder: Path | None = None
    """Where each run starts; by default, wherever its process is at first."""
    calling: Calling = field(default_factory=Calling)

    def start(self) -> Caller:
        return _FunctionCaller(self)


class _FunctionCaller(Caller):
    def __init__(self, simulator: Function) -> None:
        super().__init__(simulator)
        self._given, self._folder = simulator.function, str(simulator.folder or Path.cwd())
        self._file = self._given if isinstance(self._given, ModelFile) else None
        self._seeding = GlobalSeeding()
        self._sizes = () if simulator.batch is None else (simulator.batch,)
        self._calling = simulator.calling
        self._forms: dict[tuple[Any, ...], Form] = {}
        """By the designs' columns, in which scenarios may differ."""

    def for_batch(self) -> Call:
        self._enter_folder()
        attempt = partial(self._attempt, Generators(), DesignCopies(self._graph.objects))
        return partial(self._seeding.run, attempt)

    @cached_property
    def _function(self) -> Any:
        return self._guarded(self._file.load, (), {}) if self._file else self._given

    @cached_property
    def _graph(self) -> ObjectGraph:
        return ObjectGraph(self._function, "simulate", "objects")

    @cached_property
    def _literal_seed(self) -> str | None:
        return literal_seed_in(self._graph.functions)

    def _attempt(
        self,
        generators: Generators,
        copies: DesignCopies,
        design: Any,
        address: Address,
        watch: Watch | None,
    ) -> Any:
        columns = () if type(design) in ATOMS or not isinstance(design, Mapping) else tuple(design)
        if form := self._forms.get(columns):
            returned = self._run(
                generators, copies, design, address, watch, form, copies.of(design)
            )
        else:
            forms = [Form()] if self._sizes else forms_of(self._function, design, self._calling)

            def attempt(form: Form, given: Any) -> Any:
                if form is not forms[0]:  # An earlier try may have drawn.
                    seed_globals(address)
                return self._run(generators, copies, design, address, watch, form, given)

            form, returned = fitted(forms, partial(copies.of, design), attempt)
            self._forms[columns] = form
        if watch and self.runs_made == 0:
            name = self._file.name if self._file else getattr(self._function, "__name__", "")
            watch.called = form.shown(name if name.isidentifier() else "f")
        copies.require_unaltered(design, address.run // (self.simulator.batch or 1))
        if self._file:
            self._file.code.require_unedited()
        return returned

    def _run(
        self,
        generators: Generators,
        copies: DesignCopies,
        design: Any,
        address: Address,
        watch: Watch | None,
        form: Form,
        given: Any,
    ) -> Any:
        arguments, keywords = form.arguments(given, generators.at(address), address)
        try:
            if watch is None:
                return self._guarded(self._function, arguments + self._sizes, keywords)
            own = [*self._graph.generators, *copies.generators_in(design)]
            with watch.over_a_function(Path(self._folder), own):
                returned = self._guarded(self._function, arguments + self._sizes, keywords)
            self._describe(watch, generators)
            return returned
        finally:
            self._enter_folder()

    def _describe(self, watch: Watch, generators: Generators) -> None:
        if generators.were_used:
            watch.drew.add("rng")
        elif not watch.seeds:
            watch.literal_seed = self._literal_seed
        if self._file and self.runs_made == 0:
            watch.read |= self._file.read_on_import

    def _enter_folder(self) -> None:
        try:
            if os.getcwd() == self._folder:  # noqa: PTH109  # Five times as fast.
                return
        except FileNotFoundError:  # The run ended in a folder that it removed.
            pass
        os.chdir(self._folder)

    def _guarded(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        timeout = self.simulator.timeout
        try:
            if timeout is None:
                return function(*arguments, **keywords)
            return within(timeout, partial(function, *arguments, **keywords))
        except Overdue:
            raise RunFailed(overdue(timeout)) from None
        except RunFailed:
            raise
        except (Exception, SystemExit) as error:
            raise RunFailed(f"it raised {_describe(error)}") from error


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
