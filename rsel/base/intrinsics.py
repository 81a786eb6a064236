"""Instructions that numba has no name for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR = 16
_SINGLES = ir.VectorType(ir.FloatType(), VECTOR)


class _Vector(numba.types.Type):
    """VECTOR singles in registers, for loops too short for LLVM to vectorise well."""


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SINGLES)


_vector = _Vector("vector")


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
        if a != _vector:
            return builder.fma(*arguments)
        kind = ir.FunctionType(_SINGLES, [_SINGLES] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{VECTOR}f32")
        return builder.call(fused, arguments)

    return a(a, a, a), generate


@intrinsic
def load(context: Any, array: Any, start: Any) -> Any:
    """VECTOR singles from the flat index `start` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _vector(array, numba.int64), generate


@intrinsic
def store(context: Any, array: Any, start: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, _vector), generate


@intrinsic
def larger(context: Any, a: Any, b: Any) -> Any:
    """`max`, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _vector(_vector, _vector), generate


@intrinsic
def added(context: Any, a: Any, b: Any) -> Any:
    """`+`, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _vector(_vector, _vector), generate


@intrinsic
def if_below(context: Any, words: Any, limits: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane; the first two were loaded from unsigned words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = (
            builder.bitcast(each, ir.VectorType(ir.IntType(32), VECTOR)) for each in arguments[:2]
        )
        return builder.select(builder.icmp_unsigned("<", *bits), *arguments[2:])

    return _vector(*[_vector] * 4), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, _SINGLES.as_pointer())


def reinterpret(source: Any, target: Any) -> Any:
    """A compiled function that reads the bits of a `source` number as a `target` number."""

    @intrinsic
    def convert(context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return convert
