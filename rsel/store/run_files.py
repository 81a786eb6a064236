"""Writing and reading the files that hold every finished run of a user's simulator.

Each writing process appends to a file of its own, so writers need no locks, also
on a shared file system. Each line has a checksum, so a torn or damaged one costs
that run alone. docs/formats.md describes the files.
"""

import json
import os
import threading
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError

FORMAT = 1
_SYNC_SECONDS = 1.0
_encode = json.JSONEncoder(separators=(",", ":")).encode
_writers: dict[tuple[int, Path], "Writer"] = {}


def runs_folder(store: Path, seed: int, common: bool) -> Path:
    """The folder of a store that holds the runs of one seed."""
    return store / f"seed-{seed}{'-common' if common else ''}"


class Writer:
    """Appends to a file of its own. A line is with the operating system when `add` returns.

    Threads share it. One that writes after another has closed it starts a new file.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._sync: threading.Timer | None = None
        self._open()

    @classmethod
    def of(cls, folder: Path) -> "Writer":
        """This process's writer for `folder`."""
        writer = _writers.get((os.getpid(), folder))
        if writer is None or not writer._is_whole():
            writer = _writers[os.getpid(), folder] = cls(folder)
        return writer

    def add(self, design: str, row: Any, macroreplication: int, run: int, outputs: Any) -> None:
        with self._lock:
            if self._file.closed:
                self._open()
            if design not in self._described:
                self._write({"design": design, "row": row})
                self._described.add(design)
            if len(outputs) == 1 and type(outputs[0]) is float:  # Five times as fast.
                self._append(f'["{design}",{macroreplication},{run},[{outputs[0]!r}]]'.encode())
            else:
                self._write([design, macroreplication, run, outputs])
            if self._sync is None:
                self._sync = timer = threading.Timer(_SYNC_SECONDS, self._flush)
                timer.name, timer.daemon = "rsel-sync", True
                timer.start()

    def note(self, note: dict[str, Any]) -> None:
        """What was seen as a run was watched. Release 1.0 skips a line that has a `format`."""
        with self._lock:
            if self._file.closed:
                self._open()
            self._write({"format": FORMAT, "watched": note})

    def close(self) -> None:
        with self._lock:
            self._flush()
            self._file.close()

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path = self._folder / f"{uuid.uuid4().hex}.runs"
        self._file = self._path.open("ab", buffering=0)
        self._described: set[str] = set()
        self._write({"format": FORMAT})

    def _is_whole(self) -> bool:
        """False once the file was closed, deleted or cut short."""
        with suppress(OSError), self._lock:
            return not self._file.closed and self._path.stat().st_size == self._file.tell()
        return False

    def _write(self, record: Any) -> None:
        self._append(_encode(record).encode())

    def _append(self, text: bytes) -> None:
        line = b"%08x %b\n" % (zlib.crc32(text), text)
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            self._file.close()  # A later line would be glued to this torn one.
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _flush(self) -> None:
        self._sync = None
        with suppress(OSError, ValueError):
            os.fsync(self._file.fileno())


def close_writers(root: Path | None = None) -> None:
    """Close this process's files in the stores in `root`, or of all."""
    for owner, folder in list(_writers):
        is_meant = root is None or folder.is_relative_to(root)
        if is_meant and (writer := _writers.pop((owner, folder), None)):
            writer.close()


class Reader:
    """Reads a folder's files, and on later calls only what was added to them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._offsets: dict[Path, int] = {}

    def new_records(self) -> Iterator[Any]:
        """Mappings of designs and of notes, and lists [design, macroreplication, run, outputs]."""
        for path in sorted(self._folder.glob("*.runs")):
            with path.open("rb") as file:
                position = file.seek(self._offsets.get(path, 0))
                for line in file:
                    if not line.endswith(b"\n"):
                        break
                    position += len(line)
                    text = line[9:].rstrip(b"\r\n")
                    if line[:8] != b"%08x" % zlib.crc32(text):
                        continue
                    record = json.loads(text.decode())
                    if isinstance(record, list) or "format" not in record:
                        yield record
                    elif record["format"] > FORMAT:
                        raise RselError(f"{path}: was written by a later rsel; upgrade rsel")
                    elif "watched" in record:
                        yield record
                self._offsets[path] = position
