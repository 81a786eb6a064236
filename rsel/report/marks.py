"""How designs are drawn: a mark for each verdict, on an axis that is scaled to the decision."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsel.base.arrays import Floats
from rsel.report.numbers import number
from rsel.report.style import COLOURS, GREY, fix_layout, hover, name_rows, plain_numbers, short

MARKS: dict[str, dict[str, Any]] = {
    "chosen": {"color": COLOURS[1], "marker": "D", "zorder": 4},
    "may be best": {"color": COLOURS[0], "marker": "o", "zorder": 3},
    "not chosen": {"color": COLOURS[0], "marker": "o", "zorder": 3},
    "meets the limits": {"color": COLOURS[0], "marker": "o", "zorder": 3},
    "may meet the limits": {"color": COLOURS[5], "marker": "s", "zorder": 2},
    "at or past a limit": {"color": GREY, "marker": "s", "zorder": 2},
    "breaks a limit": {"color": GREY, "marker": "x", "zorder": 2},
    "clearly worse": {"color": GREY, "marker": "o", "zorder": 2},
}
# An axis reaches at most so many times as far as what decides the choice.
_REACH, _MARGIN, _ROOM_FOR_NOTES = 4.0, 0.08, 0.6
# Where a label may stand from its point, the preferred first: by distance, and by direction.
_DISTANCES = (7, 20, 36)
_DIRECTIONS = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


class IntervalRow(NamedTuple):
    """A design's row in a plot of intervals."""

    name: str
    values: Sequence[float | None]
    """An estimate, its low and its high."""
    verdict: str
    tip: str


def window(values: Floats, deciding: Sequence[float], reach: float = _REACH) -> tuple[float, float]:
    """The ends of an axis that shows `deciding`, and those of `values` that lie near.

    `values` has three lines: the estimates, their lows and their highs.
    """
    means, known = values[0][np.isfinite(values[0])], [x for x in deciding if np.isfinite(x)]
    known = known or means[:1].tolist() or [0.0]
    if len(outside := means[(means < min(known)) | (means > max(known))]) and not np.ptp(known):
        known.append(outside[np.abs(outside - known[0]).argmin()])
    room = reach * np.ptp(known)
    is_near = (values[0] >= min(known) - room) & (values[0] <= max(known) + room)
    near = values[:, is_near][np.isfinite(values[:, is_near])]
    ends = np.append(near.clip(min(known) - 1.2 * room, max(known) + 1.2 * room), known)
    margin = _MARGIN * (np.ptp(ends) or abs(ends[0]) or 1)
    return ends.min() - margin, ends.max() + margin


def draw_rows(
    axes: Axes, rows: list[IntervalRow], anchors: Sequence[float] = (), unit: str = ""
) -> dict[str, Any]:
    """One interval in each row. One that is off the scale is an arrow with its value.

    The scale takes in the chosen designs, the `anchors` and the nearest other. Gives the legend.
    """
    values = np.array([row.values for row in rows], float).reshape(-1, 3).T
    is_chosen, handles = np.array([row.verdict == "chosen" for row in rows], bool), {}
    deciding = [*values[:, is_chosen].ravel(), *anchors]
    if not anchors and np.isfinite(others := values[0, ~is_chosen]).any() and is_chosen.any():
        deciding.append(others[np.nanargmin(np.abs(others - values[0, is_chosen][0]))])
    left, right = window(values, deciding)
    # Notes of those that are off the scale need room of their own.
    room = _ROOM_FOR_NOTES * (right - left)
    left, right = (
        left - room * (values[0] < left - room).any(),
        right + room * (values[0] > right + room).any(),
    )
    for place, (row, (mean, low, high)) in enumerate(zip(rows, values.T, strict=True)):
        if np.isnan(mean):
            axes.annotate(
                row.verdict, (1, place), xycoords=("axes fraction", "data"), **_note("right")
            )
            continue
        style = MARKS.get(row.verdict, MARKS["clearly worse"])
        if left <= mean <= right:
            span = np.nan_to_num(low, nan=left), np.nan_to_num(high, nan=right)
            line = ":" if np.isnan([low, high]).any() else "-"
            axes.hlines(place, *span, color=style["color"], linestyle=line, zorder=style["zorder"])
            (handles[row.verdict],) = axes.plot(mean, place, linestyle="", **style)
        else:
            is_right = mean > right
            mean, value = (right if is_right else left), f"{number(mean)} {unit}".rstrip()
            axes.plot(mean, place, "<>"[int(is_right)], color=style["color"], clip_on=False)
            offset: dict[str, Any] = {
                "xytext": (-8 if is_right else 8, 0),
                "textcoords": "offset points",
            }
            text = f"{value}: {row.verdict}"
            axes.annotate(text, (mean, place), **offset, **_note("right" if is_right else "left"))
        hover(axes, mean, place, row.tip)
    name_rows(axes, [row.name for row in rows])
    for label in compress(axes.get_yticklabels(), is_chosen):
        label.set_fontweight("bold")
    axes.set_xlim(left, right)
    axes.locator_params("x", nbins=5)
    plain_numbers(axes.xaxis)
    return {verdict: handles[verdict] for verdict in MARKS if verdict in handles}


def label_points(figure: Figure, axes: Axes, points: Floats, names: list[str]) -> None:
    """Name the first of `points`, each where it covers nothing; one with no room is left out."""
    fix_layout(figure)
    places, taken = axes.transData.transform(points), list[Any]()
    for point, name in zip(points.tolist(), names, strict=False):
        label = axes.annotate(short(name, 30), point, (0, 0), textcoords="offset points", size=8)
        label.set(in_layout=False, zorder=8, bbox={"color": "white", "alpha": 0.7, "pad": 0.5})
        for distance, (across, up) in ((d, way) for d in _DISTANCES for way in _DIRECTIONS):
            label.xyann = across * distance, up * distance * 0.7
            label.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
            box = label.get_window_extent().padded(2)
            is_inside = all(axes.bbox.padded(4).contains(*corner) for corner in box.corners())
            if is_inside and not (
                box.count_overlaps(taken) or box.padded(2).count_contains(places)
            ):
                taken.append(box)
                if distance > _DISTANCES[0]:
                    thread = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0}
                    axes.annotate(
                        "", point, label.xyann, textcoords="offset points", arrowprops=thread
                    )
                break
        else:
            label.remove()


def _note(side: str) -> dict[str, Any]:
    box = {"color": "white", "pad": 1}
    return {"ha": side, "va": "center", "size": 8.5, "color": "#555b64", "bbox": box}
