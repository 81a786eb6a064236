"""Results in the terminal."""

import sys
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from rsel.base.names import printable
from rsel.report import decision_text, study_text

_MOST_ROWS = 60


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, and does not squeeze what goes to a file."""
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if is_terminal else 220
    return Console(
        force_jupyter=False, stderr=stderr, markup=False, highlight=False, emoji=False, width=width
    )


def print_findings(findings: dict[str, Any], folder: Path) -> None:
    """Print a study's decision or summary, and where its report is."""
    out, variants = console(), findings["variants"]
    if len(variants) == 1 and (decision := variants[0]["decision"]):
        out.print(printable(decision_text.headline(decision)), style="bold")
        print_table(None, [list(line) for line in decision_text.in_full(decision)])
        if decision["more_runs"]:
            rows = [[design["name"], f"{design['runs']:,}"] for design in decision["more_runs"]]
            print_table(["design", "more runs"], rows[:_MOST_ROWS])
    else:
        readings = (
            tuple(decision_text.reading_lines(v["reading"])) for v in variants if v["reading"]
        )
        for reading in dict.fromkeys(readings):
            print_table(None, [list(line) for line in reading])
        headings, rows = study_text.summary_table(variants)
        print_table(headings, rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            out.print(f"summary.csv has all {len(rows)} rows.")
        for variant in variants[:_MOST_ROWS]:
            if variant["decision"]:
                out.print(
                    printable(f"{variant['title']}: {decision_text.headline(variant['decision'])}")
                )
        for sentence in study_text.findings(
            [v for v in variants if "wins" in v], findings["verdicts"]
        ):
            out.print(printable(sentence))
    for warning in study_text.distinct_warnings(variants):
        out.print(printable(f"Warning: {warning}"), style="yellow", soft_wrap=True)
    out.print(f"Report: {folder / 'report.html'}", soft_wrap=True)


def print_table(headings: list[str] | None, rows: list[list[str]], *, numbers: bool = True) -> None:
    """Print aligned columns."""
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
