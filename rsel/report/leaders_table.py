"""The one table of the leading designs. The columns that decide come first, to fit a phone."""

from typing import Any, NamedTuple

from rsel.decision.figure_data import MOST_ROWS
from rsel.report.numbers import estimate, heading, number

Design = dict[str, Any]
_BY_FEASIBILITY = {
    "yes": "meets the limits",
    "no": "breaks a limit",
    "barely or not": "at or past a limit",
    "unsure": "may meet the limits",
    "not run": "not run",
}


class Cell(NamedTuple):
    """One cell of the table."""

    text: str
    detail: str = ""
    """Shown smaller, below the text."""
    order: float | None = None
    """What it is sorted by, if not by its text."""


def verdict_of(design: Design, decision: dict[str, Any]) -> str:
    """A design's standing in a few words, such as "may be best"."""
    if design["number"] in decision["chosen"]:
        return "chosen"
    if feasible := design.get("feasible"):
        return _BY_FEASIBILITY[feasible]
    if not design["samples"] and not decision["question"]["columns"]:
        return "not run"
    if len(decision["chosen"]) > 1:
        return "not chosen"
    return "may be best" if design["may_be_best"] else "clearly worse"


def design_table(
    decision: dict[str, Any], further: dict[str, dict[str, Any]] | None = None
) -> tuple[list[str], list[list[Cell]]]:
    """The headings and rows of the table.

    `further` has, by a design's number, the outputs that the question does not use.
    """
    question, units = decision["question"], decision["units"]
    designs = question["designs"][: max(MOST_ROWS, len(decision["chosen"]))]
    columns = [("design", [Cell(d["name"], _remark(d, decision)) for d in designs])]
    for name in (names := designs[0]["outputs"]):
        title = "mean" if len(names) == 1 and not decision["output"] else heading(name, units)
        columns.append((title, [_interval(d["outputs"][name]) for d in designs]))
    if question["baseline"]:
        columns.append(("gain over the baseline", [_interval(d["gain"]) for d in designs]))
    elif "behind" in designs[0] and len(designs) > 1:
        behind = ([d["behind"], d["behind_low"], d["behind_high"]] for d in designs)
        columns.append(("behind the best of the others", list(map(_interval, behind))))
    columns.append(("runs", [_number(d["samples"]) for d in designs]))
    others = [(further or {}).get(str(d["number"]), {}) for d in designs]
    for name in dict.fromkeys(name for own in others for name in own):
        columns.append((heading(name, units), [_interval(own.get(name)) for own in others]))
    if question["is_plain"]:
        columns.append(("sd", [_number(d["sd"]) for d in designs]))
    if "rank_best" in designs[0] and len(designs) > 1:
        columns.append(("possible ranks", list(map(_ranks, designs))))
    columns.append(("number", [_number(d["number"]) for d in designs]))
    headings, cells = zip(*columns, strict=True)
    return list(headings), [list(row) for row in zip(*cells, strict=True)]


def _remark(design: Design, decision: dict[str, Any]) -> str:
    is_baseline = design["number"] == decision["question"]["baseline"]
    return "the baseline; " * is_baseline + verdict_of(design, decision)


def _interval(values: list[float | None] | None) -> Cell:
    if not values or values[0] is None:
        return Cell("–")
    if None in values:
        return Cell(number(values[0], 4), "too few runs", values[0])
    text, _, detail = estimate(values).partition(" (")
    return Cell(text, detail.removesuffix(")"), values[0])


def _number(value: float | None) -> Cell:
    return Cell(number(value), "", value)


def _ranks(design: Design) -> Cell:
    best, worst = design["rank_best"], design["rank_worst"]
    return Cell(number(best) + f" to {number(worst)}" * (worst > best), "", (best + worst) / 2)
