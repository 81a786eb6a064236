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

from rsel.simulators.patches.patch import (
    Patch,
    passes_self_test,
    replace_attribute,
    this_thread,
    watched_by,
)
from rsel.store.identity.code import is_library

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
# The modules that keep their own reference to `open`, and the name under which they keep it.
_ALIASES_OF_OPEN = {
    "numpy.lib._datasource": "open",
    "bz2": "_builtin_open",
    "lzma": "_builtin_open",
    "tarfile": "bltn_open",
}


def _note_file(watch: Any, name: str, mode: Any = "r", *_: Any, **options: Any) -> None:
    """Tell `watch` of a file. The arguments after `name` are those of `open` or `os.open`."""
    if _is_for_writing(options.get("flags", mode)):
        watch.written.add(name)
    elif not is_library(name) and not name.startswith(_SYSTEM_FOLDERS):
        watch.opened.add(name)


def _is_for_writing(mode: Any) -> bool:
    """Return whether the flags of `os.open`, or the mode of `open`, allow writing."""
    if isinstance(mode, int):
        return bool(mode & (os.O_WRONLY | os.O_RDWR))
    return not set(mode).isdisjoint("wax+")


def _note_database(watch: Any, name: str, *_: Any, **__: Any) -> None:
    watch.databases.add(name)


def _with_reporting(opener: Callable[..., Any], note: Callable[..., None]) -> Callable[..., Any]:
    """Return `opener`, wrapped so that a watched run's calls are first passed to `note`."""

    @wraps(opener)
    def report_and_open(*arguments: Any, **options: Any) -> Any:
        watch = this_thread.watch
        if watch:
            with suppress(OSError, ValueError, TypeError):  # A descriptor, or a call that fails.
                note(watch, _path_to_open(arguments, options), *arguments[1:], **options)
        return opener(*arguments, **options)

    return report_and_open


def _path_to_open(arguments: tuple[Any, ...], options: dict[str, Any]) -> str:
    """Return the absolute path that a call of `open` or `sqlite3.connect` names."""
    file: Any = options.get("file") or options.get("database")
    if arguments:
        file = arguments[0]
    return os.path.abspath(os.fsdecode(file))  # noqa: PTH100


def _install(undo: ExitStack) -> None:
    openers = [(builtins, "open"), (io, "open"), (os, "open")]
    for module_name, alias in _ALIASES_OF_OPEN.items():
        if module_name in sys.modules:
            openers.append((sys.modules[module_name], alias))
    for module, name in openers:
        opener = getattr(module, name, None)
        if opener:
            replace_attribute(undo, module, name, _with_reporting(opener, _note_file))

    for module_name in ("sqlite3", "sqlite3.dbapi2"):
        sqlite = sys.modules.get(module_name)
        if sqlite:
            connect = _with_reporting(sqlite.connect, _note_database)
            replace_attribute(undo, sqlite, "connect", connect)


file_hooks = Patch(_install)


def _sees_numpys_files() -> bool:
    """Return whether the hooks hear of a file that `numpy.loadtxt` tries to open."""
    watch = SimpleNamespace(opened=set(), written=set())
    with file_hooks, watched_by(watch), suppress(OSError):
        np.loadtxt("/no such file for rsel's self-test")
    return bool(watch.opened)


def file_checks_off() -> list[str]:
    """Return the names of the checks on files whose self-test fails with these libraries."""
    if passes_self_test(_sees_numpys_files):
        return []
    return ["the watch on files that numpy.loadtxt reads"]
