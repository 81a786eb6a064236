"""The pictures of a question: the limits, the trade-offs, the gains over the baseline."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsel.base.arrays import Floats
from rsel.report.estimates import baseline_of
from rsel.report.leaders_table import Design, verdict_of
from rsel.report.marks import MARKS, IntervalRow, draw_rows, label_points, window
from rsel.report.numbers import estimate, number, unit_in
from rsel.report.style import (
    COLOURS,
    Drawing,
    hover,
    legend,
    narrow_figure,
    plain_numbers,
    short,
    with_unit,
)

_MOST_PANELS, _MOST_LABELS, _MOST_BARS, _MOST_ROWS, _MOST_NOT_RUN = 4, 12, 6, 14, 1
_BELOW: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top", "size": 8.5}


def drawings(decision: dict[str, Any]) -> Iterator[Drawing]:
    """The name, caption and figure of each picture that the question's rule names."""
    for name in decision["question"]["pictures"]:
        yield name, *_PICTURES[name](decision)


def _front(decision: dict[str, Any]) -> tuple[str, Figure]:
    pairs = list(islice(combinations(_objectives(decision), 2), _MOST_PANELS))
    return f"The best trade-offs, among the designs near them. {_of_bars(decision)}", planes(
        decision, pairs
    )


def _constraints(decision: dict[str, Any]) -> tuple[str, Figure]:
    question, objective = decision["question"], _objectives(decision)[0]
    limited = list(dict.fromkeys(each["output"] for each in question["constraints"]))
    limited = sorted(limited, key=lambda name: name in question["columns"])[:_MOST_PANELS]
    band = "The band is the tolerance. " * any(
        each["tolerance"] for each in question["constraints"]
    )
    if _objectives(decision)[1:] or objective not in question["columns"]:
        caption = f"The designs near the choice, against each limit. {band}{_of_bars(decision)}"
        return caption, planes(decision, [(name, objective) for name in limited])
    caption = f"The designs in the order of their {objective}, the best first. {band}"
    return caption + _of_bars(decision), ladder(decision, limited)


def _gains(decision: dict[str, Any]) -> tuple[str, Figure]:
    return f"Each design's gain over the baseline. {_of_bars(decision)}", gains(decision)


_PICTURES = {"front": _front, "constraints": _constraints, "gains": _gains}


def ladder(decision: dict[str, Any], limited: list[str]) -> Figure:
    """For an objective that is a column: down its order, to the first that keeps the limits."""
    question, units, objective = decision["question"], decision["units"], _objectives(decision)[0]
    sign = 1 if decision["goal"] == "min" else -1
    designs = sorted(question["designs"], key=lambda d: sign * d["outputs"][objective][0])
    last = max((i for i, d in enumerate(designs) if d["number"] in decision["chosen"]), default=-1)
    if limited[0] not in question["columns"]:
        unrun = [d for d in designs[last + 1 :] if not d["samples"] and d["feasible"] != "no"]
        designs = [d for d in designs if d["samples"] or d in unrun[:_MOST_NOT_RUN]]
    last = max((i for i, d in enumerate(designs) if d["number"] in decision["chosen"]), default=0)
    designs = designs[max(0, last + 3 - _MOST_ROWS) :][:_MOST_ROWS]
    figure = narrow_figure(0.5 + (0.6 + 0.46 * len(designs)) * len(limited))
    handles, unit = dict[str, Any](), unit_in(units, objective)
    names = [f"{short(d['name'], 40)}: {estimate(d['outputs'][objective], unit)}" for d in designs]
    for axes, name in zip(figure.subplots(len(limited), squeeze=False)[:, 0], limited, strict=True):
        rows = [
            _row(design, design["outputs"][name], decision)._replace(name=own)
            for design, own in zip(designs, names, strict=True)
        ]
        if decision["guaranteed"]:
            worse = f"worse in {short(objective, 16)}: no run needed"
            rows = [
                row._replace(verdict=worse) if row.verdict == "not run" else row for row in rows
            ]
        handles |= draw_rows(axes, rows, _limits_of(question, name), unit_in(units, name))
        handles |= _draw_limits(axes, question, [name])
        for place, row in enumerate(rows):
            if row.verdict == "chosen":
                text, below = f"{number(row.values[0])} {unit_in(units, name)}", (0, -6)
                axes.annotate(text, (row.values[0] or 0, place), below, **_BELOW)
        axes.set_xlabel(f"{'mean ' * (name not in question['columns'])}{with_unit(name, units)}")
    legend(figure, list(handles.values()), list(handles))
    return figure


def planes(decision: dict[str, Any], pairs: list[tuple[str, str]]) -> Figure:
    """The designs as points, in a panel for each pair of outputs."""
    question, handles, to_label = decision["question"], dict[str, Any](), []
    figure = narrow_figure(0.5 + 3.3 * len(pairs))
    for axes, names in zip(figure.subplots(len(pairs), squeeze=False)[:, 0], pairs, strict=True):
        designs = [
            d for d in question["designs"] if None not in (d["outputs"][n][0] for n in names)
        ]
        x, y = (_array([design["outputs"][name] for design in designs]) for name in names)
        verdicts = np.array([verdict_of(design, decision) for design in designs], str)
        # The bars of designs that were soon set aside are long, and would cover the rest.
        has_bars = (verdicts == "chosen") | (np.arange(len(designs)) < _MOST_BARS)
        x_bars, y_bars = (np.where(has_bars, _bars(values), np.nan) for values in (x, y))
        for verdict in (verdict for verdict in MARKS if verdict in verdicts):
            own = verdicts == verdict
            bars: dict[str, Any] = {
                "xerr": x_bars[:, own],
                "yerr": y_bars[:, own],
                "elinewidth": 0.7,
            }
            handles[verdict] = axes.errorbar(
                x[0, own], y[0, own], linestyle="", **bars, **MARKS[verdict]
            )[0]
        is_chosen = verdicts == "chosen"
        if len(question["objectives"]) == 2 and names[1] == question["objectives"][1]["output"]:
            axes.plot(x[0, is_chosen], y[0, is_chosen], color=COLOURS[1], linewidth=0.8)
        handles |= _draw_limits(axes, question, list(names))
        # The choice, and the designs that took the most runs, which are what it was set against.
        deciding, is_shown = is_chosen | (np.arange(len(designs)) < 3), np.ones(len(designs), bool)
        for values, name, fix in zip((x, y), names, (axes.set_xlim, axes.set_ylim), strict=True):
            anchors = [
                *values[0, deciding],
                *values[:, is_chosen].ravel(),
                *_limits_of(question, name),
            ]
            low, high = fix(window(values, anchors, 2.0 if is_chosen.sum() < 3 else 0.5))
            is_shown &= (values[0] >= low) & (values[0] <= high)
        shown = [design for design, is_in in zip(designs, is_shown, strict=True) if is_in]
        points = np.column_stack([x[0], y[0]])[is_shown]
        for design, point in zip(shown, points.tolist(), strict=True):
            hover(axes, point[0], point[1], _tip(design, decision))
        count = (
            _MOST_LABELS
            if len(shown) <= _MOST_LABELS
            else min(max(is_chosen.sum(), 5), _MOST_LABELS)
        )
        to_label.append((axes, points, [design["name"] for design in shown[:count]]))
        axes.set(
            xlabel=with_unit(names[0], decision["units"]),
            ylabel=with_unit(names[1], decision["units"]),
        )
        axes.locator_params("x", nbins=5)
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    if handles:
        legend(figure, list(handles.values()), list(handles))
    for each in to_label:
        label_points(figure, *each)
    return figure


def gains(decision: dict[str, Any]) -> Figure:
    """Each design's gain over the baseline, with its interval."""
    question, baseline = decision["question"], baseline_of(decision["question"])
    designs = [d for d in question["designs"] if d is not baseline and d["gain"][0] is not None]
    designs = sorted(designs[:_MOST_ROWS], key=lambda design: -design["gain"][0])
    figure = narrow_figure(1.3 + 0.38 * len(designs))
    axes, rows = figure.subplots(), [_row(d, d["gain"], decision) for d in designs]
    handles = {
        f"baseline: {short(baseline['name'])}": axes.axvline(0, color="black", linewidth=0.8)
    }
    handles |= draw_rows(axes, rows, [0, *(design["gain"][0] for design in designs[:1])])
    axes.set_xlabel(f"gain in {with_unit(decision['output'], decision['units'])}")
    legend(figure, list(handles.values()), list(handles))
    return figure


def _objectives(decision: dict[str, Any]) -> list[str]:
    return [each["output"] or "value" for each in decision["question"]["objectives"]]


def _of_bars(decision: dict[str, Any]) -> str:
    return f"A bar holds the true value with probability {decision['confidence']:.4g} or more."


def _row(design: Design, values: list[float | None], decision: dict[str, Any]) -> IntervalRow:
    return IntervalRow(design["name"], values, verdict_of(design, decision), _tip(design, decision))


def _tip(design: Design, decision: dict[str, Any]) -> str:
    outputs = design["outputs"].items()
    lines = (f"{name}: {estimate(own, unit_in(decision['units'], name))}" for name, own in outputs)
    return "\n".join([design["name"], *lines, verdict_of(design, decision)])


def _array(estimates: list[list[float | None]]) -> Floats:
    """The means, the lows and the highs."""
    return np.array(estimates, float).reshape(-1, 3).T


def _bars(values: Floats) -> Floats:
    return np.abs(values[1:] - values[0])


def _limits_of(question: dict[str, Any], name: str) -> list[float]:
    own = (each for each in question["constraints"] if each["output"] == name)
    return [each.get("max", each.get("min")) for each in own]


def _draw_limits(axes: Axes, question: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """`names` are those of the axes, across first."""
    handles = {}
    drawers: Any = (axes.axvline, axes.axvspan), (axes.axhline, axes.axhspan)
    for name, (line, band) in zip(names, drawers, strict=False):
        for each in (each for each in question["constraints"] if each["output"] == name):
            limit, inwards = (each["max"], -1) if "max" in each else (each["min"], 1)
            handles["limit"] = line(limit, color="black", linestyle="--", linewidth=1)
            band(
                limit, limit + inwards * each["tolerance"], color=COLOURS[4], alpha=0.2, linewidth=0
            )
    return handles
