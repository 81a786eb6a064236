"""The least and the most that an output can be: given by the user, or 0 and 1 for booleans."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.sampling.state import State

Ends = list[list[float] | None]
"""For each output, its two ends if one is known; the other may be infinite."""
YES_NO = [0.0, 1.0]
"""The ends of booleans. It is known by its identity, as numbers may lie between the same two."""


def with_yes_no(ends: Ends, state: State) -> Ends:
    """The ends of each output, with 0 and 1 for those that gave booleans."""
    yes_no = state.measures.yes_no or ()
    return [YES_NO if place in yes_no else given for place, given in enumerate(ends)]


def are_both_known(ends: list[float] | None) -> bool:
    """Whether the output is bounded on both sides."""
    return ends is not None and math.isfinite(ends[1] - ends[0])


class OutOfBounds(RselError):
    """A run gave a value outside the `bounds` that the user stated."""


def check_ends(designs: Ints, extremes: Floats, ends: list[float], name: str | None) -> None:
    """Refuse runs outside the ends. `name` is the output's, if there are several."""
    low, high = ends
    if len(outside := np.argwhere((extremes < low) | (extremes > high))):
        row, side = outside[0]
        own = f", or give each output its own, as in {{{name}: [low, high]}}" if name else ""
        raise OutOfBounds(
            f"bounds: design {designs[row] + 1} gave {extremes[row, side]:g}"
            f"{f' for {name}' if name else ''}, outside [{low:g}, {high:g}]; widen the bounds to "
            f"all that an output can be{own}"
        )
