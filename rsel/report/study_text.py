"""A study's findings and tables in words, for the page and the terminal alike."""

from collections import Counter
from typing import Any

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


def asked(variants: Variants) -> str:
    """What a study of many macroreplications set out to measure."""
    first, labels = variants[0], list(dict.fromkeys(variant["label"] for variant in variants))
    sizes, repeats = (
        {v["designs"] for v in variants},
        {v["summary"]["macroreplications"] for v in variants},
    )
    among = f"{min(sizes):,}" + f" to {max(sizes):,}" * (len(sizes) > 1)
    times = f"{min(repeats):,}" + f" to {max(repeats):,}" * (len(repeats) > 1)
    who = f"The procedure {labels[0]}" if len(labels) == 1 else f"Each of {len(labels)} procedures"
    text = f"{who} chose among {among} designs, {times} times over"
    text += ", in each of its settings." if first["swept"] else "."
    if kinds := list(
        dict.fromkeys(v["correct"] for v in variants if v["summary"]["pcs"] is not None)
    ):
        text += f" The true means are known, and a choice is right if it is {', or '.join(kinds)}."
    return text


def findings(variants: Variants, verdicts: list[dict[str, Any]]) -> list[str]:
    """The sentences that sum up a study of many macroreplications."""
    sentences = _ranking([v for v in variants if v["summary"]["pcs"] is not None])
    for variant in [v for v in variants if "wins" in v][:5]:
        winner = variant["wins"][0]
        sentences.append(
            f"Under {variant['title']}, {winner['name']} wins most often: {winner['share']:.0%} of "
            f"{variant['summary']['macroreplications']:,} macroreplications."
        )
    if any("wins" in variant for variant in variants):
        sentences.append("The true means are unknown, so there is no P(CS).")
    if stopped := [v for v in variants if v["summary"].get("stopped_early")]:
        sentences.append(
            f"A limit ended runs before their guarantee in {len(stopped)} of {len(variants)} "
            f"variants, such as {stopped[0]['title']}."
        )
    return sentences + ([tally(verdicts)] if verdicts else [])


def tally(verdicts: list[dict[str, Any]]) -> str:
    """How many published figures agree, in a sentence."""
    counts = Counter(verdict["verdict"] for verdict in verdicts)
    if not (compared := counts["agrees"] + counts["differs"] + counts["inconclusive"]):
        text = "Nothing is published to compare with."
    else:
        text = (
            f"{counts['agrees']} of {compared} published figures agree; {counts['differs']} differ"
        )
        text += f"; {loose} are inconclusive." if (loose := counts["inconclusive"]) else "."
    apart = counts["impossible"]
    return text + f" The printed algorithms cannot produce {apart} more." * bool(apart)


def distinct_warnings(variants: Variants) -> list[str]:
    """One warning of each kind, with the first variant that gave it."""
    first: dict[str, str] = {}
    for variant in variants:
        for warning in variant["warnings"]:
            prefix = f"{variant['title']}: " if len(variants) > 1 else ""
            first.setdefault(warning[:7], prefix + warning)
    return list(first.values())


def _ranking(variants: Variants) -> list[str]:
    def result(variant: dict[str, Any]) -> str:
        summary = variant["summary"]
        return (
            f"{variant['title']} selects {variant['correct']} in {summary['pcs']:.1%} of "
            f"{summary['macroreplications']:,} repeats, from "
            f"{number(summary['samples'])} runs on average."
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


def on_the_bound(variants: Variants) -> list[str]:
    """Whether the papers' bound on a correct selection applies, and held."""
    if not (variants := [variant for variant in variants if "pcs_bound" in variant["summary"]]):
        return []
    shares = [variant["summary"].get("lead_share") or 0.0 for variant in variants]
    lead = f"in {min(shares):.0%} to {max(shares):.0%} of" if max(shares) else "in none of"
    sentence = (
        "Almomani and Abdul Rahman (2012) give a lower bound on P(CS). It needs the best design in "
        f"the random sample to lead the others by delta, which it does {lead} the repeats."
    )
    if any(variant["procedure"] == "four_stage" for variant in variants):
        sentence += " For four_stage the bound is unproved even with that lead."
    if short := [v for v in variants if v["summary"]["pcs_high"] < v["summary"]["pcs_bound"]]:
        others = f" and {len(short) - 1} more" if len(short) > 1 else ""
        sentence += f" P(CS) falls clearly short of it for {short[0]['title']}{others}."
    return [sentence]
