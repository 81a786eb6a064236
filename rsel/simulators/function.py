"""A simulator that is a Python function."""

import faulthandler
import importlib.util
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from rsel.base.hashing import content_digest
from rsel.simulators.addresses import Address, Generators
from rsel.simulators.base import RunFailed, Simulator, overdue
from rsel.store.fingerprints import local_modules
from rsel.tables.designs import Row

_GRACE_SECONDS = 5


@dataclass(frozen=True, kw_only=True)
class Function(Simulator):
    function: Callable[..., Any]

    def call(self, design: Any, address: Address, generators: Generators) -> Any:
        rng = generators.at(address)
        design = Row(design) if type(design) is Row else design  # A run must not alter the next.
        arguments = (design, rng) if self.batch is None else (design, rng, self.batch)
        try:
            if self.timeout is None:
                return self.function(*arguments)
            with _time_limit(self.timeout):
                return self.function(*arguments)
        except _Overdue:
            raise RunFailed(overdue(self.timeout)) from None
        except RunFailed:
            raise
        except (Exception, SystemExit) as error:
            raise RunFailed(f"it raised {_describe(error)}") from error


@dataclass(frozen=True)
class FunctionInFile:
    """A function that each worker loads for itself, and runs in the study's folder."""

    path: Path
    name: str
    folder: Path
    content: str
    """The file's digest when the run was planned."""
    fingerprint: str
    """It also covers the file's helpers, so that a long-lived worker loads their edits."""

    def __call__(self, *arguments: Any) -> Any:
        return _load(self)(*arguments)


@cache
def _load(place: FunctionInFile) -> Callable[..., Any]:
    source = place.path.read_bytes()
    if content_digest(source) != place.content:
        raise RunFailed(f"{place.path.name} was edited during the run; run again to use the edit")
    os.chdir(place.folder)
    sys.path.insert(0, str(place.path.parent))
    # Python's bytecode cache misses an edit of the same size within a second.
    sys.dont_write_bytecode = True
    helpers = {str(file) for file in local_modules(place.path)}
    for name, module in list(sys.modules.items()):
        if getattr(module, "__file__", None) in helpers and name.split(".")[0] != "rsel":
            del sys.modules[name]
    name = place.path.stem if place.path.stem not in sys.modules else f"_{place.content}"
    spec = importlib.util.spec_from_file_location(name, place.path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(source, place.path, "exec"), module.__dict__)
    return getattr(module, place.name)


def _describe(error: BaseException) -> str:
    """The error, and the innermost line that raised it outside rsel and other libraries."""
    text = "".join(traceback.format_exception_only(error)).strip()[:1000]
    while error.__cause__ and error.__cause__.__traceback__:
        error = error.__cause__
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    if not own:
        return text
    return f"{text}\n    in {Path(own[-1].filename).name}, line {own[-1].lineno}: {own[-1].line}"


class _Overdue(BaseException):
    """Not an Exception, so that a simulator's own handlers let it through."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    def ring(*_: Any) -> None:
        raise _Overdue

    if threading.current_thread() is not threading.main_thread():
        raise RunFailed("a timeout needs workers that are processes; remove problem.timeout")
    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    with Path(os.devnull).open("w") as nowhere:
        # Compiled code never sees the alarm, so end its process a little later.
        faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True, file=nowhere)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            faulthandler.cancel_dump_traceback_later()
