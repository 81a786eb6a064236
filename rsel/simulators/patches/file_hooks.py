"""Hooks that tell a run's watch of each file and SQLite database that the run opens.

An audit hook would see more, but it cannot be removed, and slows the whole process for good.
"""

import builtins
import io
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from rsel.simulators.patches.patch import Patch, passes, replace, this_thread
from rsel.store.identity.code import is_library

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
# The modules that keep `open` under a name of their own.
_COPIES = {
    "numpy.lib._datasource": "open",
    "bz2": "_builtin_open",
    "lzma": "_builtin_open",
    "tarfile": "bltn_open",
}


def _note_file(watch: Any, name: str, mode: Any = "r", *_: Any, **options: Any) -> None:
    mode = options.get("flags", mode)
    if mode & (os.O_WRONLY | os.O_RDWR) if isinstance(mode, int) else set(mode) & set("wax+"):
        watch.written.add(name)
    elif not (is_library(name) or name.startswith(_SYSTEM)):
        watch.opened.add(name)


def _note_database(watch: Any, name: str, *_: Any, **__: Any) -> None:
    watch.databases.add(name)


def _reporting(opener: Callable[..., Any], note: Callable[..., None]) -> Callable[..., Any]:
    @wraps(opener)
    def report_and_open(*given: Any, **options: Any) -> Any:
        if watch := this_thread.watch:
            with suppress(OSError, ValueError, TypeError):  # A descriptor, or a call that fails.
                file = given[0] if given else options.get("file") or options.get("database")
                name = os.path.abspath(os.fsdecode(file))  # type: ignore[arg-type]  # noqa: PTH100
                note(watch, name, *given[1:], **options)
        return opener(*given, **options)

    return report_and_open


def _install(undo: ExitStack) -> None:
    openers = [(builtins, "open"), (io, "open"), (os, "open")]
    openers += [(sys.modules[module], n) for module, n in _COPIES.items() if module in sys.modules]
    for owner, name in openers:
        if opener := getattr(owner, name, None):
            replace(undo, owner, name, _reporting(opener, _note_file))
    for module in filter(None, map(sys.modules.get, ("sqlite3", "sqlite3.dbapi2"))):
        replace(undo, module, "connect", _reporting(module.connect, _note_database))


file_hooks = Patch(_install)


def _sees_numpys_files() -> bool:
    outer, watch = this_thread.watch, SimpleNamespace(opened=set(), written=set())
    try:
        with file_hooks, suppress(OSError):
            this_thread.watch = watch
            np.loadtxt("/no such file for rsel's self-test")
    finally:
        this_thread.watch = outer
    return bool(watch.opened)


def file_checks_off() -> list[str]:
    """The checks on files whose self-test fails with the installed libraries."""
    return [] if passes(_sees_numpys_files) else ["the watch on files that numpy.loadtxt reads"]
