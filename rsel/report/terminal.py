"""Progress and results in the terminal."""

import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table

from rsel.base.names import printable
from rsel.report import account, wording

_SECONDS_BETWEEN_LINES = 5
_MOST_ROWS = 60


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, and does not squeeze what goes to a file."""
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if is_terminal else 220
    return Console(
        force_jupyter=False, stderr=stderr, markup=False, highlight=False, emoji=False, width=width
    )


class Progress:
    """Bars in a terminal or notebook; elsewhere a line now and then."""

    def __init__(self) -> None:
        self.console = console(stderr=True)
        self._is_live, self._is_notebook = self.console.is_terminal, "ipykernel" in sys.modules
        if self._is_live:  # While a run is made, the standard streams lead to its log.
            with suppress(OSError, ValueError):
                copy = os.dup(sys.stderr.fileno())
                self.console.file = open(copy, "w", encoding=sys.stderr.encoding, errors="replace")  # noqa: SIM115, PTH123
        self._bars = progress.Progress(
            "{task.description}",
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=self.console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._is_live,
        )
        self._tasks: dict[str, progress.TaskID] = {}
        self._counts: dict[str, tuple[int, int]] = {}
        self._printed, self._lock = 0.0, threading.Lock()

    def show(self, name: str, done: int, total: int) -> None:
        with self._lock:
            self._counts[name] = done, total
            if self._is_live:
                if name not in self._tasks:
                    self._tasks[name] = self._bars.add_task(name)
                    self._bars.start()
                self._bars.update(self._tasks[name], completed=done, total=total)
            elif time.monotonic() - self._printed > (
                0.5 if self._is_notebook else _SECONDS_BETWEEN_LINES
            ):
                self._printed = time.monotonic()
                counts = (f"{d:,} of {t:,} {each}" for each, (d, t) in self._counts.items())
                line = f"Progress: {', '.join(counts)}"
                print(
                    line,
                    end="\r" if self._is_notebook else "\n",
                    file=self.console.file,
                    flush=True,
                )

    def say(self, text: str) -> None:
        self.console.print(printable(text), soft_wrap=True)

    def count_runs(self, planned: int, finished: int) -> None:
        done, total = self._counts.get("runs", (0, 0))
        self.show("runs", done + finished, total + planned)

    def close(self) -> None:
        if self._tasks:
            self._bars.stop()
        if self._is_notebook and self._printed:
            print(" " * 60, end="\r", file=self.console.file)


def print_findings(findings: dict[str, Any], folder: Path) -> None:
    out, variants = console(), findings["variants"]
    if len(variants) == 1 and (decision := variants[0]["decision"]):
        out.print(printable(account.headline(decision)), style="bold")
        print_table(None, [list(line) for line in account.in_full(decision)])
        if decision["more_runs"]:
            rows = [[design["name"], f"{design['runs']:,}"] for design in decision["more_runs"]]
            print_table(["design", "more runs"], rows[:_MOST_ROWS])
    else:
        readings = (tuple(account.reading_lines(v["reading"])) for v in variants if v["reading"])
        for reading in dict.fromkeys(readings):
            print_table(None, [list(line) for line in reading])
        headings, rows = wording.summary_table(variants)
        print_table(headings, rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            out.print(f"summary.csv has all {len(rows)} rows.")
        for variant in variants[:_MOST_ROWS]:
            if variant["decision"]:
                out.print(printable(f"{variant['title']}: {account.headline(variant['decision'])}"))
        for sentence in wording.findings(
            [v for v in variants if "wins" in v], findings["verdicts"]
        ):
            out.print(printable(sentence))
    for warning in wording.distinct_warnings(variants):
        out.print(printable(f"Warning: {warning}"), style="yellow", soft_wrap=True)
    out.print(f"Report: {folder / 'report.html'}", soft_wrap=True)


def print_table(headings: list[str] | None, rows: list[list[str]], *, numbers: bool = True) -> None:
    table = Table(box=box.SIMPLE_HEAD if headings else None, show_header=bool(headings), padding=0)
    table.padding = (0, 1 if headings else 2, 0, 0)
    for place, heading in enumerate(headings or ["", ""]):
        justify: Any = "right" if place and headings and numbers else "left"
        table.add_column(heading, justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    out = console()
    with out.capture() as captured:
        out.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
