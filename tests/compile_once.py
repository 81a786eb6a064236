"""Test processes take turns at a kernel, so that one compiles it and the others load it."""

import fcntl
import functools

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from tests.support import ROOT

LOCKS = ROOT / ".pytest_cache" / "kernel-locks"


def take_turns_at_compiling():
    """From here on, this process waits while another compiles the kernel that it needs."""
    compile_or_load = Dispatcher.compile
    in_hand = set()  # A recursive kernel must not wait for itself.

    @functools.wraps(compile_or_load)
    def compile_in_turn(dispatcher, signature):
        name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"
        # numba's lock comes first, as it does where one kernel calls another.
        with global_compiler_lock:
            if not name.startswith("rsel.") or name in in_hand:
                return compile_or_load(dispatcher, signature)
            with (LOCKS / name).open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                in_hand.add(name)
                try:
                    return compile_or_load(dispatcher, signature)
                finally:
                    in_hand.remove(name)
                    fcntl.flock(lock, fcntl.LOCK_UN)  # A fork may still have the file open.

    LOCKS.mkdir(parents=True, exist_ok=True)
    Dispatcher.compile = compile_in_turn
