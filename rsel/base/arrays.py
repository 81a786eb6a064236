"""Array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Words = NDArray[np.uint32]
# In a kernel, Python and NumPy scalars mix in ways that only numba can type.
Scalar = Any
Singles = NDArray[np.float32]


def filled(size: int, value: "Ints | int") -> Ints:
    """`np.full` in a third of its time, which counts among a few designs."""
    array = np.empty(size, np.int64)
    array[:] = value
    return array
