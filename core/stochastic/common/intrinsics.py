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


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Asks for an element of a contiguous array to be brought into the cache, and does not wait for it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [address, flag, flag, flag])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        # To be read, kept in all levels, as data.
        builder.call(fetch, [builder.bitcast(element, address), flag(0), flag(3), flag(1)])

    return types.void(array, index), generate


wide_product = numba.extending.intrinsic(_wide_product)
opaque = numba.extending.intrinsic(_opaque)
prefetch = numba.extending.intrinsic(_prefetch)
