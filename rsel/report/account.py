"""A decision in plain words, for the page and the terminal alike."""

from typing import Any

from rsel.base.names import counted
from rsel.report import answers
from rsel.report.numbers import estimate, heading, number, unit_in

Lines = list[tuple[str, str]]
Table = tuple[list[str], list[list[str]]]
_MOST_COMPARISONS = 8


def headline(decision: dict[str, Any]) -> str:
    if decision["stopped"] == "more_runs":
        return "More runs are needed before a choice can be defended."
    if decision["question"]:
        return answers.headline(decision)
    name = decision["leaders"][0]["name"]
    if len(decision["subset"] or ()) > 1:
        return f"{len(decision['subset']):,} designs may be the best; {name} has the best mean."
    return f"The best so far is {name}." if decision["stopped"] else f"Choose {name}."


def outcome(decision: dict[str, Any]) -> Lines:
    """What the choice gains, what is promised, and what is still open."""
    lines = [("Gain", gain)] if (gain := _gain(decision)) else []
    lines.append(("Promise", decision["guarantee"]))
    if decision["question"]:
        lines += answers.account(decision)
    else:
        lines += [("Estimate", _estimate(decision))] if decision["selected"] else []
        lines.append(("Close rivals", _rivals(decision)))
    unit = unit_in(decision["units"], decision["output"])
    for place, each in enumerate(decision["comparisons"][:_MOST_COMPARISONS]):
        versus = f"{each['name']} versus {each['versus']}: {estimate(each['difference'], unit)}."
        lines.append(("" if place else "Compared", versus))
    if decision["comparisons"]:
        lines.append(("", "Each is the first mean less the second. comparisons.csv has them all."))
    if decision["more_runs"]:
        lines.append(("Next", "Make the runs in more_runs.csv, append them and run again."))
    return lines


def method(decision: dict[str, Any]) -> Lines:
    """What it cost, how the inputs were read, and what was checked."""
    sampled, checks = decision["designs_sampled"], decision["checks"]
    cost = f"{counted(decision['samples'], 'run')} of {counted(sampled, 'design')}"
    extra = f", and {checks['runs']:,} more for checks" if checks["runs"] else ""
    cost += f", by the procedure {decision['procedure']}{extra}."
    if decision["stopped"] and (unrun := decision["designs"] - sampled):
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
    log = [("Log", f"What the simulator printed is in {decision['log']}")]
    return [*outcome(decision), *method(decision), *(log if decision["log"] else [])]


def reading_lines(reading: dict[str, Any] | None) -> Lines:
    if reading is None:
        return []
    lines = [("Read", f"{reading['file']}: {reading['summary']}")]
    lines += [("Left out", f"{reading['left_out']}.")] if reading["left_out"] else []
    return lines + [("Note", notice) for notice in reading["notices"]]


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


def leaders_table(decision: dict[str, Any]) -> Table:
    if decision["question"]:
        return answers.table(decision)

    def row(each: dict[str, Any]) -> list[str]:
        low, high, best, worst = (
            each[key] for key in ("behind_low", "behind_high", "rank_best", "rank_worst")
        )
        return [
            each["name"],
            *(number(each[key]) for key in ("number", "samples")),
            number(each["mean"], 5),
            number(each["sd"]),
            f"{'−∞' if low is None else number(low)} to {'∞' if high is None else number(high)}",
            "yes" if each["may_be_best"] else "no",
            number(best) + f" to {number(worst)}" * (worst > best),
        ]

    headings = ["design", "number", "runs", "mean", "sd", "behind the best of the others"]
    return [*headings, "may be best", "possible ranks"], list(map(row, decision["leaders"]))


def _gain(decision: dict[str, Any]) -> str | None:
    if not (found := decision["gain"]) or found["gain"] is None:
        return None
    values = [found[key] for key in ("gain", "low", "high")]
    unit, output = unit_in(decision["units"], decision["output"]), decision["output"]
    way = "lower" if (decision["goal"] == "min") == (values[0] >= 0) else "higher"
    if values[0] < 0:
        values = [None if value is None else -value for value in (values[0], *values[:0:-1])]
    what = f"{estimate(values, unit)} {way} {f'in {output} ' if output else ''}"
    return f"{what}than the {found['role']}, {found['over']['name']}."


def _estimate(decision: dict[str, Any]) -> str:
    unit = unit_in(decision["units"], decision["output"])
    mean = f"{number(decision['mean'], 5)} {unit}".rstrip()
    aim = "largest" if decision["goal"] == "max" else "smallest"
    runs = decision["leaders"][0]["samples"]
    which = f"It is design {decision['selected']:,}"
    return f"{which}, and averaged {mean} in {runs:,} runs; {aim} is best."


def _rivals(decision: dict[str, Any]) -> str:
    names = "; ".join(rival["name"] for rival in decision["nearest_rivals"])
    if (more := decision["rivals"] - len(decision["nearest_rivals"])) > 0:
        names += f"; and {more:,} more"
    if names:
        return f"Cannot be told apart from it: {names}."
    return "None: the other designs sampled are all clearly worse."
