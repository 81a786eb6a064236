"""The checks on every batch of runs: how far a design is run, and how large an output is.

The loops are kernels, since among few designs NumPy's reductions cost more than the runs.
"""

from typing import NoReturn

import numpy as np

from rsel.base import limits
from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.kernels import eventual_kernel

_LARGEST_OUTPUT = float(limits.OUTPUT_SIZE)


@eventual_kernel
def furthest_run(first: Ints, counts: Ints) -> int:
    """Return the largest `first[i] + counts[i]`. Both have the shape (entries,)."""
    furthest = 0
    for i in range(len(first)):
        furthest = max(furthest, first[i] + counts[i])
    return furthest


def refuse_too_many_runs() -> NoReturn:
    """Raise the error for a design that would be run more often than runs can be numbered."""
    raise RselError(
        f"one design would need over {limits.RUNS_OF_A_DESIGN:,} runs; "
        "raise delta or lower max_samples"
    )


@eventual_kernel
def are_within_size_limit(values: Floats) -> bool:
    """Return whether all `values`, of shape (values,), are small enough to be squared and summed.

    A variance that overflows would pass every comparison, and certify any design.
    """
    within = 0
    for i in range(len(values)):  # Counting vectorises, and an early return would not.
        within += int(abs(values[i]) <= _LARGEST_OUTPUT)
    return within == len(values)


def refuse_largest_output(designs: Ints, counts: Ints, values: Floats) -> NoReturn:
    """Raise the error that names the largest of `values`, and the design that gave it.

    `values` has the shape (runs,) or (runs, outputs), with `counts[i]` runs of `designs[i]`.
    """
    position = np.unravel_index(np.abs(values).argmax(), values.shape)
    design = designs.repeat(counts)[position[0]]
    raise RselError(
        f"design {design + 1} gave {values[position]:g}, past the "
        f"limit of ±{_LARGEST_OUTPUT:g}; rescale the output, or use a smaller penalty"
    )
