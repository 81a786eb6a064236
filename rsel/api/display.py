"""What `select` shows while it works."""

import sys
import time
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

from rsel.base.errors import RselWarning

if TYPE_CHECKING:
    from rsel.report.terminal import Progress

_PATIENCE_SECONDS = 2.0


class Display:
    """By default, progress shows in a terminal or notebook, once the call has taken a while."""

    def __init__(self, progress: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.is_on = is_watched if progress is None else progress
        self._patience = 0 if progress else _PATIENCE_SECONDS
        self._started, self._planned, self._finished = time.monotonic(), 0, 0

    def count_runs(self, planned: int, finished: int) -> None:
        self._planned, self._finished = self._planned + planned, self._finished + finished
        if self.is_on and time.monotonic() - self._started >= self._patience:
            self._bar.show("runs", self._finished, self._planned)

    def tell(self, kind: str, text: str) -> None:
        if kind == "warning":
            warnings.warn(text, RselWarning, stacklevel=2)
        elif kind == "forecast":
            self._bar.say(text)

    @property
    def least_forecast(self) -> float | None:
        """The shortest wait, in seconds, that is worth a forecast."""
        return self._patience if self.is_on else None

    def close(self) -> None:
        if "_bar" in vars(self):
            self._bar.close()

    @cached_property
    def _bar(self) -> "Progress":
        from rsel.report.terminal import Progress

        return Progress()
