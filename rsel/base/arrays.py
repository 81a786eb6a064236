"""Names for the types of array that rsel passes around, and a quick way to fill one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Words = NDArray[np.uint32]
"""Unsigned 32-bit numbers, which the random generator takes and gives."""
Scalar = Any
"""A number in a kernel, where Python's and NumPy's types mix in ways that only numba can follow."""


def filled(size: int, value: "Ints | int") -> Ints:
    """Return `size` integers set to `value`, which is one number or has shape (size,).

    This is `np.full` in a third of its time, which counts when there are few designs.
    """
    array = np.empty(size, np.int64)
    array[:] = value
    return array
