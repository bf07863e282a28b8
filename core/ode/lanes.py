"""Eight floats that a kernel adds and multiplies as one: a quantity at the eight nodes of a step.

Numba turns no loop this short into vector instructions, so they are written out here. The rounding is that of
plain floats, on any processor. Two operations read the eight as four complex numbers.
"""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

WIDTH = 8
# In a kernel's annotations.
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PLACES, _ONES = np.arange(WIDTH), np.ones(WIDTH)
_INDEX = ir.IntType(32)
_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_LANES = _LanesType("lanes")


def _model(manager: Any, kind: Any) -> Any:
    return numba.extending.models.PrimitiveModel(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, place = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, args[1]), place, strict=True)
    indices = [context.cast(builder, index, own, types.intp) for index, own in parts]
    array = context.make_array(kind)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, [*indices, cgutils.intp_t(0)])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(context: Any, array: Any, place: Any) -> Any:
    """`array[place]`, for a tuple of indices that leaves a last, contiguous axis of eight."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _LANES(array, place), generate


def _store(context: Any, array: Any, place: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.none(array, place, _LANES), generate


def _spread(context: Any, value: Any) -> Any:
    """A float in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(None)
        for lane in range(WIDTH):
            vector = builder.insert_element(vector, args[0], _INDEX(lane))
        return vector

    return _LANES(types.float64), generate


def _lane(context: Any, value: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(_LANES, types.intp), generate


def _summed(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [builder.extract_element(args[0], _INDEX(lane)) for lane in range(WIDTH)]
        while len(parts) > 1:
            parts = [builder.fadd(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    return types.float64(_LANES), generate


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, WIDTH)(places))


def _swap(builder: Any, value: Any) -> Any:
    return _shuffled(builder, value, value, [place ^ 1 for place in range(WIDTH)])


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


def _define(operation: Any, instruction: str) -> None:
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)

    numba.extending.type_callable(operation)(typing)
    numba.extending.lower_builtin(operation, _LanesType, _LanesType)(lowering)


numba.extending.register_model(_LanesType)(_model)
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _intrinsic(definition: Any, in_python: Any) -> Any:
    """In the interpreter, lanes are an array, which `+=` changes in place: use that on no shared value."""
    compiled = numba.extending.intrinsic(definition)
    compiled.in_python = in_python
    return compiled


def _summed_in_python(v: Any) -> Any:
    return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))


def _complex_product_in_python(left: Any, right: Any) -> Any:
    straight, crossed = left[_PLACES & ~1] * right, left[_PLACES | 1] * right[_PLACES ^ 1]
    return np.where(_PLACES & 1, straight + crossed, straight - crossed)


load = _intrinsic(_load, lambda array, place: array[place].copy())
store = _intrinsic(_store, operator.setitem)
spread = _intrinsic(_spread, lambda value: _ONES * value)
lane = _intrinsic(_lane, operator.getitem)
summed = _intrinsic(_summed, _summed_in_python)
larger = _intrinsic(_larger, lambda left, right: np.where(left < right, right, left))
swapped = _intrinsic(_swapped, lambda value: value[_PLACES ^ 1])
complex_product = _intrinsic(_complex_product, _complex_product_in_python)
