"""The folder's lock, and freeing old stage files."""

import os
import shutil
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

from rsel.base.errors import RselError
from rsel.base.files import read_json
from rsel.jobs import layout

_SHARED = "RSEL_LOCKED_FOLDER"


def lock_folder() -> ExitStack:
    """Take the lock on the working folder.

    Held until it is closed or its process ends, so that a killed run leaves no lock behind.
    """
    layout.CACHE.mkdir(parents=True, exist_ok=True)
    held = ExitStack()
    if os.environ.get(_SHARED) == str(layout.CACHE.resolve()):
        return held
    with warnings.catch_warnings(action="ignore"):  # Of a system that has no locks.
        import filelock
    if filelock.FileLock is not filelock.SoftFileLock:  # A kill would leave a soft one behind.
        lock = filelock.FileLock(
            layout.CACHE / "lock", timeout=0, thread_local=False, fallback_to_soft=False
        )
        try:
            held.enter_context(lock)
        except filelock.Timeout:
            raise RselError(
                "another run is at work in this folder; wait for it, or stop it"
            ) from None
        except (NotImplementedError, OSError):  # Every file is still written atomically.
            pass
    return held


def share_lock() -> None:
    """Share the lock with child programs, since a workflow's own rule may call `rsel run`."""
    os.environ[_SHARED] = str(layout.CACHE.resolve())


def clean(*, everything: bool) -> tuple[int, int]:
    """Remove the stages that no published result came from; give their number and bytes."""
    if not layout.CACHE.is_dir():
        return 0, 0
    with lock_folder():
        used: set[Path] = set()
        for stamp in () if everything else layout.RESULTS.glob("*/.stamp-*"):
            with suppress(ValueError, KeyError):
                used.update(map(Path, read_json(stamp)["stages"]))
        old = [path for path in layout.CACHE.glob("*/*") if path.is_dir() and path not in used]
        size = sum(
            file.stat().st_size for path in old for file in path.rglob("*") if file.is_file()
        )
        for path in old:
            shutil.rmtree(path)
        for torn in layout.CACHE.rglob(".*.partial"):
            torn.unlink()
    return len(old), size
