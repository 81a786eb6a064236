"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence
from typing import Any

from rsel.base.names import plain_key


def number(value: Any, digits: int = 3) -> str:
    """So many significant digits, but a large number in full; a dash for None."""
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
    if math.isclose(low, high, rel_tol=1e-12):
        return f"{mean:,.10g}{unit}"
    places = max(0, 1 - math.floor(math.log10((high - low) / 2)))
    form = f",.{places}f" if places < 9 and abs(mean) < 1e15 else ".4g"
    mean, low, high = (round(value, places) + 0.0 for value in (mean, low, high))
    return f"{mean:{form}}{unit} ({low:{form}} to {high:{form}})"


def unit_in(units: dict[str, str], output: str | None) -> str:
    """An output's unit, or ""."""
    spelt = {plain_key(name): unit for name, unit in units.items()}
    return spelt.get(plain_key(output or "")) or (spelt.get("", "") if output == "value" else "")


def heading(output: str | None, units: dict[str, str]) -> str:
    """An output's name with its unit, as in "wait (minutes)"."""
    unit = unit_in(units, output)
    return (output or "output") + (f" ({unit})" if unit else "")
