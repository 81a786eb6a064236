"""Catching what a simulator prints, so that it goes to a log and not over the progress bar."""

import atexit
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from typing import IO, Any

from rsel.simulators.patches.patch import Patch, this_thread

_MOST_A_BATCH = 2**20
# The threads that rsel starts through these print nothing to the standard streams.
_OWN_THREADS = ("rsel", "rich", "loky", "QueueFeederThread")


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


@contextmanager
def catching(printed: Printed) -> Iterator[None]:
    """Catch what this thread prints; if it has no company, also what libraries and programs do."""
    outer = this_thread.printed
    with _switches, _descriptors_into(printed) if not outer and is_alone() else nullcontext():
        this_thread.printed = printed
        try:
            yield
        finally:
            this_thread.printed = outer


def is_alone() -> bool:
    """Whether the process has no other thread of the user's."""
    return all(
        thread is threading.current_thread()
        or thread.name.startswith(_OWN_THREADS)
        or type(thread).__module__.startswith(_OWN_THREADS)
        for thread in threading.enumerate()
    )


class _Switch:
    """Stands in for a standard stream, which other threads go on using."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        # Without a console the stream is None, and what other threads print is dropped.
        self._target = stream or io.StringIO()

    def write(self, text: str) -> int:
        if target := this_thread.printed or self.stream:
            target.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, name)


def _install(undo: ExitStack) -> None:
    def put_back(name: str) -> None:
        if isinstance(switch := getattr(sys, name), _Switch):  # Else someone has replaced it.
            setattr(sys, name, switch.stream)

    for name in ("stdout", "stderr"):
        setattr(sys, name, _Switch(getattr(sys, name)))
        undo.callback(put_back, name)


_switches = Patch(_install)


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
