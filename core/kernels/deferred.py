"""Kernels that are compiled, or read from the cache, only when another kernel first calls them."""

import functools
import importlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from core.kernels import kernel
from core.kernels.fingerprint import fingerprint

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SOURCE = fingerprint(Path(__file__).read_bytes())
# By module and name.
KERNELS: dict[tuple[str, str], Any] = {}


def deferred(function: _Function) -> _Function:
    """Of a function or of a kernel, which declares what it returns. It is called through a pointer."""
    if numba.config.DISABLE_JIT:
        return function
    key, is_kernel = (function.__module__, function.__name__), extending.is_jitted(function)
    KERNELS[key] = function if is_kernel else kernel(function, no_cpython_wrapper=True)
    return cast(_Function, _Call(key, inspect.unwrap(function)))


class _Call:
    def __init__(self, key: tuple[str, str], function: Callable[..., Any]) -> None:
        self._key, self._returns = key, _numba_type(function.__annotations__["return"])
        self.__name__ = function.__name__
        typer = functools.wraps(function)(lambda *kinds: self._returns(*map(types.unliteral, kinds)))
        extending.type_callable(self)(lambda context: typer)
        extending.lower_builtin(self, types.VarArg(types.Any))(self._generate)

    def __repr__(self) -> str:
        """All of it that goes into a caller's machine code."""
        return f"{self._key} -> {self._returns} by {_SOURCE}"

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self.__name__}.")

    def _generate(self, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        calls, word = context.call_conv, context.get_value_type(types.intp)
        address = ir.GlobalVariable(builder.module, word, builder.module.get_unique_name("address"))
        address.linkage, address.initializer = "internal", word(0)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", builder.load(address), word(0))):
            python = context.get_python_api(builder)
            lock = python.gil_ensure()
            finder = python.unserialize(
                python.serialize_object(functools.partial(_find, self._key, signature))
            )
            found = python.call_function_objargs(finder, [])
            python.decref(finder)
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, found)):
                python.gil_release(lock)
                calls.return_exc(builder)
            builder.store(builder.ptrtoint(python.long_as_voidptr(found), word), address)
            python.decref(found)
            python.gil_release(lock)
        kind = calls.get_function_type(signature.return_type, signature.args)
        callee = builder.inttoptr(builder.load(address), kind.as_pointer())
        status, result = calls.call_function(builder, callee, signature.return_type, signature.args, args)
        with cgutils.if_unlikely(builder, status.is_error):
            calls.return_status_propagate(builder, status)
        return result


def _numba_type(hint: Any) -> Any:
    # Older versions of Numba cannot read `tuple[...]`.
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in get_args(hint)])
    return types.none if hint is None else extending.as_numba_type(hint)


def _find(key: tuple[str, str], signature: Any) -> int:
    importlib.import_module(key[0])
    target = KERNELS[key]
    target.compile(signature.args)
    compiled = target.overloads[signature.args]
    if compiled.signature.return_type != signature.return_type:
        raise TypeError(f"{key[1]} returns {compiled.signature.return_type}, and not what it declares.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
