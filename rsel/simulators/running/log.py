"""The file that keeps what a simulator prints."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

_LARGEST_LOG = 2**25


class Log:
    """A file that is made once there is something to put in it; by default a temporary one."""

    def __init__(self, path: Path | None = None) -> None:
        self.path, self.is_used = path, False

    def add(self, text: str) -> None:
        with suppress(OSError):  # No run should be lost for want of its log.
            if self.path is None:
                handle, name = tempfile.mkstemp(".log", "rsel-")
                os.close(handle)
                self.path = Path(name)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists() and self.path.stat().st_size > _LARGEST_LOG:
                self.path.replace(self.path.with_name(f"{self.path.name}.old"))
            with self.path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
            self.is_used = True
