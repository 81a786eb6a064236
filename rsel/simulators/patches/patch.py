"""What the patches share: installing and undoing one, and knowing the thread's current run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


class _ThreadState(threading.local):
    """What the patches know of the run that the current thread is making.

    A patch affects the whole process. In a thread that makes no run these are None, and the patch
    passes the call straight on.
    """

    watch: Any = None
    """The run's `Watch`, which hears of the seeds that it sets and the files that it opens."""
    captured_output: Any = None
    """The `CapturedOutput` that takes what the run prints."""
    turn: Any = None
    """The run's turn at the global generators and the working folder."""
    legacy_seed: int | None = None
    """A replacement seed, on its way from one hook in NumPy's legacy seeding to the next."""


this_thread = _ThreadState()


@contextmanager
def watched_by(watch: Any) -> Iterator[None]:
    """Have the installed hooks report this thread's calls to `watch`, or to nobody if None."""
    outer_watch = this_thread.watch
    this_thread.watch = watch
    try:
        yield
    finally:
        this_thread.watch = outer_watch


class Patch:
    """A change to the process that lasts while any thread is inside `with patch:`.

    `install` makes the change, and puts what undoes it on the stack that it is given.
    """

    def __init__(self, install: Callable[[ExitStack], None]) -> None:
        self._install = install
        self._undo = ExitStack()
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._install(self._undo)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


def replace_attribute(undo: ExitStack, owner: Any, name: str, value: Any) -> None:
    """Set an attribute of `owner` until `undo` closes.

    A missing attribute is left alone: the patch's self-test then fails and reports it.
    """
    if hasattr(owner, name):
        undo.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)


@cache
def passes_self_test(self_test: Callable[[], bool]) -> bool:
    """Return whether a patch's self-test passes. It runs only once in each process."""
    try:
        return self_test()
    except Exception:  # A library that has changed can fail in any way.
        return False
