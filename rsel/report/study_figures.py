"""Figures that compare variants over many macroreplications."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from rsel.procedures.stages.stage import STAGES
from rsel.report.style import (
    COLOURS,
    GREY,
    legend,
    logarithmic,
    mark,
    new_figure,
    plain_numbers,
    short,
    wrapped,
)

Variants = list[dict[str, Any]]
MOST_ROWS, MOST_PANELS, MOST_LINES = 24, 8, 21
_SWEPT_MEASURES = {
    "pcs": "P(CS)",
    "eoc": "E(OC)",
    "samples": "samples",
    "held": "runs held after OCBA",
    "finish_samples": "survivors' runs",
    "total_cost": "total cost",
    "seconds": "seconds",
}


def pcs_against_cost(variants: Variants) -> Figure:
    """Each variant's share of correct selections, against its runs."""
    figure = new_figure(3.8)
    axes = figure.subplots()
    groups = _grouped(variants, lambda variant: variant["label"])
    handles = []
    for index, members in enumerate(groups.values()):
        samples = _measure(members, "samples")
        handles.append(_with_errors(axes, samples, members, "pcs", linestyle="", **mark(index)))
    names = list(groups)
    if bounded := [variant for variant in variants if "pcs_bound" in variant["summary"]]:
        bounds = _measure(bounded, "samples"), _measure(bounded, "pcs_bound")
        handles += axes.plot(*bounds, "_", color=GREY, markersize=22, markeredgewidth=2)
        names.append("the papers' bound")
    # Only where the legend alone cannot tell the points apart, and there is room.
    for variant in variants if len(groups) < len(variants) <= MOST_PANELS else ():
        place = variant["summary"]["samples"], variant["summary"]["pcs"]
        details = short(", ".join(map(str, variant["swept"].values())), 20)
        axes.annotate(details, place, (6, -3), textcoords="offset points", size=8)
    axes.set(xlabel="runs per macroreplication", ylabel="P(CS), with its 95% interval")
    samples = _measure(variants, "samples")
    if samples.max() > 20 * samples.min():
        logarithmic(axes.xaxis)
    else:
        axes.set_xlim(0, 1.15 * samples.max())
        plain_numbers(axes.xaxis)
    legend(figure, handles, names)
    return figure


def cost_by_macroreplication(variants: Variants) -> Figure:
    """The opportunity cost of each macroreplication, true and by sample means."""
    variants = variants[:MOST_PANELS]
    figure = new_figure(0.7 + 1.75 * len(variants))
    grid = figure.subplots(len(variants), 2, sharex=True, sharey="row", squeeze=False)
    for (signed, absolute), variant in zip(grid, variants, strict=True):
        numbers = np.arange(1, len(variant["costs"]) + 1)
        gaps = np.array(variant["sample_costs"])
        for axes, values, kind in ((signed, gaps, "signed"), (absolute, abs(gaps), "absolute")):
            handles = axes.plot(numbers, values, ":", color=COLOURS[1], linewidth=1.1)
            handles += axes.plot(numbers, variant["costs"], color=COLOURS[0], linewidth=1.1)
            axes.set_title(wrapped(f"{variant['title']}: {kind}", 48), loc="left", y=1)
        signed.set_ylabel("opportunity cost")
    for axes in grid[-1]:
        axes.set_xlabel("macroreplication")
    legend(figure, handles, ["by sample means", "true"])
    return figure


def cost_distribution(variants: Variants) -> Figure:
    """A box plot of each variant's opportunity cost."""
    variants = variants[:MOST_ROWS]
    figure = new_figure(1.3 + 0.36 * len(variants))
    axes = figure.subplots()
    least, lower, median, upper, high, most = np.array([v["cost_quantiles"] for v in variants]).T
    rows = np.arange(len(variants))
    handles = [
        axes.hlines(rows, lower, upper, color=COLOURS[5], linewidth=10),
        axes.hlines(rows, least, high, color=COLOURS[0], linewidth=1),
        *axes.plot(median, rows, "|", color="black", markersize=12),
        *axes.plot(_measure(variants, "eoc"), rows, "D", color=COLOURS[1]),
        *axes.plot(most, rows, "x", color=GREY),
    ]
    _name_rows(axes, variants)
    axes.set_xlabel("true opportunity cost")
    legend(figure, handles, ["middle half", "lowest 95%", "median", "mean", "worst"])
    return figure


def sweep(variants: Variants, key: str) -> Figure:
    """Each measure against a swept key, a line for each setting of everything else."""
    variants = [variant for variant in variants if key in variant["swept"]]
    values = [variant["swept"][key] for variant in variants]
    is_numeric = all(type(value) in (int, float) for value in values)
    places = {name: place for place, name in enumerate(dict.fromkeys(map(str, values)))}
    lines = dict(list(_grouped(variants, lambda v: _without(v, key)).items())[:MOST_LINES])
    measures = [name for name in _SWEPT_MEASURES if not np.isnan(_measure(variants, name)).all()][
        :6
    ]
    columns = 2 if len(measures) in (2, 4) else 3
    rows = math.ceil(len(measures) / columns)
    figure = new_figure(0.5 + 0.12 * len(lines) + rows * (2.4 if is_numeric else 3.1))
    for place, measure in enumerate(measures, start=1):
        axes, handles = figure.add_subplot(rows, columns, place), []
        for index, members in enumerate(lines.values()):
            if is_numeric:
                members = sorted(members, key=lambda variant: variant["swept"][key])
            x = [v["swept"][key] if is_numeric else places[str(v["swept"][key])] for v in members]
            # Nudged apart by a few points, as series often coincide.
            nudge = (index - (len(lines) - 1) / 2) * min(3, 18 / len(lines))
            style = mark(index) | {"linestyle": "-" if is_numeric else "", "linewidth": 1}
            handles.append(bars := _with_errors(axes, np.array(x), members, measure, **style))
            for artist in bars.get_children():
                artist.set_transform(offset_copy(axes.transData, figure, nudge, units="points"))
        axes.margins(x=0.12)
        axes.set(xlabel=short(key), ylabel=_SWEPT_MEASURES[measure])
        heights = _measure(variants, measure)
        if measure != "pcs" and np.nanmax(heights) > 100 * np.nanmin(heights) > 0:
            logarithmic(axes.yaxis)
        if not is_numeric:
            axes.set_xticks(range(len(places)), [short(n, 22) for n in places], rotation=90, size=8)
        elif max(values) >= 30 * min(values) > 0:
            logarithmic(axes.xaxis)
            axes.tick_params("x", labelrotation=45)
        else:
            axes.locator_params("x", nbins=4)
    legend(figure, handles, list(lines))
    return figure


def funnel(variants: Variants) -> Figure:
    """The designs left after each stage, and the runs made in it."""
    variants = variants[:MOST_ROWS]
    figure = new_figure(1.5 + 0.42 * len(variants))
    designs, samples = figure.subplots(1, 2, sharey=True)
    rows, spent, handles = np.arange(len(variants)), np.zeros(len(variants)), []
    totals = np.array([variant["designs"] for variant in variants])
    designs.hlines(rows, 1, totals, color=GREY, linewidth=1)
    handles += designs.plot(totals, rows, "|", color="black", markersize=12)
    names = ["all designs"]
    for index, stage in enumerate(STAGES):
        left = np.ones(len(rows)) if stage == "finish" else _measure(variants, f"designs_{stage}")
        if not np.isnan(left).all():
            # Ever smaller, as stages often leave the same number.
            handles += designs.plot(
                left, rows, linestyle="", markersize=13 - 2 * index, **mark(index)
            )
            names.append(stage)
            taken = np.nan_to_num(_measure(variants, f"samples_{stage}"))
            samples.barh(rows, taken, 0.6, left=spent, color=COLOURS[index], edgecolor="white")
            spent = spent + taken
    logarithmic(designs.xaxis)
    _name_rows(designs, variants)
    designs.set_xlabel("designs left after each stage")
    samples.set_xlabel("runs made in each stage")
    samples.locator_params("x", nbins=4)
    plain_numbers(samples.xaxis)
    legend(figure, handles, names)
    return figure


def wins(variants: Variants) -> Figure:
    """How often each design was chosen."""
    variants = variants[:MOST_PANELS]
    sizes = [len(variant["wins"]) + 2 for variant in variants]
    figure = new_figure(0.6 + 0.3 * sum(sizes))
    grid = figure.subplots(len(variants), sharex=True, squeeze=False, height_ratios=sizes)[:, 0]
    for axes, variant in zip(grid, variants, strict=True):
        rows = range(len(variant["wins"]))
        axes.barh(rows, [win["share"] for win in variant["wins"]], color=COLOURS[0])
        axes.set_yticks(rows, [short(win["name"]) for win in variant["wins"]])
        axes.set_title(short(variant["title"], 70), loc="left")
        axes.invert_yaxis()
    grid[-1].set(xlabel="share of macroreplications won", xlim=(0, 1))
    return figure


def continuation(region: dict[str, Any]) -> Figure:
    """KN's triangle, with the path of one selection."""
    figure = new_figure(3.6)
    axes = figure.subplots()
    height, tip = region["height"], region["height"] / region["slope"]
    handles: list[Any] = axes.fill([0, tip, 0], [height, 0, -height], color=COLOURS[5], alpha=0.3)
    handles += axes.plot(range(len(region["path"]) + 1), [0, *region["path"]], color=COLOURS[1])
    handles.append(axes.axvline(region["n0"], color=GREY, linestyle="--"))
    axes.set(xlabel="runs of each design", ylabel="sum of design 2 less design 1")
    axes.set_xlim(left=0)
    legend(figure, handles, ["continue sampling", "sample path", "end of the first stage"])
    return figure


def _measure(variants: Variants, name: str) -> np.ndarray:
    return np.array([variant["summary"].get(name) for variant in variants], dtype=float)


def _with_errors(axes: Axes, x: np.ndarray, variants: Variants, name: str, **style: Any) -> Any:
    y = _measure(variants, name)
    errors = np.nan_to_num(1.96 * _measure(variants, f"{name}_se"))
    if name == "pcs":
        errors = np.abs([y - _measure(variants, "pcs_low"), _measure(variants, "pcs_high") - y])
    return axes.errorbar(x, y, errors, elinewidth=0.8, **style)


def _name_rows(axes: Axes, variants: Variants) -> None:
    axes.set_yticks(range(len(variants)), [wrapped(variant["title"], 36) for variant in variants])
    axes.set_ylim(len(variants) - 0.4, -0.6)


def _grouped(variants: Variants, key: Any) -> dict[str, Variants]:
    groups = defaultdict(list)
    for variant in variants:
        groups[key(variant)].append(variant)
    return groups


def _without(variant: dict[str, Any], key: str) -> str:
    rest = [str(v) if k == "case" else f"{k} {v}" for k, v in variant["swept"].items() if k != key]
    return ", ".join([variant["label"], *rest])
