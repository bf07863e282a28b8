"""What the engine's inner loops need beyond `core.kernels`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types

from core.kernels import CACHE_FOLDER

_Function = TypeVar("_Function", bound=Callable[..., Any])

# One row of a structured array. Kernels read and write its fields as attributes.
Record = Any


def borrowing_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so that neither it nor its subroutines count references to arrays."""
    numba.config.CACHE_DIR = CACHE_FOLDER
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def inlined(function: _Function) -> _Function:
    """A subroutine that runs at every event, where a call would cost as much as its work."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))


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
