"""A forecast of the wait, in words."""


def forecast(
    low: float,
    middle: float,
    high: float,
    seconds: float,
    others: dict[float, float],
    *,
    is_open: bool,
) -> str:
    """A sentence on how many more runs are needed, and how long they take.

    Of so many runs, each of which adds `seconds`. `others` has the runs for factors on δ.
    """
    about = "over" if is_open else "about"
    wait = _time(middle * seconds)
    text = f"Forecast: {about} {_rough(middle)} more runs, which take {about} {wait}."
    if high > 1.2 * low and not is_open:
        text += (
            f" Likely {_rough(low)} to {_rough(high)} runs, depending on how close the best are."
        )
    if others:
        text += (
            f" Twice the δ or tolerance would take about {_rough(others[2])}, "
            f"and half of it {_rough(others[0.5])}."
        )
    return text


def _rough(count: float) -> str:
    return f"{float(f'{round(count):.2g}'):,.0f}"


def _time(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * size:
            return f"{_rough(seconds / size)} {unit}"
    return "a second"
