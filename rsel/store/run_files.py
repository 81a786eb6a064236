"""Writing and reading the files that hold every finished run of a user's simulator.

Each writing process appends to a file of its own, so writers need no locks, also on a shared file
system. A line is a checksum, a space and a *record* in JSON, so a torn or damaged line costs that
record alone. docs/formats.md describes the records.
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
from rsel.store import tuning

FORMAT = 1
_CHECKSUM_DIGITS = 8
_to_json = json.JSONEncoder(separators=(",", ":")).encode
# The open writers by process id and folder. A forked process must not use its parent's.
_writers: dict[tuple[int, Path], "Writer"] = {}


def runs_folder(store: Path, seed: int, common: bool) -> Path:
    """Return the folder of `store` for one seed, with or without common random numbers."""
    if common:
        return store / f"seed-{seed}-common"
    return store / f"seed-{seed}"


class Writer:
    """Appends records to a new file in `folder`.

    Threads may share a writer. If one of them writes after another has closed it, a new file is
    started.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._pending_sync: threading.Timer | None = None
        self._start_file()

    @classmethod
    def of(cls, folder: Path) -> "Writer":
        """Return this process's writer for `folder`, or a new one if its file is not intact."""
        key = (os.getpid(), folder)
        writer = _writers.get(key)
        if writer is None or not writer._is_intact():
            writer = cls(folder)
            _writers[key] = writer
        return writer

    def add(self, design: str, row: Any, macroreplication: int, run: int, outputs: Any) -> None:
        """Store the `outputs` of one call, whose first run has the number `run`.

        `design` is the design's key, and `row` its content. On return the operating system has
        the record, so it outlives a crash of this process.
        """
        with self._lock:
            if self._file.closed:
                self._start_file()
            if design not in self._described_designs:
                self._write_record({"design": design, "row": row})
                self._described_designs.add(design)
            if len(outputs) == 1 and type(outputs[0]) is float:
                # The usual record, written five times as fast as by the JSON encoder.
                self._write_line(f'["{design}",{macroreplication},{run},[{outputs[0]!r}]]'.encode())
            else:
                self._write_record([design, macroreplication, run, outputs])
            if self._pending_sync is None:
                self._schedule_sync()

    def note(self, note: dict[str, Any]) -> None:
        """Store what was seen while a run was watched."""
        with self._lock:
            if self._file.closed:
                self._start_file()
            # Release 1.0 knows no notes, but it skips any record that has a `format`.
            self._write_record({"format": FORMAT, "watched": note})

    def close(self) -> None:
        """Force the file onto the disk, and close it."""
        with self._lock:
            self._sync()
            self._file.close()

    def _start_file(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path = self._folder / f"{uuid.uuid4().hex}.runs"
        self._file = self._path.open("ab", buffering=0)
        self._described_designs: set[str] = set()
        self._write_record({"format": FORMAT})

    def _is_intact(self) -> bool:
        """Return False once the file has been closed, deleted or cut short."""
        with self._lock:
            if self._file.closed:
                return False
            try:
                return self._path.stat().st_size == self._file.tell()
            except OSError:
                return False

    def _write_record(self, record: Any) -> None:
        self._write_line(_to_json(record).encode())

    def _write_line(self, text: bytes) -> None:
        unwritten = b"%08x %b\n" % (zlib.crc32(text), text)
        try:
            while unwritten:  # An unbuffered write may take only a part.
                written = self._file.write(unwritten)
                unwritten = unwritten[written:]
        except OSError as error:
            self._file.close()  # A later line would be glued to this torn one.
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _schedule_sync(self) -> None:
        timer = threading.Timer(tuning.SYNC_SECONDS, self._sync)
        timer.name = "rsel-sync"
        timer.daemon = True
        self._pending_sync = timer
        timer.start()

    def _sync(self) -> None:
        """Force what has been written onto the disk, unless the file is closed by now."""
        self._pending_sync = None
        with suppress(OSError, ValueError):
            os.fsync(self._file.fileno())


def close_writers(root: Path | None = None) -> None:
    """Close the writers of all folders below `root`; by default, all writers."""
    for process, folder in list(_writers):
        if root is not None and not folder.is_relative_to(root):
            continue
        writer = _writers.pop((process, folder), None)  # Another thread may have been first.
        if writer is not None:
            writer.close()


class Reader:
    """Reads the records in a folder's files, and on later calls only those added since."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._bytes_read: dict[Path, int] = {}

    def new_records(self) -> Iterator[Any]:
        """Yield the records that are new, skipping any that is damaged.

        A record is a list [design key, macroreplication, first run, outputs], a mapping with a
        "design" key and its "row", or a mapping with what was "watched".
        """
        for path in sorted(self._folder.glob("*.runs")):
            yield from self._new_records_in(path)

    def _new_records_in(self, path: Path) -> Iterator[Any]:
        with path.open("rb") as file:
            position = file.seek(self._bytes_read.get(path, 0))
            for line in file:
                if not line.endswith(b"\n"):
                    break  # It may still be being written, so the next call starts with it.
                position += len(line)
                checksum = line[:_CHECKSUM_DIGITS]
                text = line[_CHECKSUM_DIGITS + 1 :].rstrip(b"\r\n")
                if checksum != b"%08x" % zlib.crc32(text):
                    continue
                record = json.loads(text.decode())
                if isinstance(record, list) or "format" not in record:
                    yield record
                elif record["format"] > FORMAT:
                    raise RselError(f"{path}: was written by a later rsel; upgrade rsel")
                elif "watched" in record:
                    yield record
            self._bytes_read[path] = position
