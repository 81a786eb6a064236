"""The look that all figures share, and how they are saved."""

import html
import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from rsel.base.files import replacing, write_text
from rsel.base.names import printable
from rsel.report.numbers import heading

# Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8a8f98"
_WIDER_FONTS: tuple[str, ...] = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "PingFang SC",
)
_WIDER_FONTS += ("Arial Unicode MS", "WenQuanYi Zen Hei", "Droid Sans Fallback")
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
    "svg.fonttype": "none",  # So that the browser finds a font for any script.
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
        mpl.rcParams["font.family"] = ["DejaVu Sans", *_wider_fonts(), "sans-serif"]
        yield


@cache
def _wider_fonts() -> list[str]:
    """Installed fonts with Chinese, Japanese and Korean, for the pictures that hold no text."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _WIDER_FONTS if name in installed][:2]


class _SelfShowing(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot has been used."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def new_figure(height: float, width: float = 8.6) -> Figure:
    """A figure of that size in inches, which a notebook can show."""
    return _SelfShowing(figsize=(width, height), layout="constrained")


def narrow_figure(height: float) -> Figure:
    """A figure for a decision, whose reader may hold a phone."""
    return new_figure(height, 5.2)


def name_rows(axes: Axes, names: list[str]) -> None:
    """Each name stands above its row, so that long ones take no width from the plot."""
    axes.set_yticks(np.arange(len(names)) - 0.24, [short(name, 60) for name in names])
    axes.tick_params("y", length=0, pad=-2, labelsize=9)
    for label in axes.get_yticklabels():
        label.set(ha="left", va="bottom", in_layout=False)
    axes.set_ylim(len(names) - 0.55, -0.8)
    axes.grid(False, axis="y")
    axes.set_yticks(np.arange(len(names)), minor=True)
    axes.tick_params("y", which="minor", length=0)
    axes.grid(True, "minor", "y")
    axes.spines["left"].set_visible(False)


def with_unit(name: str | None, units: dict[str, str]) -> str:
    """An axis label with its unit."""
    return short(heading(name, units), 50)


def mark(index: int) -> dict[str, Any]:
    """A colour and a marker, so that no series is told by colour alone."""
    cycle, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "marker": _MARKERS[(place + cycle) % len(_MARKERS)]}


def short(name: object, width: int = 44) -> str:
    """A user's text on one line, cut to `width` characters."""
    text = " ".join(printable(str(name)).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def wrapped(name: object, width: int = 44) -> str:
    """A user's text on about two lines."""
    return textwrap.fill(short(name, 2 * width), width)


def legend(figure: Figure, handles: list[Any], names: list[str]) -> None:
    """Put a legend below the figure, in as many columns as fit."""
    if not handles:
        return
    widest = max(len(short(name, 60)) for name in names)
    columns = max(1, min(7, int(14.6 * figure.get_figwidth()) // (widest + 8)))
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
    """Label the ticks with whole figures, and no offset or power of ten."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def hover(axes: Axes, x: float, y: float, text: str) -> None:
    """A browser shows `text` while the pointer is over that point."""
    (mark,) = axes.plot(x, y, "o", markersize=13, alpha=0.001, zorder=9, scalex=False, scaley=False)
    tips = axes.figure.__dict__.setdefault("tips", [])
    mark.set_gid(f"tip-{len(tips)}")
    tips.append(text)


def fix_layout(figure: Figure) -> None:
    """Lay it out once. Left to `savefig`, it would be drawn twice for each format."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def as_svg(figure: Figure) -> str:
    """The figure as SVG text, with its hover texts."""
    fix_layout(figure)
    figure.savefig(picture := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
    tips = getattr(figure, "tips", [])
    return re.sub(
        r'<g id="tip-(\d+)">',
        lambda found: f"{found[0]}<title>{html.escape(printable(tips[int(found[1])]))}</title>",
        picture.getvalue(),
    )


def save(figure: Figure, stem: Path) -> list[Path]:
    """As SVG and as PNG."""
    svg, png = (stem.with_name(f"{stem.name}.{kind}") for kind in ("svg", "png"))
    write_text(svg, as_svg(figure))
    with replacing(png) as scratch:
        figure.savefig(scratch, format="png", dpi=110, metadata={"Date": None, "Creator": None})
    return [svg, png]
