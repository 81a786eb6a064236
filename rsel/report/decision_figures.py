"""Figures of a single decision. They stay small at any number of designs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rsel.decision.exhibits import MOST_RUNS_SHOWN
from rsel.report import learning_figures, output_figures, question_figures
from rsel.report.style import (
    COLOURS,
    GREY,
    Drawing,
    legend,
    logarithmic,
    name_rows,
    narrow_figure,
    plain_numbers,
)


def drawings(decision: dict[str, Any], exhibits: dict[str, Any]) -> Iterator[Drawing]:
    """Those that explain the choice."""
    yield from question_figures.drawings(decision)
    is_alone = len(exhibits["means"]) == 1 and decision["search"]
    if (
        exhibits["means"]
        and not is_alone
        and decision["output"] not in decision["question"]["columns"]
    ):
        level = f"{decision['confidence']:.4g}"
        caption = (
            f"The leading designs' means. Each interval holds with probability {level}. Two "
            "designs may be told apart though their intervals overlap."
        )
        yield "means", caption, output_figures.means(decision, exhibits["means"])
    if spreads := exhibits["spreads"]:
        caption = (
            "Risk beside error. About nine in ten single runs fall within the box, however many "
            "are made; more runs narrow only the intervals."
        )
        if any(spread["runs"] == MOST_RUNS_SHOWN for spread in spreads):
            caption += f" A box is drawn from its design's first {MOST_RUNS_SHOWN:,} runs at most."
        yield "single_runs", caption, output_figures.single_runs(decision, spreads)
    if grid := exhibits["grid"]:
        held = ", ".join(f"{name} = {value}" for name, value in grid["held"].items())
        caption = f"Each design's mean{f' at {held}' if held else ''}; darker is better."
        yield "grid", caption, output_figures.heat_map(decision, grid)
    yield from learning_figures.drawings(decision, exhibits)


def details(decision: dict[str, Any]) -> Iterator[Drawing]:
    if (
        decision["selected"]
        and len(decision["leaders"]) > 1
        and "behind_low" in decision["leaders"][0]
    ):
        yield (
            "leaders",
            "How far each design may be behind the best of the others. All the intervals hold "
            "together; one that starts at 0 rules its design out, and a dotted one has no end yet.",
            leaders(decision),
        )
    if decision["samples"]:
        yield "samples", "Where the runs went.", spending(decision)


def leaders(decision: dict[str, Any]) -> Figure:
    designs = [design for design in decision["leaders"] if design["mean"] is not None]
    figure = narrow_figure(1.1 + 0.36 * len(designs))
    axes = figure.subplots()
    ends = np.array([[d["behind_low"], d["behind_high"]] for d in designs], dtype=float)
    gaps = [design["behind"] or 0 for design in designs]
    edge = 1.15 * np.nanmax(np.abs([*ends.ravel(), *gaps])) or 1
    handles: dict[str, Any] = {}
    for row, (design, (low, high)) in enumerate(zip(designs, ends, strict=True)):
        kind, colour, marker = ("ruled out", GREY, "x")
        if design["number"] in decision["chosen"]:
            kind, colour, marker = ("chosen", COLOURS[1], "D")
        elif design["may_be_best"]:
            kind, colour, marker = ("may be the best", COLOURS[0], "o")
        unbounded = np.isnan([low, high]).any()
        span = np.nan_to_num(low, nan=-edge), np.nan_to_num(high, nan=edge)
        axes.hlines(row, *span, color=colour, linestyle=":" if unbounded else "-")
        (handles[kind],) = axes.plot(gaps[row], row, marker, color=colour)
    axes.axvline(0, color="black", linewidth=0.8)
    name_rows(axes, [design["name"] for design in designs])
    axes.set_xlabel(f"behind the best of the others, with {decision['confidence']:.4g} confidence")
    legend(figure, list(handles.values()), list(handles))
    return figure


def spending(decision: dict[str, Any]) -> Figure:
    figure = narrow_figure(2.4)
    by_design, by_stage = figure.subplots(1, 2, width_ratios=(3, 2))
    ranks, samples = decision["samples_by_rank"]
    by_design.plot(ranks, samples, marker="o" if len(ranks) <= 30 else "", color=COLOURS[0])
    by_design.set(xlabel="designs, from the most sampled", ylabel="samples")
    if ranks[-1] > 50:
        logarithmic(by_design.xaxis)
    else:
        by_design.locator_params("x", integer=True)
    if samples[0] > 50 * samples[-1] > 0:
        logarithmic(by_design.yaxis)
    else:
        by_design.set_ylim(bottom=0)
    stages = decision["samples_by_stage"]
    bars = by_stage.bar(list(stages), list(stages.values()), 0.6, color=COLOURS[0])
    by_stage.bar_label(bars, [f"{count:,}" for count in stages.values()])
    by_stage.set(xlabel="stage", ylabel="samples")
    by_stage.margins(y=0.12)
    plain_numbers(by_stage.yaxis)
    return figure
