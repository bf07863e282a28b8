"""Further operations on lanes, among them those that read eight floats as four complex numbers."""

from typing import Any

import numba
from llvmlite import ir

from core.ode.lanes import WIDTH


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), WIDTH)(places))


def _swap(builder: Any, value: Any) -> Any:
    return _shuffled(builder, value, value, [place ^ 1 for place in range(WIDTH)])


def _divided(context: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda context, builder, signature, args: builder.fdiv(*args)


def _larger(context: Any, left: Any, right: Any) -> Any:
    """It is `left` where either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), args[1], args[0])

    return left(left, right), generate


def _swapped(context: Any, value: Any) -> Any:
    """The real and imaginary parts change places."""
    return value(value), lambda context, builder, signature, args: _swap(builder, args[0])


def _complex_product(context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = args
        real = _shuffled(builder, first, first, [place & ~1 for place in range(WIDTH)])
        imaginary = _shuffled(builder, first, first, [place | 1 for place in range(WIDTH)])
        straight, crossed = builder.fmul(real, second), builder.fmul(imaginary, _swap(builder, second))
        by_turns = [place + WIDTH * (place & 1) for place in range(WIDTH)]
        return _shuffled(builder, builder.fsub(straight, crossed), builder.fadd(straight, crossed), by_turns)

    return left(left, right), generate


divided = numba.extending.intrinsic(_divided)
larger = numba.extending.intrinsic(_larger)
swapped = numba.extending.intrinsic(_swapped)
complex_product = numba.extending.intrinsic(_complex_product)
