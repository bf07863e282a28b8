"""A digest of all that goes into a kernel's machine code.

Numba notices a change only in a function's own file. This follows each name that a kernel reads, into any
module: functions by their bytecode, constants by their value, records by their fields.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

# Known by their versions.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def fingerprint(*values: Any) -> str:
    return hashlib.sha256("\0".join(_describe(values, {})).encode()).hexdigest()[:32]


def bytecode_size(kernel: Any) -> int:
    """With its subroutines."""
    functions: dict[Any, int] = {}
    list(_describe(kernel, functions))
    return sum(len(function.__code__.co_code) for function in functions)


def _describe(value: Any, seen: dict[Any, int]) -> Iterator[str]:
    parts = _parts(value, seen)
    if isinstance(parts, str):
        yield parts
        return
    yield f"{type(value).__name__} of {len(parts)}"
    for part in parts:
        yield from _describe(part, seen)


def _parts(value: Any, seen: dict[Any, int]) -> str | list[Any]:
    """What a value is made of, or a text that says all of it."""
    if isinstance(value, str | int | float | bytes | None):
        return repr(value)
    if isinstance(value, tuple | list):
        return [getattr(value, "_fields", None), *value]
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, np.ndarray):
        return [value.dtype, value.shape, value.tobytes()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, types.BaseTuple):
        return [getattr(value, "instance_class", None), *value]
    if isinstance(value, types.Dispatcher):
        return [value.dispatcher]
    if isinstance(value, type):
        members = list(value) if issubclass(value, Enum) else None
        fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        return [value.__module__, value.__qualname__, members, *fields]
    if isinstance(value, ModuleType):
        return value.__name__
    # Kernels and intrinsics wrap a function.
    function = inspect.unwrap(value)
    if not isinstance(function, FunctionType):
        return repr(value)
    if _is_of_a_library(function):
        return f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return f"function {seen[function]}"
    seen[function] = len(seen)
    return [getattr(value, "targetoptions", None), *_function_parts(function)]


def _function_parts(function: FunctionType) -> list[Any]:
    names, known = _names_in(function.__code__), function.__globals__
    read = {name: known[name] for name in names if name in known}
    for module in [value for value in read.values() if isinstance(value, ModuleType)]:
        if not _is_of_a_library(module):
            read |= {f"{module.__name__}.{name}": vars(module)[name] for name in names & vars(module).keys()}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [function.__module__, function.__qualname__, function.__code__, function.__defaults__]
    # A module that extends Numba may register operators and overloads, which no kernel names.
    if any(isinstance(value, ModuleType) and value.__name__.startswith("numba") for value in known.values()):
        parts.append(inspect.getsource(sys.modules[function.__module__]))
    return [*parts, read, enclosed]


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(c) for c in code.co_consts if isinstance(c, CodeType)))


def _is_of_a_library(value: FunctionType | ModuleType) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return name.partition(".")[0] in _LIBRARIES
