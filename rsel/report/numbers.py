"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence
from typing import Any


def number(value: Any, digits: int = 3) -> str:
    if value is None:
        return "–"
    if isinstance(value, int) or 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def estimate(values: Sequence[float | None], unit: str = "") -> str:
    """A mean, its low and its high, to the digits that the interval's width warrants."""
    mean, low, high = values
    unit = f" {unit}" if unit else ""
    if mean is None:
        return "–"
    if low is None or high is None:
        return f"{number(mean, 4)}{unit} (too few runs for an interval)"
    if low == high:
        return f"{mean:,.10g}{unit}"
    places = max(0, 1 - math.floor(math.log10((high - low) / 2)))
    form = f",.{places}f" if places < 9 and abs(mean) < 1e15 else ".4g"
    return f"{mean:{form}}{unit} ({low:{form}} to {high:{form}})"
