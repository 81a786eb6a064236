"""The files in a study's folder that its runs write to, seen from outside the runs."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rsel.simulators import tuning
from rsel.store.identity.code import SCRIPT_SUFFIXES
from rsel.store.identity.surroundings import files_near

# What makes a name unique to a worker: the random part of a temporary name, a hash, or a number.
_UNIQUE_PART = re.compile(r"(?<=tmp)\w{8}|[0-9a-f]{6,}|\d+")


@dataclass
class Writes:
    """What some runs did to the files that earlier runs had written."""

    changed: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    """The changed files that were also read, where the file system keeps the time of access."""
    appended: list[str] = field(default_factory=list)
    """The changed files that grew, and kept their start."""
    shared: list[str] = field(default_factory=list)
    """Those that were read, and of which other workers have no numbered version of their own."""


class _FileState(NamedTuple):
    """A file as it was at one moment."""

    first_bytes: bytes
    stat: os.stat_result


class WrittenFiles:
    """A snapshot of the files in `folder` that have been written since the time `since_ns`.

    Files under the paths in `excluded` are left out.
    """

    def __init__(self, folder: Path, since_ns: int, excluded: list[Path]) -> None:
        self._folder = folder
        stamps = files_near(folder, excluded)
        written = [name for name, stamp in stamps.items() if stamp and stamp[1] >= since_ns]
        self._before: dict[str, _FileState] = {}
        for name in written[: tuning.MOST_WRITTEN_FILES]:
            with suppress(OSError):
                # Reading comes first, as it sets the time of access.
                first_bytes = self._first_bytes(name)
                self._before[name] = _FileState(first_bytes, (folder / name).stat())

    def writes_since(self, known_reads: Collection[str]) -> Writes:
        """Return what has been done to the files since the snapshot.

        `known_reads` are files that the runs are known to have read.
        """
        writes = Writes()
        for name, before in self._before.items():
            with suppress(OSError):
                now = (self._folder / name).stat()
                then = before.stat
                if now.st_mtime_ns == then.st_mtime_ns and now.st_size == then.st_size:
                    continue
                writes.changed.append(name)
                if now.st_atime_ns > then.st_atime_ns or name in known_reads:
                    writes.read.append(name)
                has_grown = now.st_size > then.st_size > 0
                if has_grown and self._first_bytes(name).startswith(before.first_bytes):
                    writes.appended.append(name)

        versions = Counter(_UNIQUE_PART.sub("", name) for name in self._before)
        writes.shared = [name for name in writes.read if versions[_UNIQUE_PART.sub("", name)] == 1]
        return writes

    def _first_bytes(self, name: str) -> bytes:
        path = self._folder / name
        if not path.is_file():  # Opening a pipe would wait for ever.
            return b""
        with path.open("rb") as file:
            return file.read(tuning.APPEND_CHECK_BYTES)


def mirror(folder: Path, copied: Collection[str], destination: Path) -> None:
    """Fill `destination` with links to what `folder` holds, and with copies of the files `copied`.

    Scripts are copied too, as one may look for its files beside itself.
    """
    for path in folder.iterdir():
        prefix = f"{path.name}/"
        copied_inside = [name.removeprefix(prefix) for name in copied if name.startswith(prefix)]
        if copied_inside:
            (destination / path.name).mkdir()
            mirror(path, copied_inside, destination / path.name)
        elif path.name in copied or (path.suffix.lower() in SCRIPT_SUFFIXES and path.is_file()):
            shutil.copy(path, destination)
        else:
            (destination / path.name).symlink_to(path)
