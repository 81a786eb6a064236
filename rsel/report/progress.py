"""What a user sees while waiting: in a terminal, in a notebook's cell, or in a log."""

import os
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

from rich import progress
from rich.console import RenderableType
from rich.text import Text

from rsel.base.names import printable
from rsel.report.terminal import console

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_UPDATES = 5, 0.3


class Progress:
    """Shows the runs made and the leading designs. This base class prints a line now and then."""

    _seconds_between: float = _SECONDS_BETWEEN_LINES

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._counts: dict[str, tuple[int, int]] = {}
        self._standing, self._shown, self._lock = "", 0.0, threading.Lock()

    @staticmethod
    def for_this_place() -> "Progress":
        """A kernel's standard error may be the terminal of its server, so that is asked first."""
        if is_in_a_notebook():
            return _InACell()
        return _Bars() if console(stderr=True).is_terminal else Progress()

    def show(self, name: str, done: int, total: int) -> None:
        with self._lock:
            self._counts[name] = done, total
            if time.monotonic() - self._shown >= self._seconds_between:
                self._shown = time.monotonic()
                self._draw()

    def count_runs(self, planned: int, finished: int) -> None:
        done, total = self._counts.get("runs", (0, 0))
        self.show("runs", done + finished, total + planned)

    def show_standing(self, text: str) -> None:
        self._standing = " ".join(printable(text).split())

    def say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def close(self) -> None:
        pass

    @property
    def _line(self) -> str:
        counts = (f"{done:,} of {total:,} {name}" for name, (done, total) in self._counts.items())
        return f"Progress: {', '.join(counts)}" + f". {self._standing}" * bool(self._standing)

    def _draw(self) -> None:
        print(self._line, file=self._console.file, flush=True)


class _Bars(Progress):
    _seconds_between = 0

    def __init__(self) -> None:
        super().__init__()
        with suppress(OSError, ValueError):  # While a run is made, the streams lead to its log.
            copy = os.dup(sys.stderr.fileno())
            self._console.file = open(copy, "w", encoding=sys.stderr.encoding, errors="replace")  # noqa: SIM115, PTH123
        self._bars = _BarsAndALine(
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
        self._bars.line = self._standing
        for name, (done, total) in self._counts.items():
            if name not in self._tasks:
                self._tasks[name] = self._bars.add_task(name)
                self._bars.start()
            self._bars.update(self._tasks[name], completed=done, total=total)


class _BarsAndALine(progress.Progress):
    line = ""

    def get_renderables(self) -> list[RenderableType]:
        return [*super().get_renderables(), *[Text(self.line)] * bool(self.line)]


class _InACell(Progress):
    """It goes by IPython's displays, since the streams lead to the log while a run is made."""

    _seconds_between = _SECONDS_BETWEEN_UPDATES

    def __init__(self) -> None:
        super().__init__()
        self._display = import_module("IPython.display").display
        self._handle: Any = None

    def say(self, text: str) -> None:
        self._display({"text/plain": printable(text)}, raw=True)

    def close(self) -> None:
        if self._handle:
            self._draw()

    def _draw(self) -> None:
        shown: dict[str, Any] = {"text/plain": self._line}
        if self._handle:
            self._handle.update(shown, raw=True)
        else:
            self._handle = self._display(shown, raw=True, display_id=True)


def is_in_a_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")
