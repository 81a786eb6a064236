"""The operators and functions that an expression may use, each applied to whole columns.

An operand is an array of shape (n,), or of shape () for a constant. It holds floats or truth
values, or objects if it has text.
"""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.spaces import tuning


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Return `values` as floats, and refuse text."""
    if values.dtype == object:
        raise RselError("does arithmetic on text; compare text with ==, as in rule == 'fifo'")
    return values.astype(float, copy=False)


def as_comparable(values: np.ndarray) -> np.ndarray:
    """Return `values` as floats, unless they are objects."""
    if values.dtype == object:
        return values
    return values.astype(float, copy=False)


def is_equal(left: np.ndarray, right: np.ndarray) -> Any:
    """Return where the two are equal but for round-off, so that 0.1 + 0.2 == 0.3."""
    if left.dtype == object or right.dtype == object:
        return np.asarray(left.astype(object) == right.astype(object), bool)
    size = np.maximum(np.abs(left), np.abs(right))
    has_zero = (left == 0) | (right == 0)
    tolerance = np.where(has_zero, tuning.ABSOLUTE_ROUND_OFF, tuning.RELATIVE_ROUND_OFF * size)
    is_close = np.abs(left - right) < tolerance
    # Whole numbers carry no round-off, however large they are.
    are_whole = (left == np.rint(left)) & (right == np.rint(right))
    return (left == right) | (is_close & ~are_whole)


def _is_unequal(left: np.ndarray, right: np.ndarray) -> Any:
    return ~is_equal(left, right)


def _is_at_most(left: np.ndarray, right: np.ndarray) -> Any:
    return (as_numbers(left) <= as_numbers(right)) | is_equal(left, right)


def _is_at_least(left: np.ndarray, right: np.ndarray) -> Any:
    return _is_at_most(right, left)


def _is_less(left: np.ndarray, right: np.ndarray) -> Any:
    return (as_numbers(left) < as_numbers(right)) & ~is_equal(left, right)


def _is_greater(left: np.ndarray, right: np.ndarray) -> Any:
    return _is_less(right, left)


def _power(base: np.ndarray, exponent: np.ndarray) -> Any:
    if (np.abs(exponent) > limits.EXPONENT).any():
        raise RselError(f"has a power past the limit of ±{limits.EXPONENT:,}; use exp or log")
    return np.power(base, exponent)


ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: is_equal,
    ast.NotEq: _is_unequal,
    ast.LtE: _is_at_most,
    ast.GtE: _is_at_least,
    ast.Lt: _is_less,
    ast.Gt: _is_greater,
}
FUNCTIONS_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "round": np.rint,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
}
# These take two or more arguments, and are applied to two at a time.
FUNCTIONS_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
