"""A decision in plain words, for the page and the terminal alike."""

from typing import Any

from rsel.base.names import counted
from rsel.questions.phrases import listed
from rsel.report import estimates
from rsel.report.numbers import estimate, unit_in

Lines = list[tuple[str, str]]
_MOST_COMPARISONS = 8


def headline(decision: dict[str, Any]) -> str:
    """The answer in one sentence."""
    question, count = decision["question"], len(decision["chosen"])
    if decision["stopped"] == "more_runs":
        return "More runs are needed before a choice can be defended."
    if (kept := len(decision["subset"] or ())) > 1:
        return f"{kept:,} designs may be the best; {question['names']} has the best mean."
    if decision["stopped"]:
        so_far = f"The best so far {'is' if count == 1 else 'are'} {question['names']}."
        return so_far if count else "No design can be chosen so far."
    misses = (max(design["misses"].values(), default=0) for design in question["nearest"])
    spare = " with the tolerance to spare" * any(miss <= 0 for miss in misses)
    if not count and (decision["search"] or decision["never_run"]):
        return f"No design was found that meets the constraints{spare}."
    return str(question["headline"] or f"No design meets the constraints{spare}.")


def outcome(decision: dict[str, Any], *, has_a_table: bool = False) -> Lines:
    """What the choice gains, what is promised, and what is still open."""
    lines = [*_gain(decision), *_why(decision), ("Promise", decision["guarantee"])]
    lines += [
        *estimates.lines(decision, has_a_table=has_a_table),
        *_rivals(decision),
        *_edges(decision),
    ]
    unit = unit_in(decision["units"], decision["output"])
    others = [each for each in decision["comparisons"] if not each["is_the_gain"]]
    for place, each in enumerate(others[:_MOST_COMPARISONS]):
        versus = f"{each['name']} versus {each['versus']}: {estimate(each['difference'], unit)}."
        lines.append(("" if place else "Compared", versus))
    if others:
        note = "Each is the first mean less the second, and all hold together."
        lines.append(("", f"{note} comparisons.csv has them all."))
    if decision["more_runs"]:
        lines.append(("Next", "Make the runs in more_runs.csv, append them and run again."))
    return lines


def method(decision: dict[str, Any]) -> Lines:
    """What it cost, how the inputs were read, and what was checked."""
    sampled, checks = decision["designs_sampled"], decision["checks"]
    cost = f"{counted(decision['samples'], 'run')} of {counted(sampled, 'design')}"
    extra = f", and {checks['runs']:,} more for checks" if checks["runs"] else ""
    cost += f", by the procedure {decision['procedure']}{extra}."
    if spare := decision["spare_runs"]:
        cost += f" Idle workers started {counted(spare, 'spare run')}, which stayed unused."
    if search := decision["search"]:
        if fresh := search["fresh_samples"]:
            cost += f" The last {fresh:,} were fresh, and all figures rest on those."
        if search["moves"]:
            cost += f" The choice moved {counted(search['moves'], 'time')} in confirming."
    if unrun := decision["never_run"]:
        were = "was" if unrun == 1 else "were"
        cost += f" {unrun:,} of {decision['designs']:,} designs {were} never run."
    lines = [("Cost", cost)]
    lines += reading_lines(decision["reading"])
    if called := decision["called"]:
        lines.append(("Called", f"{called}."))
    if checked := [*checks["by_running"], *checks["of_outputs"]]:
        lines.append(("Checks", " ".join(checked)))
    if checks["allowed"]:
        lines.append(("Allowed", f"You have allowed: {', '.join(checks['allowed'])}."))
    return lines


def in_full(decision: dict[str, Any]) -> Lines:
    """All the lines that follow the headline."""
    log = [("Log", f"What the simulator printed is in {decision['log']}")]
    return [*outcome(decision), *method(decision), *(log if decision["log"] else [])]


def reading_lines(reading: dict[str, Any] | None) -> Lines:
    """How a table was read, and what was left out."""
    if reading is None:
        return []
    lines = [("Read", f"{reading['file']}: {reading['summary']}")]
    lines += [("Left out", f"{reading['left_out']}.")] if reading["left_out"] else []
    return lines + [("Note", notice) for notice in reading["notices"]]


def _gain(decision: dict[str, Any]) -> Lines:
    if not (found := decision["gain"]) or found["gain"] is None:
        return []
    values = [found[key] for key in ("gain", "low", "high")]
    unit, output = unit_in(decision["units"], decision["output"]), decision["output"]
    other, what = f"{found['role']}, {found['over']['name']}", f" in {output}" if output else ""
    if values[0] < 0:
        values = [None if value is None else -value for value in (values[0], *values[:0:-1])]
        return [("Difference", f"The {other}, did better{what}, by {estimate(values, unit)}.")]
    way = "lower" if decision["goal"] == "min" else "higher"
    is_passed_over = (decision["passed_over"] or {}).get("number") == found["over"]["number"]
    text = f"{estimate(values, unit)} {way}{what} than the {other}."
    return [("Difference" if is_passed_over else "Gain", text)]


def _why(decision: dict[str, Any]) -> Lines:
    if not (other := decision["passed_over"]):
        return []
    looks = "has a better mean" if other["has_better_mean"] else "did better run by run"
    runs = f", from {counted(other['samples'], 'run')}" * bool(other["samples"])
    return [("Why", f"{other['name']} {looks}{runs}, but {other['reason']}.")]


def _edges(decision: dict[str, Any]) -> Lines:
    if not (edges := decision["edges"]):
        return []
    where = listed([f"{name} is at its {end}" for name, end in edges.items()])
    return [
        ("Edge", f"The choice lies on the edge of a range: {where}. A better one may lie beyond.")
    ]


def _rivals(decision: dict[str, Any]) -> Lines:
    question = decision["question"]
    is_one_choice = question["top"] == len(question["objectives"]) == len(decision["chosen"]) == 1
    if not is_one_choice or decision["output"] in question["columns"]:
        return []
    names = "; ".join(rival["name"] for rival in decision["nearest_rivals"])
    if (more := decision["rivals"] - len(decision["nearest_rivals"])) > 0:
        names += f"; and {more:,} more"
    if not names and (search := decision["search"]):
        is_alone = search["finalists"] + search["neighbours"] < 2
        return [] if is_alone else [("Close rivals", "None among the designs that had fresh runs.")]
    if not names:
        unfit = ", or not clear of a limit" * bool(question["constraints"])
        return [
            ("Close rivals", f"None: the other designs that were run are all clearly worse{unfit}.")
        ]
    if question["constraints"]:
        return [("Close rivals", f"May be the best of those that meet the limits: {names}.")]
    if not question["designs"][0]["may_be_best"]:
        return [("Close rivals", f"It is not the very best. That may be: {names}.")]
    return [("Close rivals", f"Cannot be told apart from it: {names}.")]
