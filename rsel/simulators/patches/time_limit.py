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
from typing import Any

from rsel.simulators.calling.return_values import NotSent
from rsel.simulators.patches.patch import this_thread

_GRACE_SECONDS = 5
_own = threading.local()


class Overdue(BaseException):
    """Raised inside a run that has passed its time limit.

    Not an Exception, so that a simulator's own handlers let it through.
    """


def within(seconds: float, call: Callable[[], Any]) -> Any:
    """Give the result of `call`, or raise `Overdue` after so many seconds."""
    if threading.current_thread() is not threading.main_thread():  # As in a Dask worker.
        return _in_a_helper(seconds, call)
    with _process_ended_after(seconds + _GRACE_SECONDS):
        return (_until_the_alarm if hasattr(signal, "SIGALRM") else _in_a_helper)(seconds, call)


@contextmanager
def _process_ended_after(seconds: float) -> Iterator[None]:
    """For compiled code, which nothing else can stop."""
    with Path(os.devnull).open("wb") as nowhere:
        faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


def _until_the_alarm(seconds: float, call: Callable[[], Any]) -> Any:
    def ring(*_: Any) -> None:
        raise Overdue

    handler = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        return call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)


def _in_a_helper(seconds: float, call: Callable[[], Any]) -> Any:
    """The same helper serves until a run is overdue, as some objects belong to one thread."""
    helper = _own.helper = getattr(_own, "helper", None) or _HelperThread()
    started, result = time.monotonic(), helper.submit(call)
    # Compiled code that keeps the interpreter to itself also delays the end of the wait.
    if not futures.wait([result], seconds).done or time.monotonic() - started > seconds:
        _own.helper = None
        helper.abandon()
        raise Overdue
    return result.result()


class _HelperThread(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="rsel-timed-run", daemon=True)
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.start()

    def submit(self, call: Callable[[], Any]) -> futures.Future[Any]:
        result: futures.Future[Any] = futures.Future()
        self._calls.put((call, result, dict(vars(this_thread))))
        return result

    def abandon(self) -> None:
        """It ends at its next line of Python."""
        stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
        stop(ctypes.c_ulong(self.ident or 0), ctypes.py_object(Overdue))
        self._calls.put(None)

    def run(self) -> None:
        with suppress(Overdue):
            for call, result, inherited in iter(self._calls.get, None):
                vars(this_thread).update(inherited)
                try:
                    result.set_result(call())
                except (Exception, SystemExit, NotSent) as error:
                    result.set_exception(error)
