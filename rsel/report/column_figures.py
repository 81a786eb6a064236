"""Figures of what was learnt: the output along each column, which columns matter, the progress."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rsel.report.style import (
    COLOURS,
    GREY,
    Drawing,
    legend,
    logarithmic,
    narrow_figure,
    plain_numbers,
    short,
    with_unit,
)

_MOST_BARS, _MOST_JOINED = 12, 30


def drawings(decision: dict[str, Any], figure_data: dict[str, Any]) -> Iterator[Drawing]:
    """The name, caption and figure of each that the data allow."""
    learnt = figure_data["learnt"] or {"profiles": [], "shares": {}}
    if learnt["profiles"]:
        caption = "The output along each column, with the other columns as in the choice."
        if any(profile["fitted"] for profile in learnt["profiles"]):
            caption += (
                " The line and its band, of two standard errors, come from a fitted surface: they "
                "are a guide, and no part of any promise."
            )
        yield "columns", caption, profiles(decision, learnt)
    if learnt["shares"]:
        caption = (
            "Which columns matter: each one's share in how the output differs among the designs "
            f"that were run. This comes from a fitted surface, which predicts "
            f"{learnt['explained']:.0%} of those differences."
        )
        yield "importance", caption, importance(decision, learnt)
    if progress := figure_data["progress"]:
        caption = "The best so far, as it looked at the time. Such a look tends to flatter"
        caption += (
            ", and comes from a fitted surface where there is one." if decision["search"] else "."
        )
        yield "progress", caption, best_so_far(decision, progress)


def profiles(decision: dict[str, Any], learnt: dict[str, Any]) -> Figure:
    """A panel for each column: the output along it, near the choice."""
    across = min(len(each := learnt["profiles"]), 2)
    down = -(-len(each) // across)
    figure, handles = narrow_figure(0.9 + 1.75 * down), dict[str, Any]()
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, profile in zip(panels, each, strict=False):
        handles |= _profile(axes, profile)
        for limit in learnt["limits"]:
            handles["limit"] = axes.axhline(limit, color="black", linestyle="--", linewidth=1)
    for axes in panels[len(each) :]:
        axes.remove()
    figure.supylabel(with_unit(learnt["output"], decision["units"]), size="medium")
    plain_numbers(panels[0].yaxis)
    legend(figure, list(handles.values()), list(handles))
    return figure


def importance(decision: dict[str, Any], learnt: dict[str, Any]) -> Figure:
    """A bar for each column: its share in the output's variation."""
    shares = dict(list(learnt["shares"].items())[:_MOST_BARS])
    figure = narrow_figure(0.8 + 0.28 * len(shares))
    axes = figure.subplots()
    bars = axes.barh(range(len(shares)), list(shares.values()), 0.6, color=COLOURS[5])
    axes.bar_label(bars, [f"{share:.0%}" for share in shares.values()], padding=3)
    axes.set_yticks(range(len(shares)), [short(name, 24) for name in shares])
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set_xlabel(f"share in {short(learnt['output'] or 'the output')}, by a fitted surface")
    return figure


def best_so_far(decision: dict[str, Any], progress: dict[str, Any]) -> Figure:
    """The best mean so far, against the runs made."""
    figure, values = narrow_figure(2.6), np.array(progress["values"])
    axes = figure.subplots()
    handles = {
        "the best so far": axes.step(progress["samples"], values, where="post", color=COLOURS[0])[0]
    }
    if (mean := decision["mean"]) is not None and len(decision["chosen"]) == 1:
        name = "the choice, on fresh runs" if decision["search"] else "the choice"
        (handles[name],) = axes.plot(decision["samples"], mean, "D", color=COLOURS[1])
    axes.set(xlabel="runs", ylabel=with_unit(decision["output"], decision["units"]))
    axes.set_xlim(left=0)
    axes.locator_params("x", nbins=5)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    legend(figure, list(handles.values()), list(handles))
    return figure


def _profile(axes: Axes, profile: dict[str, Any]) -> dict[str, Any]:
    handles, labels = dict[str, Any](), profile["labels"]
    if profile["fitted"]:
        x, y, errors = np.array(profile["fitted"])
        if labels:
            handles["fitted"] = axes.errorbar(x, y, 2 * errors, fmt="_", color=COLOURS[0])[0]
        else:
            axes.fill_between(x, y - 2 * errors, y + 2 * errors, color=COLOURS[5], alpha=0.3, lw=0)
            (handles["fitted"],) = axes.plot(x, y, color=COLOURS[0])
    x, y = np.array(profile["designs"])
    if profile["fitted"]:  # Far from the choice, a few poor designs would flatten the line.
        is_near = (x >= min(profile["fitted"][0])) & (x <= max(profile["fitted"][0]))
        x, y = x[is_near], y[is_near]
    if len(x) > 1:
        line = "-" if not (profile["fitted"] or labels) and len(x) <= _MOST_JOINED else ""
        (handles["a design's mean"],) = axes.plot(
            x, y, marker="o", markersize=3.5, linestyle=line, linewidth=0.8, color=GREY, zorder=1.5
        )
    place, mean = profile["chosen"]
    if mean is None:  # The search was stopped before it had run its choice.
        handles["chosen"] = axes.axvline(place, color=COLOURS[1], linestyle="--")
    else:
        (handles["chosen"],) = axes.plot(place, mean, "D", color=COLOURS[1], zorder=4)
    axes.set_xlabel(short(profile["name"], 30))
    if labels:
        axes.set_xticks(range(len(labels)), [short(label, 12) for label in labels])
        axes.tick_params("x", labelrotation=45 * (sum(map(len, labels)) > 20))
        axes.margins(x=0.2)
    elif profile["is_log"]:
        logarithmic(axes.xaxis)
    else:
        places = np.append(x, (profile["fitted"] or [[]])[0])
        axes.locator_params("x", nbins=4, integer=bool((places % 1 == 0).all()))
        plain_numbers(axes.xaxis)
    return handles
