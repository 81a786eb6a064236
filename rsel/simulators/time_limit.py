"""A timeout on a Python function."""

import faulthandler
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rsel.simulators.outputs import RunFailed

_GRACE_SECONDS = 5


class Overdue(BaseException):
    """Not an Exception, so that a simulator's own handlers let it through."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    def ring(*_: Any) -> None:
        raise Overdue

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
