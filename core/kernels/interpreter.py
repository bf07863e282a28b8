"""Runs a kernel's source in Python, for work that takes less time than compiling it would.

The result is the same to the bit. Floats are NumPy's, which divide by zero as kernels do, and functions of
them come from the C library that kernels call, since NumPy's own round differently. Whatever else happens,
the arguments are put back, and the compiled kernel answers.
"""

import inspect
import math
import threading
import time
from collections.abc import Callable, Iterator
from enum import IntEnum
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

_MOST_BYTES = 2_000_000
_thread = threading.local()
_translating = threading.Lock()
_functions: dict[FunctionType, FunctionType] = {}


class Unfit(Exception):
    """The call is left to the compiled kernel."""


def interpret(kernel: Any, arguments: tuple[Any, ...], seconds: float) -> Any:
    """Within that much processor time."""
    with _translating:
        function = _translated(kernel)
    # Another thread sets the flag, so it is never put back.
    named = zip(function.__code__.co_varnames, arguments, strict=False)
    arrays = list(_arrays_in(tuple(argument for name, argument in named if name != "stop_flag")))
    if sum(array.nbytes for array in arrays) > _MOST_BYTES:
        raise Unfit
    saved = [array.copy() for array in arrays]
    _thread.deadline = time.thread_time() + seconds
    try:
        with np.errstate(all="ignore"):
            result = function(*_value(arguments))
    except Exception as error:
        for array, content in zip(arrays, saved, strict=True):
            array[...] = content
        raise Unfit from error
    return result.item() if isinstance(result, np.generic) else result


def _arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for part in value:
            yield from _arrays_in(part)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        yield value


def _value(value: Any) -> Any:
    """An argument or a constant, as a kernel would treat it."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_value, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.recarray)
    return np.float64(value) if isinstance(value, float) else value


def _translated(value: Any) -> Any:
    """What a global name of a kernel stands for."""
    if value is np or value is math:
        return _NUMPY if value is np else _MATH
    if isinstance(value, type) and issubclass(value, IntEnum):
        return SimpleNamespace(**{member.name: _Member(member.value) for member in value})
    if not callable(value):
        return _value(value)
    if hasattr(value, "in_python"):
        return value.in_python
    source = inspect.unwrap(value)
    if not isinstance(source, FunctionType) or hasattr(value, "_defn"):
        return None
    if source not in _functions:
        names: dict[str, Any] = {"__builtins__": _BUILTINS}
        code = source.__code__.replace(co_consts=_value(source.__code__.co_consts))
        _functions[source] = FunctionType(code, names, None, _value(source.__defaults__))
        known = source.__globals__
        names |= {name: _translated(known[name]) for name in code.co_names if name in known}
    return _functions[source]


class _Member(np.int64):
    """NumPy takes twenty times as long to compare a number with a member of an enum."""

    value = property(int)


def _range(*bounds: int) -> range:
    """Every long call comes by here."""
    if time.thread_time() > _thread.deadline:
        raise TimeoutError
    return range(*bounds)


def _from_c(function: Callable[..., float], special: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: float) -> Any:
        try:
            return np.float64(function(*arguments))
        except (ValueError, OverflowError):
            # Infinite or NaN, so there is no rounding.
            return special(*arguments)

    return call


# Only what is known to give a kernel's result. Any other name makes the call unfit.
_BUILTINS = {kind.__name__: kind for kind in (abs, bool, int, len, max, min)} | {
    "float": np.float64,
    "range": _range,
}
_SHARED = {name: _value(getattr(math, name)) for name in ("inf", "nan", "pi", "isfinite", "isnan")}
_MATH = SimpleNamespace(**_SHARED, copysign=np.copysign)
_NUMPY = SimpleNamespace(
    **_SHARED,
    **{name: getattr(np, name) for name in ("ceil", "floor", "sqrt")},
    **{
        name: _from_c(getattr(math, name), getattr(np, name)) for name in ("cos", "exp", "log", "sin", "tanh")
    },
    arctan=_from_c(math.atan, np.arctan),
    power=_from_c(math.pow, np.power),
)
