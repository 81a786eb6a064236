"""A user's simulator: a Python function or a program."""

import faulthandler
import importlib.util
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rsel.base.errors import brief
from rsel.base.hashing import content_digest
from rsel.sampling.addresses import Address, Generators, program_seed
from rsel.sampling.designs import Row
from rsel.sampling.fingerprints import local_modules

Output = float | dict[str, Any]
PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}\"':$]+)\}")
_GRACE_SECONDS = 5


class RunFailed(Exception):
    """What went wrong in a run, in the simulator's own words."""


@dataclass(frozen=True, kw_only=True)
class Simulator(ABC):
    batch: int | None = None
    """How many observations a call gives, in the batch form."""
    timeout: float | None = None
    retries: int = 0

    @abstractmethod
    def call(self, design: Any, address: Address, generators: Generators) -> Any: ...

    def seed_of(self, address: Address) -> str:
        return f"seed {address.seed}"

    def run(self, design: Any, address: Address, generators: Generators) -> list[Output]:
        """The outputs of one call, as plain numbers or mappings."""
        for _ in range(self.retries):
            with suppress(RunFailed):
                return self._outputs(self.call(design, address, generators))
        returned = self.call(design, address, generators)
        return [returned] if type(returned) is float and not self.batch else self._outputs(returned)

    def _outputs(self, returned: Any) -> list[Output]:
        if self.batch is None:
            return [_plain(returned)]
        try:
            if hasattr(returned, "keys"):
                names = list(returned.keys())
                rows = zip(*(returned[name] for name in names), strict=True)
                returned = [dict(zip(names, row, strict=True)) for row in rows]
            if len(returned) == self.batch:
                return [_plain(output) for output in returned]
        except (TypeError, ValueError):
            pass
        raise RunFailed(f"it returned {brief(returned)}, not a batch of {self.batch} values")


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


@dataclass(frozen=True, kw_only=True)
class Command(Simulator):
    arguments: tuple[str, ...]
    folder: Path

    def seed_of(self, address: Address) -> str:
        return f"seed {program_seed(address)}"

    def call(self, design: Any, address: Address, generators: Generators) -> Any:
        values = Row(design, seed=program_seed(address))
        arguments = [
            PLACEHOLDER.sub(
                lambda match: _word(values[match[1]]) if match[1] else match[0][0], text
            )
            for text in self.arguments
        ]
        try:
            return _last_line(self._execute(arguments))
        except RunFailed as failure:
            raise RunFailed(f"{failure}\n  The command was: {shlex.join(arguments)}") from None

    def _execute(self, arguments: list[str]) -> str:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8-sig",
                errors="replace",
            )
        except OSError as error:
            raise RunFailed(f"it could not be started ({error.strerror})") from None
        with process:
            try:
                printed, complaints = process.communicate(timeout=self.timeout)
            except subprocess.TimeoutExpired:
                kill_descendants(process.pid)
                process.kill()
                raise RunFailed(overdue(self.timeout)) from None
        if code := process.returncode:
            ending = f"exited with status {code}" if code > 0 else f"was ended by signal {-code}"
            last_words = (complaints.strip() or printed.strip()).splitlines()[-5:]
            raise RunFailed("\n    ".join([f"it {ending}", *(line[:300] for line in last_words)]))
        return printed


def overdue(timeout: float | None) -> str:
    return f"it passed the timeout of {timeout:g} s; mend it, or raise problem.timeout"


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _last_line(printed: str) -> Any:
    line = (printed.strip().splitlines() or [""])[-1].strip()
    try:
        return json.loads(line) if line.startswith("{") else float(line)
    except ValueError:
        raise RunFailed(f"its last line was {brief(line)}, not a number or a JSON object") from None


def _plain(output: Any) -> Output:
    if isinstance(output, float) or _is_number(output):
        return float(output)
    if isinstance(output, Mapping) or hasattr(output, "to_dict"):
        return {str(name): float(v) if _is_number(v) else str(v) for name, v in output.items()}
    raise RunFailed(f"it returned {brief(output)}, not a number or a mapping of numbers")


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal"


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
