"""Figures of the leading designs' outputs: their means, their single runs, and a heat map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rsel.report.numbers import number
from rsel.report.style import (
    COLOURS,
    GREY,
    legend,
    name_rows,
    narrow_figure,
    plain_numbers,
    short,
    with_unit,
)

_MOST_WRITTEN, _MOST_TICKS = 64, 10


def means(decision: dict[str, Any], designs: list[dict[str, Any]]) -> Figure:
    figure = narrow_figure(1.1 + 0.36 * len(designs))
    axes, handles = figure.subplots(), {}
    for row, design in enumerate(designs):
        is_chosen = design["number"] in decision["chosen"]
        style = {"color": COLOURS[is_chosen], "marker": "oD"[is_chosen]}
        handles["chosen" if is_chosen else "not chosen"] = _mean(axes, row, design["mean"], style)
    _label(axes, decision, designs, "mean ")
    legend(figure, list(handles.values()), list(handles))
    return figure


def single_runs(decision: dict[str, Any], designs: list[dict[str, Any]]) -> Figure:
    """Nelson's (2008) MORE plot."""
    figure = narrow_figure(1.3 + 0.5 * len(designs))
    axes, handles = figure.subplots(), dict[str, Any]()
    for row, design in enumerate(designs):
        low, high = design["likely"]
        box = Rectangle(
            (low, row - 0.18), high - low, 0.42, color=COLOURS[5], alpha=0.3, linewidth=0
        )
        handles["9 in 10 runs"] = axes.add_patch(box)
        heights = row + 0.03 + 0.3 * (np.arange(len(design["dots"])) * 0.618 % 1 - 0.5)
        (handles["single runs"],) = axes.plot(
            design["dots"], heights, ".", color=GREY, markersize=2.5
        )
        for ends in design["ends"]:
            handles["interval of an end"] = axes.hlines(row + 0.28, *ends, color=COLOURS[0])
        style = {"color": COLOURS[1], "marker": "D", "markersize": 4}
        handles["mean, with its interval"] = _mean(axes, row + 0.03, design["mean"], style)
    _label(axes, decision, designs, "")
    legend(figure, list(handles.values()), list(handles))
    return figure


def heat_map(decision: dict[str, Any], grid: dict[str, Any]) -> Figure:
    cells = np.array(grid["means"], float)
    figure = narrow_figure(min(4.2, 1.3 + 0.45 * len(cells)))
    axes = figure.subplots()
    colours = "Blues_r" if decision["goal"] == "min" else "Blues"
    image = axes.imshow(cells, colours, origin="lower", aspect="auto", interpolation="none")
    bar = figure.colorbar(image, label=with_unit(decision["output"], decision["units"]))
    plain_numbers(bar.ax.yaxis)
    for axis, own in zip((axes.xaxis, axes.yaxis), grid["axes"], strict=True):
        step = -(-len(own["levels"]) // _MOST_TICKS)
        labels = [short(level, 14) for level in own["levels"][::step]]
        axis.set_ticks(range(0, len(own["levels"]), step), labels)
        axis.set_label_text(short(own["name"]))
    if sum(len(label.get_text()) + 1 for label in axes.get_xticklabels()) > 40:
        axes.tick_params("x", labelrotation=60)
    is_roomy = cells.size <= _MOST_WRITTEN and cells.shape[1] <= 7
    for y, x in np.argwhere(np.isfinite(cells)).tolist() if is_roomy else ():
        is_dark = bool(sum(image.to_rgba(cells[y, x])[:3]) < 1.6)
        axes.text(x, y, number(cells[y, x]), ha="center", va="center", size=8, color="kw"[is_dark])
    corner = (grid["chosen"][0] - 0.5, grid["chosen"][1] - 0.5)
    frame = Rectangle(
        corner, 1, 1, fill=False, color=COLOURS[1], linewidth=2.5, clip_on=False, zorder=3
    )
    axes.add_patch(frame)
    axes.grid(False)
    axes.patch.set(hatch="///", edgecolor="#d7dae0")
    legend(figure, [frame], ["chosen"])
    return figure


def _mean(axes: Axes, row: float, values: list[float | None], style: dict[str, Any]) -> Any:
    if None not in values:
        axes.hlines(row, values[1], values[2], color=style["color"], zorder=3)  # type: ignore[arg-type]
    return axes.plot([values[0]], [row], linestyle="", zorder=4, **style)[0]  # type: ignore[arg-type]


def _label(axes: Axes, decision: dict[str, Any], designs: list[dict[str, Any]], kind: str) -> None:
    name_rows(axes, [design["name"] for design in designs])
    aim = "larger" if decision["goal"] == "max" else "smaller"
    axes.set_xlabel(f"{kind}{with_unit(decision['output'], decision['units'])}; {aim} is better")
    axes.locator_params("x", nbins=5)
    plain_numbers(axes.xaxis)
