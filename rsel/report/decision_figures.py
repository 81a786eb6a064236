"""Figures of a single decision. They stay small at any number of designs."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from rsel.decision.figure_data import MOST_ROWS, MOST_RUNS_SHOWN
from rsel.report import column_figures, output_figures, question_figures
from rsel.report.leaders_table import verdict_of
from rsel.report.marks import IntervalRow, draw_rows
from rsel.report.numbers import estimate
from rsel.report.style import (
    COLOURS,
    Drawing,
    legend,
    logarithmic,
    narrow_figure,
    plain_numbers,
)


def drawings(decision: dict[str, Any], figure_data: dict[str, Any]) -> Iterator[Drawing]:
    """The name, caption and figure of each that explains the choice."""
    yield from question_figures.drawings(decision)
    learnt = column_figures.drawings(decision, figure_data)
    if is_alone := len(figure_data["means"]) == 1 and decision["search"]:
        yield from learnt
    is_sampled = decision["output"] not in decision["question"]["columns"]
    has_means = any(design["mean"][0] is not None for design in figure_data["means"])
    if has_means and is_sampled and not (is_alone or decision["question"]["pictures"]):
        caption = (
            "The leading designs' means. A bar holds the true mean with probability "
            f"{decision['confidence']:.4g} or more. It allows for how the runs were shared out, so "
            "it is wider than a plain interval, and may be lopsided. Two designs may be told apart "
            "though their bars overlap."
        )
        yield "means", caption, output_figures.means(decision, figure_data["means"])
    if spreads := figure_data["spreads"]:
        caption = (
            "Risk beside error. About nine in ten single runs fall within the box, however many "
            "are made; more runs narrow only the intervals."
        )
        if any(spread["runs"] == MOST_RUNS_SHOWN for spread in spreads):
            caption += f" A box is drawn from its design's first {MOST_RUNS_SHOWN:,} runs at most."
        yield "single_runs", caption, output_figures.single_runs(decision, spreads)
    if grid := figure_data["grid"]:
        held = ", ".join(f"{name} = {value}" for name, value in grid["held"].items())
        what = "mean" if is_sampled else decision["output"]
        among = "Among those that are not ruled out, darker" if grid["ruled_out"] else "Darker"
        caption = f"Each design's {what}{f' at {held}' if held else ''}. {among} is better."
        yield "grid", caption, output_figures.heat_map(decision, grid)
    yield from learnt


def details(decision: dict[str, Any]) -> Iterator[Drawing]:
    """The figures that follow the table, for a reader who wants more."""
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
    if decision["designs_sampled"] > MOST_ROWS:  # Else the table shows it.
        yield "samples", "Where the runs went.", spending(decision)


def leaders(decision: dict[str, Any]) -> Figure:
    """How far each leading design may be behind the best of the others."""
    designs = [design for design in decision["leaders"] if design["mean"] is not None]
    figure, rows = narrow_figure(1.1 + 0.38 * len(designs)), []
    for design in designs:
        values = [design["behind"] or 0, design["behind_low"], design["behind_high"]]
        tip = f"{design['name']}\nbehind by {estimate(values)}"
        rows.append(IntervalRow(design["name"], values, verdict_of(design, decision), tip))
    handles = draw_rows(axes := figure.subplots(), rows)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel(f"behind the best of the others, with {decision['confidence']:.4g} confidence")
    legend(figure, list(handles.values()), list(handles))
    return figure


def spending(decision: dict[str, Any]) -> Figure:
    """The runs by design and by stage."""
    figure = narrow_figure(2.4)
    stages = decision["samples_by_stage"]
    by_design, *others = figure.subplots(1, 1 + (len(stages) > 1), squeeze=False)[0]
    ranks, samples = decision["samples_by_rank"]
    by_design.plot(ranks, samples, marker="o" if len(ranks) <= 30 else "", color=COLOURS[0])
    by_design.set(xlabel="designs, from the most run", ylabel="runs")
    if ranks[-1] > 50:
        logarithmic(by_design.xaxis)
    else:
        by_design.locator_params("x", integer=True)
    if samples[0] > 50 * samples[-1] > 0:
        logarithmic(by_design.yaxis)
    else:
        by_design.set_ylim(bottom=0)
    for by_stage in others:
        bars = by_stage.bar(list(stages), list(stages.values()), 0.6, color=COLOURS[0])
        by_stage.bar_label(bars, [f"{count:,}" for count in stages.values()])
        by_stage.set(xlabel="stage", ylabel="runs")
        by_stage.margins(y=0.12)
        plain_numbers(by_stage.yaxis)
    return figure
