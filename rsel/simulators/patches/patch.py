"""What the patches share: installing and undoing one, and knowing the thread's present run."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any


class _ThisThread(threading.local):
    """The run that this thread is making. A patch passes other threads' calls straight on."""

    watch: Any = None
    printed: Any = None
    turn: Any = None
    legacy_seed: int | None = None


this_thread = _ThisThread()


class Patch:
    """A change to the process that lasts while any thread is inside `with patch:`.

    `install` makes the change, and puts what undoes it on the stack that it is given.
    """

    def __init__(self, install: Callable[[ExitStack], None]) -> None:
        self._install, self._undo = install, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._install(self._undo)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


def replace(undo: ExitStack, owner: Any, name: str, value: Any) -> None:
    """Set an attribute until `undo` closes. One that is missing is left for a self-test to find."""
    if hasattr(owner, name):
        undo.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)


@cache
def passes(self_test: Callable[[], bool]) -> bool:
    """Run a patch's self-test, once in each process."""
    try:
        return self_test()
    except Exception:  # A library that has changed can fail in any way.
        return False
