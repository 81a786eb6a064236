"""Figures of the leading designs' outputs: their means, their single runs, and a heat map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rsel.base.arrays import Floats
from rsel.report.leaders_table import verdict_of
from rsel.report.marks import IntervalRow, draw_rows, window
from rsel.report.numbers import estimate, number, unit_in
from rsel.report.style import (
    COLOURS,
    GREY,
    hover,
    legend,
    name_rows,
    narrow_figure,
    plain_numbers,
    short,
    with_unit,
)

_MOST_WRITTEN, _MOST_HOVERED, _MOST_TICKS = 64, 150, 10
_RULED_OUT = "#e3d9cf"


def means(decision: dict[str, Any], designs: list[dict[str, Any]]) -> Figure:
    """The leading designs' means, with their intervals."""
    figure, unit = (
        narrow_figure(1.1 + 0.38 * len(designs)),
        unit_in(decision["units"], decision["output"]),
    )
    rows = [
        IntervalRow(
            d["name"],
            d["mean"],
            verdict_of(d, decision),
            f"{d['name']}\n{estimate(d['mean'], unit)}",
        )
        for d in designs
    ]
    handles = draw_rows(axes := figure.subplots(), rows)
    _label(axes, decision, designs, "mean ")
    legend(figure, list(handles.values()), list(handles))
    return figure


def single_runs(decision: dict[str, Any], designs: list[dict[str, Any]]) -> Figure:
    """Nelson's (2008) MORE plot. A far-off design would squeeze the rest, and is left out."""
    boxes = np.array([[design["mean"][0], *design["likely"]] for design in designs], float).T
    left, right = window(boxes, boxes[:, 0].tolist(), 3)
    designs = [d for d in designs if left <= d["likely"][0] and d["likely"][1] <= right] or designs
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
    """The means over two columns.

    Only the designs that are in play are coloured, so that the darkest is never ruled out.
    """
    cells, is_out = np.array(grid["means"], float), np.zeros(np.shape(grid["means"]), bool)
    for x, y in grid["ruled_out"]:
        is_out[y, x] = True
    in_play = np.where(is_out, np.nan, cells)
    figure = narrow_figure(min(4.2, 1.5 + 0.45 * len(cells)))
    axes, colours = figure.subplots(), "Blues_r" if decision["goal"] == "min" else "Blues"
    shape: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
    low, high, extend = _colour_range(in_play, decision["goal"])
    image = axes.imshow(in_play, colours, vmin=low, vmax=high, **shape)
    axes.imshow(np.where(is_out, 1, np.nan), ListedColormap([_RULED_OUT]), **shape)
    bar = figure.colorbar(
        image, label=with_unit(decision["output"], decision["units"]), extend=extend
    )
    plain_numbers(bar.ax.yaxis)
    for axis, own in zip((axes.xaxis, axes.yaxis), grid["axes"], strict=True):
        step = -(-len(own["levels"]) // _MOST_TICKS)
        labels = [short(level, 14) for level in own["levels"][::step]]
        axis.set_ticks(range(0, len(own["levels"]), step), labels)
        axis.set_label_text(short(own["name"]))
    if sum(len(label.get_text()) + 1 for label in axes.get_xticklabels()) > 40:
        axes.tick_params("x", labelrotation=60)
    is_roomy = cells.size <= _MOST_WRITTEN and cells.shape[1] <= 7
    for y, x in np.argwhere(np.isfinite(cells)).tolist() if cells.size <= _MOST_HOVERED else ():
        own = (f"{a['name']}={a['levels'][i]}" for a, i in zip(grid["axes"], (x, y), strict=True))
        hover(
            axes,
            x,
            y,
            f"{', '.join(own)}\n{number(cells[y, x])}" + "\nruled out" * int(is_out[y, x]),
        )
        if is_roomy:
            is_dark = not is_out[y, x] and bool(sum(image.to_rgba(cells[y, x])[:3]) < 1.6)
            text = "✕ " * int(is_out[y, x]) + number(cells[y, x])
            axes.text(x, y, text, ha="center", va="center", size=8, color="kw"[is_dark])
    handles: dict[str, Any] = {}
    for x, y in grid["chosen"]:
        frame = Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, color=COLOURS[1], linewidth=2.5)
        frame.set(clip_on=False, zorder=3)
        handles["chosen"] = axes.add_patch(frame)
    if grid["ruled_out"]:
        handles["ruled out by a limit"] = Rectangle((0, 0), 1, 1, color=_RULED_OUT)
    if np.isnan(cells).any():
        handles["not run"] = Rectangle((0, 0), 1, 1, fill=False, hatch="///", color="#d7dae0")
    axes.grid(False)
    axes.patch.set(hatch="///", edgecolor="#d7dae0")
    legend(figure, list(handles.values()), list(handles))
    return figure


def _colour_range(cells: Floats, goal: str) -> tuple[float, float, str]:
    """A few very poor designs would leave all the good ones the same colour."""
    sign = 1 if goal == "min" else -1
    if not len(values := sign * cells[np.isfinite(cells)]):
        return 0, 1, "neither"
    best, third = np.quantile(values, [0, 0.4])
    worst = min(values.max(), best + 4 * (third - best)) if third > best else values.max()
    extend = "neither" if worst == values.max() else "max" if sign > 0 else "min"
    return (best, worst, extend) if sign > 0 else (-worst, -best, extend)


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
