"""What `select` shows while it works."""

import inspect
import sys
import time
import traceback
import warnings
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING

from rsel.base.errors import RselWarning

if TYPE_CHECKING:
    from rsel.report.progress import Progress

_PATIENCE_SECONDS = 2.0


class Display:
    """Shows the progress and warnings of one `select`.

    By default, progress shows in a terminal or notebook, once the call has taken a while.
    """

    def __init__(self, progress: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.is_on = is_watched if progress is None else progress
        self._patience = 0 if progress else _PATIENCE_SECONDS
        self._started, self._planned, self._finished = time.monotonic(), 0, 0
        self._warned: set[str] = set()

    def count_runs(self, planned: int, finished: int) -> None:
        self._planned, self._finished = self._planned + planned, self._finished + finished
        if self.is_on and time.monotonic() - self._started >= self._patience:
            self._bar.show("runs", self._finished, self._planned)

    def warn(self, text: str) -> None:
        """Once for each text."""
        if text not in self._warned:
            self._warned.add(text)
            warnings.warn(text, RselWarning, stacklevel=_depth_in_rsel() + 1)

    def tell(self, kind: str, text: str) -> None:
        if kind == "warning":
            self.warn(text)
        elif kind == "forecast":
            self._bar.say(text)
        elif kind == "standing" and "_bar" in vars(self):
            self._bar.show_standing(text)

    @property
    def least_forecast(self) -> float | None:
        """The shortest wait, in seconds, that is worth a forecast."""
        return self._patience if self.is_on else None

    def close(self) -> None:
        if "_bar" in vars(self):
            self._bar.close()

    @cached_property
    def _bar(self) -> "Progress":
        from rsel.report.progress import Progress

        return Progress.for_this_place()


def _depth_in_rsel() -> int:
    """So that a warning points at the user's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    names = (str(frame.f_globals.get("__name__")) for frame in frames)
    return len(list(takewhile(lambda name: name.startswith("rsel."), names))) - 1
