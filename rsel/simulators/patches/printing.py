"""Capturing what a simulator prints, so that it goes to a log and not over the progress bar.

Python code prints through `sys.stdout` and `sys.stderr`, which can be captured thread by thread.
Compiled code and child programs write to the file descriptors, which all threads share.
"""

import atexit
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import IO, Any

from rsel.simulators import tuning
from rsel.simulators.patches.patch import Patch, this_thread

# The threads that rsel starts through these print nothing to the standard streams.
_RSEL_THREAD_PREFIXES = ("rsel", "rich", "loky", "QueueFeederThread")
_STANDARD_DESCRIPTORS = (1, 2)


class CapturedOutput:
    """The text that a batch of runs printed, with a heading before each run's part."""

    def __init__(self) -> None:
        self.unannounced_run: Any = None
        """The `PlannedRun` under way, until it prints something and so gets its heading."""
        self._text = io.StringIO()

    def write(self, text: str) -> None:
        if not text or self._text.tell() >= tuning.MOST_CAPTURED_OUTPUT:
            return
        run = self.unannounced_run
        if run:
            self.unannounced_run = None
            self._text.write(f"--- design {run.design + 1}, run {run.address.run + 1}\n")
        self._text.write(text)

    def __str__(self) -> str:
        return self._text.getvalue()


@contextmanager
def capturing(captured: CapturedOutput) -> Iterator[None]:
    """Capture what this thread prints.

    What compiled code and child programs print is captured too, unless the user has other threads,
    whose output would be taken with it.
    """
    outer_capture = this_thread.captured_output
    with ExitStack() as stack:
        stack.enter_context(_stream_proxies)
        if not outer_capture and not has_other_user_threads():
            stack.enter_context(_capturing_descriptors(captured))
        this_thread.captured_output = captured
        try:
            yield
        finally:
            this_thread.captured_output = outer_capture


def has_other_user_threads() -> bool:
    """Return whether the process has a thread, besides this one, that rsel did not start."""
    for thread in threading.enumerate():
        if thread is threading.current_thread():
            continue
        if thread.name.startswith(_RSEL_THREAD_PREFIXES):
            continue
        if not type(thread).__module__.startswith(_RSEL_THREAD_PREFIXES):
            return True
    return False


class _StreamProxy:
    """A stand-in for a standard stream. It diverts the text of the threads that are capturing."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        # Without a console the stream is None, but callers still expect methods such as `flush`.
        self._delegate = stream or io.StringIO()

    def write(self, text: str) -> int:
        target = this_thread.captured_output or self.stream
        if target:
            target.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._delegate, name)


def _install_proxies(undo: ExitStack) -> None:
    for name in ("stdout", "stderr"):
        setattr(sys, name, _StreamProxy(getattr(sys, name)))
        undo.callback(_remove_proxy, name)


def _remove_proxy(name: str) -> None:
    """Put back the standard stream `name`, unless someone else has replaced it meanwhile."""
    current = getattr(sys, name)
    if isinstance(current, _StreamProxy):
        setattr(sys, name, current.stream)


_stream_proxies = Patch(_install_proxies)


@contextmanager
def _capturing_descriptors(captured: CapturedOutput) -> Iterator[None]:
    """Point the standard descriptors at a scratch file, and add its text to `captured` after."""
    try:
        scratch = _scratch_file(os.getpid())
        originals = {descriptor: os.dup(descriptor) for descriptor in _STANDARD_DESCRIPTORS}
    except OSError:  # A process without a console, or without room for temporary files.
        yield
        return

    _flush_standard_streams()
    for descriptor in originals:
        os.dup2(scratch.fileno(), descriptor)
    try:
        yield
    finally:
        _flush_standard_streams()
        for descriptor, original in originals.items():
            os.dup2(original, descriptor)
            os.close(original)
        _move_text(scratch, captured)


@cache
def _scratch_file(process_id: int) -> IO[bytes]:
    """Return this process's scratch file. The id is the cache's key, so a fork gets its own."""
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    atexit.register(file.close)
    return file


def _move_text(scratch: IO[bytes], captured: CapturedOutput) -> None:
    """Add the scratch file's text to `captured`, and empty the file."""
    if not scratch.tell():
        return
    scratch.seek(0)
    content = scratch.read(tuning.MOST_CAPTURED_OUTPUT)
    captured.unannounced_run = None  # The text may come from any run of the batch.
    captured.write(content.decode(errors="replace"))
    scratch.seek(0)
    scratch.truncate(0)


def _flush_standard_streams() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, OSError, ValueError):  # It may be None, or closed.
            stream.flush()  # type: ignore[union-attr]
