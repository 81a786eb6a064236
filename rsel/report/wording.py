"""Findings and tables in words, for the page and the terminal alike."""

from collections import Counter
from typing import Any

from rsel.report import answers
from rsel.report.numbers import number

Variants = list[dict[str, Any]]


def summary_table(variants: Variants) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of the main table; a column that no variant fills is left out."""

    def with_error(summary: dict[str, Any], name: str) -> str:
        error = summary.get(f"{name}_se")
        return number(summary[name]) + (f" ± {number(error, 2)}" if error else "")

    columns = {
        "P(CS) [95%]": (
            "pcs",
            lambda s: f"{s['pcs']:.3f} [{s['pcs_low']:.3f}, {s['pcs_high']:.3f}]",
        ),
        "papers' bound": ("pcs_bound", lambda s: f"{s['pcs_bound']:.3f}"),
        "E(OC) ± s.e.": ("eoc", lambda s: with_error(s, "eoc")),
        "samples": ("samples", lambda s: number(s["samples"])),
        "survivors": ("survivors", lambda s: number(s["survivors"])),
        "switches": ("switches", lambda s: number(s["switches"])),
        "total cost": ("total_cost", lambda s: number(s["total_cost"])),
        "seconds": ("seconds", lambda s: number(s["seconds"], 2)),
    }
    summaries = [variant["summary"] for variant in variants]
    shown = {
        heading: column
        for heading, column in columns.items()
        if any(summary.get(column[0]) is not None for summary in summaries)
    }
    rows = [
        [
            variant["title"],
            *("–" if s.get(key) is None else show(s) for key, show in shown.values()),
        ]
        for variant, s in zip(variants, summaries, strict=True)
    ]
    return ["variant", *shown], rows


def findings(variants: Variants, verdicts: list[dict[str, Any]]) -> list[str]:
    sentences = _ranking([v for v in variants if v["summary"]["pcs"] is not None])
    for variant in [v for v in variants if "wins" in v][:5]:
        winner = variant["wins"][0]
        sentences.append(
            f"Under {variant['title']}, {winner['name']} wins most often: {winner['share']:.0%} of "
            f"{variant['summary']['macroreplications']:,} macroreplications."
        )
    if any("wins" in variant for variant in variants):
        sentences.append("The true means are unknown, so there is no P(CS).")
    sentences += _bound([variant for variant in variants if "pcs_bound" in variant["summary"]])
    if stopped := [v for v in variants if v["summary"].get("stopped_early")]:
        sentences.append(
            f"A limit ended runs before their guarantee in {len(stopped)} of {len(variants)} "
            f"variants, such as {stopped[0]['title']}."
        )
    return sentences + ([tally(verdicts)] if verdicts else [])


def tally(verdicts: list[dict[str, Any]]) -> str:
    counts = Counter(verdict["verdict"] for verdict in verdicts)
    if not (compared := counts["agrees"] + counts["differs"]):
        return "Nothing is published to compare with."
    return f"{counts['agrees']} of {compared} published figures agree; {counts['differs']} differ."


def distinct_warnings(variants: Variants) -> list[str]:
    """One warning of each kind, with the first variant that gave it."""
    first: dict[str, str] = {}
    for variant in variants:
        for warning in variant["warnings"]:
            prefix = f"{variant['title']}: " if len(variants) > 1 else ""
            first.setdefault(warning[:7], prefix + warning)
    return list(first.values())


def distinct_readings(variants: Variants) -> list[tuple[tuple[str, str], ...]]:
    return list(dict.fromkeys(tuple(reading_lines(v["reading"])) for v in variants if v["reading"]))


def headline(decision: dict[str, Any]) -> str:
    if decision["stopped"] == "more_runs":
        return "More runs are needed before a choice can be defended."
    if decision["question"]:
        return answers.headline(decision)
    name = decision["leaders"][0]["name"]
    if len(decision["subset"] or ()) > 1:
        return f"{len(decision['subset']):,} designs may be the best; {name} has the best mean."
    return f"The best so far is {name}." if decision["stopped"] else f"Choose {name}."


def account(decision: dict[str, Any]) -> list[tuple[str, str]]:
    """A decision in plain words: what is promised, what it cost, and what is still open."""
    lines = [("Promise", decision["guarantee"])]
    if decision["question"]:
        lines += answers.account(decision)
    elif decision["selected"]:
        unit = (decision["reading"] or {}).get("unit")
        unit = f" {unit}" if unit else ""
        aim = "largest" if decision["goal"] == "max" else "smallest"
        lines.append(
            (
                "Estimate",
                f"Design {decision['selected']:,} averaged {number(decision['mean'], 6)}{unit} in "
                f"{decision['leaders'][0]['samples']:,} runs; {aim} is best.",
            )
        )
    cost = f"{decision['samples']:,} runs of {decision['designs_sampled']:,} designs"
    checks = decision["checks"]
    extra = f", and {checks['runs']:,} more for checks" if checks["runs"] else ""
    lines.append(("Cost", f"{cost}, by the procedure {decision['procedure']}{extra}."))
    names = "; ".join(rival["name"] for rival in decision["nearest_rivals"])
    if (more := decision["rivals"] - len(decision["nearest_rivals"])) > 0:
        names += f"; and {more:,} more"
    close = (
        f"Cannot be told apart from it: {names}."
        if names
        else "None: the other designs sampled are all clearly worse."
    )
    if not decision["question"]:
        lines.append(("Close rivals", close))
    lines += reading_lines(decision["reading"])
    if checked := [*checks["by_running"], *checks["of_outputs"]]:
        lines.append(("Checks", " ".join(checked)))
    if decision["more_runs"]:
        lines.append(("Next", "Make the runs in more_runs.csv, append them and run again."))
    return lines


def reading_lines(reading: dict[str, Any] | None) -> list[tuple[str, str]]:
    if reading is None:
        return []
    lines = [("Read", f"{reading['file']}: {reading['summary']}")]
    lines += [("Left out", f"{reading['left_out']}.")] if reading["left_out"] else []
    return lines + [("Note", notice) for notice in reading["notices"]]


def _ranking(variants: Variants) -> list[str]:
    def result(variant: dict[str, Any]) -> str:
        summary = variant["summary"]
        return (
            f"{variant['title']} selects {variant['correct']} in {summary['pcs']:.1%} of "
            f"{summary['macroreplications']:,} macroreplications, from "
            f"{number(summary['samples'])} samples on average."
        )

    ranked = sorted(variants, key=lambda v: (-v["summary"]["pcs"], v["summary"]["samples"]))
    if len(ranked) < 2:
        return [result(variant) for variant in ranked]
    best, worst = ranked[0], ranked[-1]
    apart = best["summary"]["pcs_low"] > worst["summary"]["pcs_high"]
    sentences = [
        f"Most often right: {result(best)}",
        f"Least often right: {result(worst)} Their 95% intervals "
        + ("do not overlap." if apart else "overlap, so the gap may be chance."),
    ]
    cheapest = min(ranked, key=lambda variant: variant["summary"]["samples"])
    if cheapest is not best and cheapest is not worst:
        sentences.append(f"Cheapest: {result(cheapest)}")
    return sentences


def _bound(variants: Variants) -> list[str]:
    if not variants:
        return []
    shares = [variant["summary"].get("lead_share") or 0.0 for variant in variants]
    lead = f"in {min(shares):.0%} to {max(shares):.0%} of" if max(shares) else "in none of"
    sentence = (
        "The papers' bound on P(CS) needs the sample's best design to lead the others by delta; "
        f"here it does {lead} the macroreplications."
    )
    if any(variant["procedure"] == "four_stage" for variant in variants):
        sentence += " For four_stage the bound is unproved even with that lead."
    if short := [v for v in variants if v["summary"]["pcs_high"] < v["summary"]["pcs_bound"]]:
        others = f" and {len(short) - 1} more" if len(short) > 1 else ""
        sentence += f" P(CS) falls clearly short of it for {short[0]['title']}{others}."
    return [sentence]
