"""Adds to some counts side by side, in one instruction."""

from typing import Any

import numba
from llvmlite import ir
from numba import types

LANES = 8


def _add_to_lanes(
    context: Any, counts: Any, first: Any, length: Any, amount: Any, low: Any, high: Any
) -> Any:
    """Adds to `length` of the flat counts, or to `LANES` at most. Returns whether one leaves low..high.

    It reads and writes all `LANES`, so the array needs that much room beyond its end.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = ir.IntType(32)
        vector = ir.VectorType(count, LANES)

        def in_all(value: Any) -> Any:
            one = builder.insert_element(vector(ir.Undefined), builder.trunc(value, count), count(0))
            return builder.shuffle_vector(one, one, vector([0] * LANES))

        length, amount, low, high = map(in_all, args[2:])
        data = context.make_array(counts)(context, builder, args[0]).data
        place = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
        is_used = builder.icmp_signed("<", vector(list(range(LANES))), length)
        new = builder.add(builder.load(place, align=4), builder.select(is_used, amount, vector(None)))
        builder.store(new, place, align=4)
        is_outside = builder.icmp_unsigned(">", builder.sub(new, low), builder.sub(high, low))
        bits = builder.bitcast(builder.and_(is_outside, is_used), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(counts, *[types.int64] * 5), generate


add_to_lanes = numba.extending.intrinsic(_add_to_lanes)
