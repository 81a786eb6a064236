"""The files in a study's folder that its runs write to, seen from outside the runs."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from rsel.store.identity.code import SCRIPT_SUFFIXES
from rsel.store.identity.surroundings import files_near

_MOST_FILES, _BYTES_COMPARED = 50, 2**16


@dataclass
class Writes:
    """What some runs did to the files that earlier runs had written."""

    changed: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    """Those of them that were also read, where the file system keeps the time of access."""
    appended: list[str] = field(default_factory=list)
    shared: list[str] = field(default_factory=list)
    """Those that were read, and of which other workers have no numbered version of their own."""


class WrittenFiles:
    """The files in `folder` that have been written `since` that time, in nanoseconds."""

    def __init__(self, folder: Path, since: int, apart: list[Path]) -> None:
        self._folder, self._before = folder, {}
        names = [n for n, stamp in files_near(folder, apart).items() if stamp and stamp[1] >= since]
        for name in names[:_MOST_FILES]:
            with suppress(OSError):
                self._before[name] = self._start_of(name), (folder / name).stat()

    def since_then(self, read: Collection[str]) -> Writes:
        """`read` are files that the runs are known to have read."""
        writes = Writes()
        for name, (start, then) in self._before.items():
            with suppress(OSError):
                now = (self._folder / name).stat()
                if (now.st_mtime_ns, now.st_size) == (then.st_mtime_ns, then.st_size):
                    continue
                writes.changed.append(name)
                if now.st_atime_ns > then.st_atime_ns or name in read:
                    writes.read.append(name)
                if now.st_size > then.st_size > 0 and self._start_of(name).startswith(start):
                    writes.appended.append(name)
        kinds = Counter(map(_unnumbered, self._before))
        writes.shared = [name for name in writes.read if kinds[_unnumbered(name)] == 1]
        return writes

    def _start_of(self, name: str) -> bytes:
        if not (path := self._folder / name).is_file():  # Opening a pipe would wait for ever.
            return b""
        with path.open("rb") as file:
            return file.read(_BYTES_COMPARED)


def _unnumbered(name: str) -> str:
    return re.sub(r"(?<=tmp)\w{8}|[0-9a-f]{6,}|\d+", "", name)


def mirror(folder: Path, copied: Collection[str], there: Path) -> None:
    """Fill `there` with links to what `folder` holds, and with copies of the files `copied`."""
    for path in folder.iterdir():
        inside = [name.partition("/")[2] for name in copied if name.startswith(f"{path.name}/")]
        if inside:
            (there / path.name).mkdir()
            mirror(path, inside, there / path.name)
        elif path.name in copied or (path.suffix.lower() in SCRIPT_SUFFIXES and path.is_file()):
            shutil.copy(path, there)  # A script may look for its files beside itself.
        else:
            os.symlink(path, there / path.name)  # noqa: PTH211
