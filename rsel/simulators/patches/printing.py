"""What a simulator prints goes to a log, and not over the progress bar."""

import atexit
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

_MOST_A_BATCH, _LARGEST_LOG = 2**20, 2**25
of_thread = threading.local()
_lock = threading.Lock()
_listening: list["Printed"] = []


class Printed:
    """The text of a batch of runs."""

    def __init__(self) -> None:
        self.run: Any = None
        """The run under way, which is named before the first thing that it prints."""
        self._text = io.StringIO()

    def write(self, text: str) -> None:
        if text and self._text.tell() < _MOST_A_BATCH:
            if run := self.run:
                self.run = None
                self._text.write(f"--- design {run.design + 1}, run {run.address.run + 1}\n")
            self._text.write(text)

    def __str__(self) -> str:
        return self._text.getvalue()


class Log:
    """A file that is made once there is something to put in it; by default a temporary one."""

    def __init__(self, path: Path | None = None) -> None:
        self.path, self.is_used = path, False

    def add(self, text: str) -> None:
        with suppress(OSError):  # No run should be lost for want of its log.
            if self.path is None:
                handle, name = tempfile.mkstemp(".log", "rsel-")
                os.close(handle)
                self.path = Path(name)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists() and self.path.stat().st_size > _LARGEST_LOG:
                self.path.replace(self.path.with_name(f"{self.path.name}.old"))
            with self.path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
            self.is_used = True


@contextmanager
def catching(printed: Printed) -> Iterator[None]:
    """Catch what this thread prints; in the main thread, also what libraries and programs do."""
    with ExitStack() as cleanup:
        cleanup.enter_context(_rerouted(printed))
        if threading.current_thread() is threading.main_thread():
            cleanup.enter_context(_descriptors_into(printed))
        yield


class _Switch:
    """Stands in for a standard stream, which other threads go on using."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        (getattr(of_thread, "printed", None) or self.stream).write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _rerouted(printed: Printed) -> Iterator[None]:
    with _lock:
        if not _listening:
            sys.stdout, sys.stderr = _Switch(sys.stdout), _Switch(sys.stderr)
        _listening.append(printed)
    outer, of_thread.printed = getattr(of_thread, "printed", None), printed
    try:
        yield
    finally:
        of_thread.printed = outer
        with _lock:
            _listening.remove(printed)
            for name in () if _listening else ("stdout", "stderr"):
                if isinstance(switch := getattr(sys, name), _Switch):
                    setattr(sys, name, switch.stream)


@cache
def _scratch(process: int) -> IO[bytes]:
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    atexit.register(file.close)
    return file


@contextmanager
def _descriptors_into(printed: Printed) -> Iterator[None]:
    try:
        scratch, saved = _scratch(os.getpid()), {number: os.dup(number) for number in (1, 2)}
    except OSError:  # A process without a console, or without room for temporary files.
        yield
        return
    _flush()
    for number in saved:
        os.dup2(scratch.fileno(), number)
    try:
        yield
    finally:
        _flush()
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)
        if scratch.tell():
            scratch.seek(0)
            printed.run = None
            printed.write(scratch.read(_MOST_A_BATCH).decode(errors="replace"))
            scratch.truncate(scratch.seek(0))


def _flush() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
