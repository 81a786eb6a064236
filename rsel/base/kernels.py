"""The one way in which rsel compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from rsel.base.hashing import source_digest

VECTOR = 16
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function`: cached on disk, free of the GIL, and without fastmath.

    Fastmath would let processors of different kinds give different bits.
    """
    # numba checks only the function's own file, so an edit to a helper would
    # leave a stale kernel. Its cache files are named after the qualified name.
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # No folder for the cache is writable.
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops vectorise."""
    return cast(Function, numba.njit(function, forceinline=True, error_model="numpy"))


@intrinsic
def prefer_wide_vectors(context: Any) -> Any:
    """Let the calling kernel use 512-bit registers, which LLVM shuns by default."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` accepts only the attributes without a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), generate


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with a single rounding, on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return a(a, a, a), generate


@intrinsic
def copy_vector(context: Any, target: Any, start: Any, source: Any, origin: Any) -> Any:
    """`target[start:][:VECTOR] = source[origin:][:VECTOR]` in one move, on flat indices."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(target.dtype), VECTOR)
        into, out_of = (
            builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            for kind, array, index in ((target, *arguments[:2]), (source, *arguments[2:]))
        )
        values = builder.load(builder.bitcast(out_of, vector.as_pointer()), align=1)
        builder.store(values, builder.bitcast(into, vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return numba.void(target, numba.int64, source, numba.int64), generate


def reinterpret(source: Any, target: Any) -> Any:
    """A compiled function that reads the bits of a `source` number as a `target` number."""

    @intrinsic
    def convert(context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return convert
