"""The answer to a question in words, for the page and the terminal alike."""

from typing import Any

from rsel.report.numbers import estimate, heading, number, unit_in

_MOST_NAMED, _MOST_LINES, _MOST_ROWS = 5, 10, 20


def headline(decision: dict[str, Any]) -> str:
    question, count = decision["question"], len(decision["chosen"])
    names = "; ".join(design["name"] for design in question["designs"][: min(count, _MOST_NAMED)])
    names += f"; and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""
    if decision["stopped"]:
        return f"The best so far: {names}." if count else "No design can be chosen so far."
    if not count:
        is_close = any(miss <= 0 for miss in _worst_misses(question))
        return f"No design meets the constraints{' with the tolerance to spare' * is_close}."
    if len(question["objectives"]) > 1:
        return f"Choose {'among the best trade-offs: ' * (count > 1)}{names}."
    if count < question["top"]:
        return f"Only {count:,} of the designs can be chosen: {names}."
    if question["top"] > 1:
        return f"The top {count:,} are {names}."
    if question["baseline"] is None:
        return f"Choose {names}."
    if question["baseline"] == decision["selected"]:
        return f"Keep the baseline, {names}."
    return f"Choose {names} in place of the baseline."


def account(decision: dict[str, Any]) -> list[tuple[str, str]]:
    question, count = decision["question"], len(decision["chosen"])
    units = decision["units"]
    lines = [
        ("Estimate", f"{design['name']}: {_outputs(design, units)}{_runs(design)}.")
        for design in question["designs"][: min(count, _MOST_LINES)]
    ]
    if count > _MOST_LINES:
        lines.append(("Estimate", f"The table of designs has all {count:,}."))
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
        lines.append(("Ruled out", f"{question['ruled_out']:,} designs, by their own columns."))
    terms = [term for term, _ in lines]
    return [
        ("" if term in terms[:place] else term, text) for place, (term, text) in enumerate(lines)
    ]


def table(decision: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The chosen designs, and those that took the most runs."""
    question = decision["question"]
    designs = question["designs"][: max(_MOST_ROWS, len(decision["chosen"]))]
    columns = {
        "design": [design["name"] for design in designs],
        "number": [number(design["number"]) for design in designs],
        "chosen": ["yes" * (design["number"] in decision["chosen"]) for design in designs],
        "runs": [number(design["samples"]) for design in designs],
    }
    parts = [
        (heading(name, decision["units"]), [estimate(d["outputs"][name]) for d in designs])
        for name in designs[0]["outputs"]
    ]
    if question["constraints"]:
        parts.append(("meets the limits", [design["feasible"] for design in designs]))
    if question["baseline"]:
        parts.append(("gain over the baseline", [estimate(design["gain"]) for design in designs]))
    headings, cells = zip(*columns.items(), *parts, strict=True)
    return list(headings), [list(row) for row in zip(*cells, strict=True)]


def baseline_of(question: dict[str, Any]) -> dict[str, Any]:
    return next(each for each in question["designs"] if each["number"] == question["baseline"])


def _outputs(design: dict[str, Any], units: dict[str, str]) -> str:
    known = {name: own for name, own in design["outputs"].items() if own[0] is not None}
    return (
        ", ".join(f"{name} {estimate(own, unit_in(units, name))}" for name, own in known.items())
        or "not run"
    )


def _runs(design: dict[str, Any]) -> str:
    return f", from {design['samples']:,} runs" if design["samples"] else ""


def _worst_misses(question: dict[str, Any]) -> list[float]:
    return [max(design["misses"].values(), default=0) for design in question["nearest"]]


def _misses(misses: dict[str, float], units: dict[str, str]) -> str:
    parts = [
        f"{name} misses its limit by {number(miss)} {unit_in(units, name)}".rstrip()
        if miss > 0
        else f"{name} is only {number(round(-miss, 12) + 0.0)} inside its limit"
        for name, miss in misses.items()
        if miss > 0 or max(misses.values()) <= 0
    ]
    return ", and ".join(parts) or "too few runs to tell"
