"""A simulator that is a Python function."""

import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rsel.simulators.addresses import Address, Generators
from rsel.simulators.base import Call, Caller, RunFailed, Simulator, overdue
from rsel.simulators.design_copies import DesignCopies
from rsel.simulators.global_generators import GlobalSeeding
from rsel.simulators.literal_seeds import literal_seed_in
from rsel.simulators.model_file import ModelFile
from rsel.simulators.time_limit import Overdue, time_limit
from rsel.simulators.watching import Watch
from rsel.store.code import is_library
from rsel.store.survey import Survey


@dataclass(frozen=True, kw_only=True)
class Function(Simulator):
    function: Callable[..., Any] | ModelFile
    folder: Path | None = None
    """Where each run starts; by default, wherever its process is at first."""

    def start(self) -> Caller:
        return _FunctionCaller(self)


class _FunctionCaller(Caller):
    def __init__(self, simulator: Function) -> None:
        super().__init__(simulator)
        self._given, self._folder = simulator.function, str(simulator.folder or Path.cwd())
        self._file = self._given if isinstance(self._given, ModelFile) else None
        self._seeding = GlobalSeeding()
        self._sizes = () if simulator.batch is None else (simulator.batch,)

    def for_batch(self) -> Call:
        self._enter_folder()
        attempt = partial(self._attempt, Generators(), DesignCopies(self._survey.objects))
        return partial(self._seeding.run, attempt)

    @cached_property
    def _function(self) -> Any:
        return self._guarded(self._file.load, ()) if self._file else self._given

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self._function, "simulate", "objects")

    @cached_property
    def _literal_seed(self) -> str | None:
        return literal_seed_in(self._survey.functions)

    def _attempt(
        self,
        generators: Generators,
        copies: DesignCopies,
        design: Any,
        address: Address,
        watch: Watch | None,
    ) -> Any:
        arguments = (copies.of(design), generators.at(address), *self._sizes)
        try:
            if watch is None:
                returned = self._guarded(self._function, arguments)
            else:
                own = [*self._survey.generators, *copies.generators_in(design)]
                with watch.over_a_function(Path(self._folder), own):
                    returned = self._guarded(self._function, arguments)
                self._describe(watch, generators)
        finally:
            self._enter_folder()
        copies.require_unaltered(design, address.run // (self.simulator.batch or 1))
        if self._file:
            self._file.code.require_unedited()
        return returned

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

    def _guarded(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        timeout = self.simulator.timeout
        try:
            if timeout is None:
                return function(*arguments)
            with time_limit(timeout):
                return function(*arguments)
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
