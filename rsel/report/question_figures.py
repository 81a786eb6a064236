"""The pictures of a question: the limits, the trade-offs, the gains over the baseline."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsel.base.arrays import Floats
from rsel.report.estimates import baseline_of
from rsel.report.style import (
    COLOURS,
    GREY,
    Drawing,
    legend,
    name_rows,
    narrow_figure,
    plain_numbers,
    short,
    with_unit,
)

Design = dict[str, Any]
_MOST_PANELS, _MOST_LABELS, _MOST_ROWS, _LONGEST_LABEL = 4, 20, 20, 12
_KINDS: dict[str, dict[str, Any]] = {
    "chosen": {"color": COLOURS[1], "marker": "D", "zorder": 4},
    "meets the limits": {"color": COLOURS[0], "marker": "o", "zorder": 3},
    "may meet them": {"color": COLOURS[5], "marker": "s", "zorder": 2},
    "at or past a limit": {"color": GREY, "marker": "s", "zorder": 2},
    "breaks a limit": {"color": GREY, "marker": "x", "zorder": 2},
    "not chosen": {"color": COLOURS[0], "marker": "o", "zorder": 3},
}
_BY_FEASIBILITY = {
    "yes": "meets the limits",
    "no": "breaks a limit",
    "barely or not": "at or past a limit",
    None: "not chosen",
}


def drawings(decision: dict[str, Any]) -> Iterator[Drawing]:
    """Those that the question's rule names."""
    for name in decision["question"]["pictures"]:
        yield name, *_PICTURES[name](decision)


def _front(decision: dict[str, Any]) -> tuple[str, Figure]:
    pairs = list(islice(combinations(_objectives(decision), 2), _MOST_PANELS))
    caption = f"The best trade-offs, among the other designs. {_of_a_plane(decision)}"
    return caption, planes(decision, pairs)


def _constraints(decision: dict[str, Any]) -> tuple[str, Figure]:
    question = decision["question"]
    limited = list(dict.fromkeys(each["output"] for each in question["constraints"]))
    limited.sort(key=lambda name: name in question["columns"])
    pairs = [(name, _objectives(decision)[0]) for name in limited[:_MOST_PANELS]]
    caption = (
        f"The objective against each limit; the band is the tolerance. {_of_a_plane(decision)}"
    )
    return caption, planes(decision, pairs)


def _gains(decision: dict[str, Any]) -> tuple[str, Figure]:
    level = f"Each interval holds with probability {decision['confidence']:.4g}."
    return f"Each design's gain over the baseline. {level}", gains(decision)


_PICTURES = {"front": _front, "constraints": _constraints, "gains": _gains}


def _objectives(decision: dict[str, Any]) -> list[str]:
    return [each["output"] or "value" for each in decision["question"]["objectives"]]


def _of_a_plane(decision: dict[str, Any]) -> str:
    question = decision["question"]
    text = f"Each interval is of a mean, and holds with probability {decision['confidence']:.4g}."
    text += "" if _has_short_names(question) else " The numbers are those of the table."
    if decision["search"]:
        text += " Shown are the designs that were confirmed."
    elif len(question["designs"]) < decision["designs"]:
        text += f" Shown are the {len(question['designs']):,} designs that took the most runs."
    return text


def planes(decision: dict[str, Any], pairs: list[tuple[str, str]]) -> Figure:
    question = decision["question"]
    figure = narrow_figure(0.5 + 3.1 * len(pairs))
    handles: dict[str, Any] = {}
    for axes, names in zip(figure.subplots(len(pairs), squeeze=False)[:, 0], pairs, strict=True):
        designs = [
            d for d in question["designs"] if None not in (d["outputs"][n][0] for n in names)
        ]
        x, y = (_array([design["outputs"][name] for design in designs]) for name in names)
        kinds = np.array([_kind(design, decision) for design in designs])
        for kind in filter(kinds.__contains__, _KINDS) if designs else ():
            own = kinds == kind
            bars = {"xerr": _bars(x[:, own]), "yerr": _bars(y[:, own]), "elinewidth": 0.8}
            handles[kind] = axes.errorbar(
                x[0, own], y[0, own], linestyle="", **bars, **_KINDS[kind]
            )[0]
        if len(question["objectives"]) == 2 and names[1] == question["objectives"][1]["output"]:
            front = np.flatnonzero(kinds == "chosen")
            axes.plot(x[0, front], y[0, front], color=COLOURS[1], linewidth=0.8)
        handles |= _limits(axes, question, names)
        labelled = designs if len(designs) <= _MOST_LABELS else designs[: len(decision["chosen"])]
        for design, *place in list(zip(labelled, x[0], y[0], strict=False))[:_MOST_LABELS]:
            name = short(design["name"] if _has_short_names(question) else design["number"])
            axes.annotate(name, tuple(place), (5, 5), textcoords="offset points", size=8)
        axes.set_xlabel(with_unit(names[0], decision["units"]))
        axes.set_ylabel(with_unit(names[1], decision["units"]))
        axes.locator_params("x", nbins=5)
        axes.margins(0.1)
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    if handles:
        legend(figure, list(handles.values()), list(handles))
    return figure


def gains(decision: dict[str, Any]) -> Figure:
    question, baseline = decision["question"], baseline_of(decision["question"])
    designs = [d for d in question["designs"] if d is not baseline and d["gain"][0] is not None]
    designs = sorted(designs[:_MOST_ROWS], key=lambda design: -design["gain"][0])
    figure = narrow_figure(1.3 + 0.36 * len(designs))
    axes, values = figure.subplots(), _array([design["gain"] for design in designs])
    handles = {
        f"baseline: {short(baseline['name'])}": axes.axvline(0, color="black", linewidth=0.8)
    }
    for row, design in enumerate(designs):
        kind, bars = _kind(design, decision), _bars(values[:, [row]])
        handles[kind] = axes.errorbar(values[0, row], row, xerr=bars, linestyle="", **_KINDS[kind])[
            0
        ]
    name_rows(axes, [design["name"] for design in designs])
    axes.set_xlabel(f"gain in {with_unit(decision['output'], decision['units'])}")
    axes.locator_params("x", nbins=5)
    plain_numbers(axes.xaxis)
    legend(figure, list(handles.values()), list(handles))
    return figure


def _has_short_names(question: dict[str, Any]) -> bool:
    return all(len(design["name"]) <= _LONGEST_LABEL for design in question["designs"])


def _kind(design: Design, decision: dict[str, Any]) -> str:
    if design["number"] in decision["chosen"]:
        return "chosen"
    return _BY_FEASIBILITY.get(design["feasible"], "may meet them")


def _array(estimates: list[list[float | None]]) -> Floats:
    """The means, the lows and the highs."""
    return np.array(estimates, float).reshape(-1, 3).T


def _bars(values: Floats) -> Floats:
    return np.abs(values[1:] - values[0])


def _limits(axes: Axes, question: dict[str, Any], names: tuple[str, str]) -> dict[str, Any]:
    handles = {}
    drawers: Any = (axes.axvline, axes.axvspan), (axes.axhline, axes.axhspan)
    for name, (line, band) in zip(names, drawers, strict=True):
        for each in (each for each in question["constraints"] if each["output"] == name):
            limit, inwards = (each["max"], -1) if "max" in each else (each["min"], 1)
            handles["limit"] = line(limit, color="black", linestyle="--", linewidth=1)
            band(
                limit, limit + inwards * each["tolerance"], color=COLOURS[4], alpha=0.2, linewidth=0
            )
    return handles
