"""Welch's plot."""

import numpy as np
from matplotlib.figure import Figure

from rsel.base.arrays import Floats
from rsel.report.style import COLOURS, GREY, legend, new_figure, plain_numbers

_MOST_POINTS = 3000


def draw(series: Floats, smoothed: Floats, length: int, mean: float) -> Figure:
    """The average run over time, with the suggested cut."""
    figure = new_figure(3.6)
    axes, step = figure.subplots(), len(series) // _MOST_POINTS + 1
    numbers = np.arange(1, len(series) + 1)
    handles = axes.plot(numbers[::step], series[::step], color=GREY, linewidth=0.5, alpha=0.6)
    handles += axes.plot(numbers[: len(smoothed) : step], smoothed[::step], color=COLOURS[0])
    handles.append(axes.axvline(length, color=COLOURS[1], linestyle="--"))
    handles.append(axes.axhline(mean, color="black", linewidth=0.8))
    axes.set(xlabel="observation", ylabel="average of the runs")
    plain_numbers(axes.xaxis)
    legend(figure, handles, ["as observed", "smoothed", f"warm-up: {length:,}", "mean after it"])
    return figure
