"""A time limit on a Python function: by an alarm signal, or else by a helper thread."""

import ctypes
import faulthandler
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from rsel.simulators import tuning
from rsel.simulators.calling.return_values import NotSent
from rsel.simulators.patches.patch import this_thread


class TimedOut(BaseException):
    """Raised inside a run that has passed its time limit.

    It is not an Exception, so that a simulator's own handlers let it through.
    """


def call_with_timeout(seconds: float, call: Callable[[], Any]) -> Any:
    """Return the result of `call`, or raise `TimedOut` after so many seconds."""
    # Only the main thread gets signals. A Dask worker, for one, makes its runs in another.
    if threading.current_thread() is not threading.main_thread():
        return _call_in_helper_thread(seconds, call)
    with _process_ended_after(seconds + tuning.TIMEOUT_GRACE_SECONDS):
        if hasattr(signal, "SIGALRM"):
            return _call_with_alarm(seconds, call)
        return _call_in_helper_thread(seconds, call)


@contextmanager
def _process_ended_after(seconds: float) -> Iterator[None]:
    """End the process if the block takes so long. Nothing else can stop compiled code."""
    with Path(os.devnull).open("wb") as nowhere:
        faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


def _call_with_alarm(seconds: float, call: Callable[[], Any]) -> Any:
    def on_alarm(*_: Any) -> None:
        raise TimedOut

    previous_handler = signal.signal(signal.SIGALRM, on_alarm)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        return call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler or signal.SIG_DFL)


def _call_in_helper_thread(seconds: float, call: Callable[[], Any]) -> Any:
    """Have this thread's helper make the call, and wait so many seconds for it.

    The same helper serves until a call times out, as some objects work in one thread only.
    """
    if _per_thread.helper is None:
        _per_thread.helper = _HelperThread()
    helper = _per_thread.helper

    started = time.monotonic()
    result = helper.submit(call)
    has_ended = bool(futures.wait([result], seconds).done)
    # Compiled code that keeps the interpreter to itself also delays the end of the wait.
    if not has_ended or time.monotonic() - started > seconds:
        _per_thread.helper = None
        helper.abandon()
        raise TimedOut
    return result.result()


class _Job(NamedTuple):
    """A call for a helper thread to make."""

    call: Callable[[], Any]
    result: futures.Future[Any]
    thread_state: dict[str, Any]
    """The caller's `this_thread`, so that the patches treat the helper as they would the caller."""


class _HelperThread(threading.Thread):
    """A thread that makes calls for another, which can then stop waiting for them."""

    def __init__(self) -> None:
        super().__init__(name="rsel-timed-run", daemon=True)
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self.start()

    def submit(self, call: Callable[[], Any]) -> futures.Future[Any]:
        result: futures.Future[Any] = futures.Future()
        self._jobs.put(_Job(call, result, dict(vars(this_thread))))
        return result

    def abandon(self) -> None:
        """Make the thread end at its next line of Python, by raising `TimedOut` in it."""
        raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
        raise_in_thread(ctypes.c_ulong(self.ident or 0), ctypes.py_object(TimedOut))
        self._jobs.put(None)

    def run(self) -> None:
        with suppress(TimedOut):
            while True:
                job = self._jobs.get()
                if job is None:
                    return
                vars(this_thread).update(job.thread_state)
                try:
                    job.result.set_result(job.call())
                except (Exception, SystemExit, NotSent) as error:
                    job.result.set_exception(error)


class _PerThread(threading.local):
    """Each calling thread's own helper."""

    helper: _HelperThread | None = None


_per_thread = _PerThread()
