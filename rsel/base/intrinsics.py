"""Processor instructions that numba has no name for, to be called inside kernels.

Most work on a *vector*: VECTOR single-precision numbers in registers, each in its own *lane*.
Vectors serve loops that are too short for LLVM to vectorise well by itself.

Every intrinsic has the form that numba prescribes. The outer function gets the types of the
arguments, and returns the call's signature and `generate`. That gets the arguments as LLVM
values, and emits the instructions. A kernel calls it without the first argument.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR = 16
"""The lanes of a vector: as many singles as fit in a 512-bit register."""
_LLVM_SINGLES = ir.VectorType(ir.FloatType(), VECTOR)
_LLVM_WORDS = ir.VectorType(ir.IntType(32), VECTOR)


class _VectorType(numba.types.Type):
    """The type that numba gives to a vector."""


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """How numba represents a vector in LLVM."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_SINGLES)


_vector = _VectorType("vector")


@intrinsic
def prefer_wide_vectors(typing_context: Any) -> Any:
    """Let the calling kernel use 512-bit registers, which LLVM avoids by default."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` accepts only the attributes without a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), generate


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, of numbers or of vectors, with a single rounding on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if a != _vector:
            return builder.fma(*arguments)
        function_type = ir.FunctionType(_LLVM_SINGLES, [_LLVM_SINGLES] * 3)
        name = f"llvm.fma.v{VECTOR}f32"
        function = cgutils.get_or_insert_function(builder.module, function_type, name)
        return builder.call(function, arguments)

    return a(a, a, a), generate


@intrinsic
def broadcast(typing_context: Any, value: Any) -> Any:
    """Return a vector that has the single `value` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_LLVM_SINGLES, ir.Undefined)
        for lane in range(VECTOR):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _vector(numba.float32), generate


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """Return the vector at the flat index `start` of a contiguous array of 32-bit values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array_value, index = arguments
        pointer = _vector_pointer(context, builder, array, array_value, index)
        return builder.load(pointer, align=4)

    return _vector(array, numba.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, values: Any) -> Any:
    """Write the vector `values` at the flat index `start` of a contiguous array of singles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array_value, index, vector = arguments
        pointer = _vector_pointer(context, builder, array, array_value, index)
        builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, _vector), generate


def _vector_pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Return a pointer to the vector at a flat index of `array`. No bounds are checked."""
    data = context.make_array(array_type)(context, builder, array).data
    first_element = builder.gep(data, [index])
    return builder.bitcast(first_element, _LLVM_SINGLES.as_pointer())


@intrinsic
def maximum(typing_context: Any, a: Any, b: Any) -> Any:
    """Return the larger of two vectors, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = arguments
        is_first_larger = builder.fcmp_ordered(">", first, second)
        return builder.select(is_first_larger, first, second)

    return _vector(_vector, _vector), generate


@intrinsic
def add(typing_context: Any, a: Any, b: Any) -> Any:
    """Return the sum of two vectors, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _vector(_vector, _vector), generate


@intrinsic
def if_below(typing_context: Any, words: Any, limits: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where `words < limits`, and `otherwise` in the others.

    `words` and `limits` must have been loaded from arrays of unsigned 32-bit integers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, if_true, if_false = arguments
        left_words = builder.bitcast(left, _LLVM_WORDS)
        right_words = builder.bitcast(right, _LLVM_WORDS)
        is_below = builder.icmp_unsigned("<", left_words, right_words)
        return builder.select(is_below, if_true, if_false)

    return _vector(_vector, _vector, _vector, _vector), generate


def reinterpret(source: Any, target: Any) -> Any:
    """Return an intrinsic that reads the bits of a number of type `source` as one of `target`."""

    @intrinsic
    def convert(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return convert
