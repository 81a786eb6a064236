"""The designs' means and intervals, as lines of an account and as tables."""

from typing import Any

from rsel.base.names import counted
from rsel.report.numbers import estimate, heading, number, unit_in

Table = tuple[list[str], list[list[str]]]
_MOST_LINES, _MOST_ROWS = 10, 20


def lines(decision: dict[str, Any]) -> list[tuple[str, str]]:
    question, count, units = decision["question"], len(decision["chosen"]), decision["units"]
    lines = [
        ("Estimate", f"{design['name']}: {_outputs(design, units)}{_runs(design)}.")
        for design in question["designs"][: min(count, _MOST_LINES)]
    ]
    if count == 1 and len((choice := question["designs"][0])["outputs"]) == 1 and choice["samples"]:
        lines = [("Estimate", _of_one_mean(choice, decision))]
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
        lines.append(("Ruled out", f"{counted(question['ruled_out'], 'design')}, by the columns."))
    terms = [term for term, _ in lines]
    return [
        ("" if term in terms[:place] else term, text) for place, (term, text) in enumerate(lines)
    ]


def leaders_table(decision: dict[str, Any]) -> Table:
    """The chosen designs, and those that came nearest."""
    question = decision["question"]
    designs = question["designs"][: max(_MOST_ROWS, len(decision["chosen"]))]
    columns = [("design", [d["name"] for d in designs])]
    columns.append(("number", [number(d["number"]) for d in designs]))
    if not question["is_plain"]:
        columns.append(("chosen", ["yes" * (d["number"] in decision["chosen"]) for d in designs]))
    columns.append(("runs", [number(d["samples"]) for d in designs]))
    for name in (names := designs[0]["outputs"]):
        is_unnamed = len(names) == 1 and not decision["output"]
        title = "mean" if is_unnamed else heading(name, decision["units"])
        columns.append((title, [estimate(d["outputs"][name]) for d in designs]))
    if question["is_plain"]:
        columns.append(("sd", [number(d["sd"]) for d in designs]))
    if question["constraints"]:
        columns.append(("meets the limits", [d["feasible"] for d in designs]))
    if question["baseline"]:
        columns.append(("gain over the baseline", [estimate(d["gain"]) for d in designs]))
    elif "behind" in designs[0]:
        columns.append(("behind the best of the others", list(map(_behind, designs))))
    if "rank_best" in designs[0]:
        columns.append(("may be best", ["yes" if d["may_be_best"] else "no" for d in designs]))
        columns.append(("possible ranks", list(map(_ranks, designs))))
    headings, cells = zip(*columns, strict=True)
    return list(headings), [list(row) for row in zip(*cells, strict=True)]


def outputs_table(designs: list[dict[str, Any]], decision: dict[str, Any]) -> Table:
    """Every output of the leading designs, the one selected on first."""
    first = decision["output"]
    others = list(dict.fromkeys(n for design in designs for n in design["outputs"] if n != first))
    others = [] if first is None and len(others) == 1 else others
    rows = [
        [each["name"], number(each["samples"]), estimate(each["mean"])]
        + [estimate(each["outputs"].get(name, [None] * 3)) for name in others]
        for each in designs
    ]
    return ["design", "runs", *(heading(n, decision["units"]) for n in (first, *others))], rows


def baseline_of(question: dict[str, Any]) -> dict[str, Any]:
    return next(each for each in question["designs"] if each["number"] == question["baseline"])


def _of_one_mean(choice: dict[str, Any], decision: dict[str, Any]) -> str:
    (values,) = choice["outputs"].values()
    mean = estimate(values, unit_in(decision["units"], decision["output"]))
    aim, runs = "largest" if decision["goal"] == "max" else "smallest", choice["samples"]
    if decision["search"]:
        return f"It averaged {mean} in {counted(runs, 'fresh run')}; {aim} is best."
    which = f"It is design {choice['number']:,}"
    return f"{which}, and averaged {mean} in {counted(runs, 'run')}; {aim} is best."


def _behind(design: dict[str, Any]) -> str:
    low, high = design["behind_low"], design["behind_high"]
    return f"{'−∞' if low is None else number(low)} to {'∞' if high is None else number(high)}"


def _ranks(design: dict[str, Any]) -> str:
    best, worst = design["rank_best"], design["rank_worst"]
    return number(best) + f" to {number(worst)}" * (worst > best)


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
