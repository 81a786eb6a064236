"""The lock on the working folder, and `rsel clean`, which frees old stage files."""

import os
import shutil
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from rsel.base.errors import RselError
from rsel.base.files import read_json
from rsel.jobs import layout

# The environment variable that names a folder whose lock a parent process holds.
_LOCKED_BY_PARENT = "RSEL_LOCKED_FOLDER"


class Freed(NamedTuple):
    """What `clean` has removed."""

    stages: int
    size: int
    """In bytes."""


def lock_folder() -> ExitStack:
    """Take the lock on the working folder, or raise if another run has it.

    The lock is held until the result is closed or the process ends, so that a killed run leaves
    none behind. Where the system has no such locks, the work goes on without one: every file is
    still written atomically.
    """
    layout.CACHE.mkdir(parents=True, exist_ok=True)
    held = ExitStack()
    if os.environ.get(_LOCKED_BY_PARENT) == str(layout.CACHE.resolve()):
        return held
    with warnings.catch_warnings(action="ignore"):  # It warns on a system that has no locks.
        import filelock
    if filelock.FileLock is filelock.SoftFileLock:  # A kill would leave a soft lock behind.
        return held

    lock = filelock.FileLock(
        layout.CACHE / "lock", timeout=0, thread_local=False, fallback_to_soft=False
    )
    try:
        held.enter_context(lock)
    except filelock.Timeout:
        raise RselError("another run is at work in this folder; wait for it, or stop it") from None
    except (NotImplementedError, OSError):  # This file system has no locks.
        pass
    return held


def share_lock() -> None:
    """Share the lock with child programs, since a host workflow's rule may call `rsel run`."""
    os.environ[_LOCKED_BY_PARENT] = str(layout.CACHE.resolve())


def clean(*, everything: bool) -> Freed:
    """Remove the stages that no published result came from, or with `everything` all stages."""
    if not layout.CACHE.is_dir():
        return Freed(stages=0, size=0)
    with lock_folder():
        kept: set[Path] = set()
        if not everything:
            kept = _published_stages()
        old = [path for path in layout.CACHE.glob("*/*") if path.is_dir() and path not in kept]
        size = sum(map(_bytes_in, old))
        for folder in old:
            shutil.rmtree(folder)
        for half_written in layout.CACHE.rglob(".*.partial"):
            half_written.unlink()
    return Freed(len(old), size)


def _published_stages() -> set[Path]:
    """Return the folders of the stages that the stamps of published results list."""
    folders: set[Path] = set()
    for stamp in layout.RESULTS.glob("*/.stamp-*"):
        with suppress(ValueError, KeyError):  # A damaged stamp protects nothing.
            folders.update(map(Path, read_json(stamp)["stages"]))
    return folders


def _bytes_in(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
