"""Welch's plot, which shows how long a simulation takes to warm up."""

import numpy as np
from matplotlib.figure import Figure

from rsel.base.arrays import Floats
from rsel.report import tuning
from rsel.report.style import BLUE, GREY, VERMILION, legend, new_figure, plain_numbers


def draw(series: Floats, smoothed: Floats, length: int, mean: float) -> Figure:
    """Draw the average run over time, with the suggested warm-up `length` and the `mean` after it.

    `series` has shape (observations,). `smoothed` is its moving average, and may end sooner.
    """
    figure = new_figure(3.6)
    axes = figure.subplots()
    step = len(series) // tuning.WARMUP_POINTS + 1
    numbers = np.arange(1, len(series) + 1)
    handles = axes.plot(numbers[::step], series[::step], color=GREY, linewidth=0.5, alpha=0.6)
    handles += axes.plot(numbers[: len(smoothed) : step], smoothed[::step], color=BLUE)
    handles.append(axes.axvline(length, color=VERMILION, linestyle="--"))
    handles.append(axes.axhline(mean, color="black", linewidth=0.8))
    axes.set(xlabel="observation", ylabel="average of the runs")
    plain_numbers(axes.xaxis)
    legend(figure, handles, ["as observed", "smoothed", f"warm-up: {length:,}", "mean after it"])
    return figure
