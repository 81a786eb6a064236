"""The look that all figures share, and how they are saved."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from rsel.base.files import replacing

# Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8a8f98"
_MARKERS = "osD^vPX"
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.autolayout": False,  # Either would lay a figure out again as it is saved.
    "figure.constrained_layout.use": False,
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "lines.markersize": 5,
    "svg.hashsalt": "rsel",
    "text.hinting": "no_hinting",  # So that one layout fits both the SVG's text and the PNG's.
    "text.parse_math": False,  # A $ in a user's name is text.
}
Drawing = tuple[str, str, Figure]
"""A figure with its file name and its caption."""
_lock = threading.RLock()


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save within this: matplotlib's settings are shared by all threads."""
    with _lock, mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _SelfShowing(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot has been used."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def new_figure(height: float) -> Figure:
    return _SelfShowing(figsize=(8.6, height), layout="constrained")


def mark(index: int) -> dict[str, Any]:
    """A colour and a marker, so that no series is told by colour alone."""
    cycle, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "marker": _MARKERS[(place + cycle) % len(_MARKERS)]}


def short(name: object, width: int = 44) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def wrapped(name: object, width: int = 44) -> str:
    return textwrap.fill(short(name, 2 * width), width)


def legend(figure: Figure, handles: list[Any], names: list[str]) -> None:
    columns = max(1, min(7, 125 // (max(len(short(name, 60)) for name in names) + 8)))
    figure.legend(handles, [short(n, 60) for n in names], loc="outside lower center", ncols=columns)


def logarithmic(axis: Axis) -> None:
    """A log scale with plain numbers on it."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    low, high = axis.get_view_interval()
    subs = (1, 2, 5) if high < 150 * low else (1,)
    # Side by side, six-figure labels for every decade would run into each other.
    is_crowded = isinstance(axis, XAxis) and high >= 1e5 and high > 1e4 * low
    axis.set_major_locator(LogLocator(subs=subs, numticks=5 if is_crowded else None))
    axis.set_minor_locator(NullLocator())
    plain_numbers(axis)


def plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def save(figure: Figure, stem: Path) -> list[Path]:
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("svg", "png")]
    # Laid out once for both formats; left to `savefig`, each would be drawn twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in paths:
        with replacing(path) as scratch:
            kind = path.suffix[1:]
            figure.savefig(scratch, format=kind, dpi=110, metadata={"Date": None, "Creator": None})
    return paths
