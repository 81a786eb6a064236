"""The file that keeps what a simulator prints."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from rsel.simulators import tuning


class Log:
    """A file that is made once there is something to put in it; by default a temporary one."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.is_used = False
        """Whether this object has written to the file."""

    def add(self, text: str) -> None:
        """Append `text`. A log that has grown large is first moved aside, as `<name>.old`."""
        with suppress(OSError):  # No run should be lost for want of its log.
            if self.path is None:
                self.path = _new_temporary_file()
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists() and self.path.stat().st_size > tuning.LARGEST_LOG_BYTES:
                self.path.replace(self.path.with_name(f"{self.path.name}.old"))
            with self.path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
            self.is_used = True


def _new_temporary_file() -> Path:
    descriptor, name = tempfile.mkstemp(suffix=".log", prefix="rsel-")
    os.close(descriptor)
    return Path(name)
