"""What the engine's inner loops need beyond `core.kernels`."""

from typing import Any

import numba
from llvmlite import ir
from numba import types

# One row of a structured array. Kernels read and write its fields as attributes.
Record = Any


def _wide_product(context: Any, a: Any, b: Any) -> Any:
    """The high and the low word of a x b."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        halves = [builder.trunc(builder.lshr(product, wide(64)), word), builder.trunc(product, word)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


def _opaque(context: Any, value: Any) -> Any:
    """The value, through empty assembly. A compiler that knows it is 0 or 1 branches on it, unpredictably."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", args, side_effect=False)

    return types.int64(types.int64), generate


wide_product = numba.extending.intrinsic(_wide_product)
opaque = numba.extending.intrinsic(_opaque)
