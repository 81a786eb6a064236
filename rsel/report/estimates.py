"""The designs' means and intervals, as lines of a decision's text."""

from typing import Any

from rsel.base.names import counted
from rsel.report.numbers import estimate, heading, number, unit_in

_MOST_LINES = 20


def lines(decision: dict[str, Any], *, has_a_table: bool) -> list[tuple[str, str]]:
    """A line for each design that matters. Several choices are left to a table, if one follows."""
    question, count, units = decision["question"], len(decision["chosen"]), decision["units"]
    lines = []
    if count == 1:
        choice = question["designs"][0]
        text = f"{choice['name']}: {_outputs(choice, units)}{_runs(choice)}."
        is_one_mean = len(choice["outputs"]) == 1 and choice["samples"]
        lines.append(("Estimate", _of_one_mean(choice, decision) if is_one_mean else text))
    elif count and not has_a_table:
        lines += [("Estimate", line) for line in _aligned(question["designs"][:count], units)]
    if question["baseline"] not in (None, *decision["chosen"]):
        baseline = baseline_of(question)
        lines.append(
            ("Baseline", f"{baseline['name']}: {_outputs(baseline, units)}{_runs(baseline)}.")
        )
    lines += [
        ("Nearest", f"{design['name']}: {_misses(design['misses'], units)}.")
        for design in question["nearest"]
    ]
    if question["ruled_out"]:
        lines.append(("Ruled out", f"{counted(question['ruled_out'], 'design')}, by the columns."))
    terms = [term for term, _ in lines]
    return [
        ("" if term in terms[:place] else term, text) for place, (term, text) in enumerate(lines)
    ]


def baseline_of(question: dict[str, Any]) -> dict[str, Any]:
    """The baseline's entry among the question's designs."""
    return next(each for each in question["designs"] if each["number"] == question["baseline"])


def _aligned(designs: list[dict[str, Any]], units: dict[str, str]) -> list[str]:
    """A table in plain text."""
    names = list(designs[0]["outputs"])
    rows = [["design", *(heading(name, units) for name in names), "runs"]]
    rows += [
        [d["name"], *(estimate(d["outputs"][name]) for name in names), number(d["samples"])]
        for d in designs[:_MOST_LINES]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    found = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return found + [f"The table of designs has all {len(designs):,}."] * (
        len(designs) > _MOST_LINES
    )


def _of_one_mean(choice: dict[str, Any], decision: dict[str, Any]) -> str:
    (values,) = choice["outputs"].values()
    mean = estimate(values, unit_in(decision["units"], decision["output"]))
    aim, runs = "largest" if decision["goal"] == "max" else "smallest", choice["samples"]
    if decision["search"]:
        return f"It averaged {mean} in {counted(runs, 'fresh run')}; {aim} is best."
    which = f"It is design {choice['number']:,}"
    return f"{which}, and averaged {mean} in {counted(runs, 'run')}; {aim} is best."


def _outputs(design: dict[str, Any], units: dict[str, str]) -> str:
    known = {name: own for name, own in design["outputs"].items() if own[0] is not None}
    return (
        ", ".join(f"{name} {estimate(own, unit_in(units, name))}" for name, own in known.items())
        or "not run"
    )


def _runs(design: dict[str, Any]) -> str:
    return f", from {counted(design['samples'], 'run')}" if design["samples"] else ""


def _misses(misses: dict[str, float], units: dict[str, str]) -> str:
    parts = [
        f"{name} misses its limit by {number(miss)} {unit_in(units, name)}".rstrip()
        if miss > 0
        else f"{name} is only {number(round(-miss, 12) + 0.0)} inside its limit"
        for name, miss in misses.items()
        if miss > 0 or max(misses.values()) <= 0
    ]
    return ", and ".join(parts) or "too few runs to tell"
