"""What a user sees while waiting: in a terminal, in a notebook's cell, or in a log."""

import os
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from rich import progress
from rich.console import RenderableType
from rich.text import Text

from rsel.base.names import printable
from rsel.report import tuning
from rsel.report.terminal import console


class _Count(NamedTuple):
    done: int
    total: int


class Progress:
    """A display of how many runs or jobs are done, and of how the selection stands.

    This base class suits a log: it prints a line now and then.
    """

    _seconds_between_draws: float = tuning.SECONDS_BETWEEN_LINES

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._counts: dict[str, _Count] = {}
        self._standing = ""
        self._last_drawn = 0.0
        self._lock = threading.Lock()

    @staticmethod
    def for_this_place() -> "Progress":
        """Return the display that suits where the program runs."""
        # This comes first, as a kernel's standard error may be the terminal of its server.
        if is_in_a_notebook():
            return _NotebookProgress()
        if console(stderr=True).is_terminal:
            return _TerminalProgress()
        return Progress()

    def show(self, name: str, done: int, total: int) -> None:
        """Set the count of `name`, such as "jobs", and draw it if the last draw is old enough."""
        with self._lock:
            self._counts[name] = _Count(done, total)
            if time.monotonic() - self._last_drawn >= self._seconds_between_draws:
                self._last_drawn = time.monotonic()
                self._draw()

    def count_runs(self, planned: int, finished: int) -> None:
        """Add runs that have just been planned, and runs that have just finished."""
        runs = self._counts.get("runs", _Count(0, 0))
        self.show("runs", runs.done + finished, runs.total + planned)

    def show_standing(self, text: str) -> None:
        """Set the words on the leading designs, which appear with the next draw."""
        self._standing = " ".join(printable(text).split())

    def say(self, text: str) -> None:
        """Print a message that stays."""
        self._console.print(printable(text), soft_wrap=True)

    def close(self) -> None:
        """End the display."""

    def _as_line(self) -> str:
        counts = [f"{done:,} of {total:,} {name}" for name, (done, total) in self._counts.items()]
        line = f"Progress: {', '.join(counts)}"
        if self._standing:
            line += f". {self._standing}"
        return line

    def _draw(self) -> None:
        print(self._as_line(), file=self._console.file, flush=True)


class _TerminalProgress(Progress):
    """A moving bar for each count, which is wiped at the end."""

    _seconds_between_draws = 0  # The bars refresh at their own pace.

    def __init__(self) -> None:
        super().__init__()
        # While a run is made, standard error leads to its log. A copy still leads to the terminal.
        with suppress(OSError, ValueError):
            copy = os.dup(sys.stderr.fileno())
            self._console.file = os.fdopen(
                copy, "w", encoding=sys.stderr.encoding, errors="replace"
            )
        self._bars = _BarsWithFooter(
            "{task.description}",
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._tasks: dict[str, progress.TaskID] = {}

    def close(self) -> None:
        if self._tasks:
            self._bars.stop()

    def _draw(self) -> None:
        self._bars.footer = self._standing
        for name, count in self._counts.items():
            if name not in self._tasks:
                self._tasks[name] = self._bars.add_task(name)
                self._bars.start()
            self._bars.update(self._tasks[name], completed=count.done, total=count.total)


class _BarsWithFooter(progress.Progress):
    """Rich's progress bars, with a line of text below them."""

    footer = ""

    def get_renderables(self) -> list[RenderableType]:
        renderables = list(super().get_renderables())
        if self.footer:
            renderables.append(Text(self.footer))
        return renderables


class _NotebookProgress(Progress):
    """One line in a notebook's cell, which is updated in place.

    It uses IPython's displays, since the standard streams lead to the log while a run is made.
    """

    _seconds_between_draws = tuning.SECONDS_BETWEEN_CELL_UPDATES

    def __init__(self) -> None:
        super().__init__()
        self._display = import_module("IPython.display").display
        self._shown_line: Any = None

    def say(self, text: str) -> None:
        self._display({"text/plain": printable(text)}, raw=True)

    def close(self) -> None:
        if self._shown_line:  # It stays in the cell, so it should have the final count.
            self._draw()

    def _draw(self) -> None:
        content = {"text/plain": self._as_line()}
        if self._shown_line:
            self._shown_line.update(content, raw=True)
        else:
            self._shown_line = self._display(content, raw=True, display_id=True)


def is_in_a_notebook() -> bool:
    """Return whether this process is a Jupyter kernel, without importing IPython."""
    get_ipython = getattr(sys.modules.get("IPython"), "get_ipython", None)
    if get_ipython is None:
        return False
    return hasattr(get_ipython(), "kernel")
