from typing import NamedTuple

import numba
import numpy as np
import pytest

from core.formulas.program import run_bounds
from core.kernels import kernel
from core.kernels.deferred import KERNELS, deferred
from core.kernels.fingerprint import fingerprint
from core.kernels.references import by_reference


class Row(NamedTuple):
    values: np.ndarray
    factor: float


class Task(NamedTuple):
    row: Row
    kind: int


@deferred
def _scaled(row, index: int) -> tuple[float, bool]:
    return row.values[index] * row.factor, row.factor > 1


@deferred
def _fill(row) -> None:
    row.values[0] = 7.0


@deferred
def _misdeclared(row) -> int:
    return row.factor


@kernel
def _work(task):
    shared = by_reference(task)
    if shared.kind == 1:
        _fill(shared.row)
    if shared.kind == 2:
        _misdeclared(shared.row)
    return _scaled(shared.row, 0)


def test_a_kernel_is_loaded_only_when_a_call_reaches_it():
    assert _work(Task(Row(np.ones(1), 2.0), 0)) == (2.0, True)
    assert not KERNELS[__name__, "_fill"].overloads
    assert _work(Task(Row(np.ones(1), 0.5), 1)) == (3.5, False)
    assert KERNELS[__name__, "_fill"].overloads


def test_an_error_in_loading_one_reaches_python():
    with pytest.raises(TypeError, match="_misdeclared returns float64"):
        _work(Task(Row(np.ones(1), 2.0), 2))


@kernel
def _bound_twice(code, low, high):
    run_bounds(code, low, high)
    run_bounds(code, high, low)


def test_a_copy_of_a_kernel_inside_another_does_not_take_its_symbol():
    """The copy may have lost arguments, so a deferred call to it would crash."""
    arguments = np.zeros((0, 4), np.int64), np.zeros(1), np.zeros(1)
    kinds = tuple(map(numba.typeof, arguments))
    run_bounds.compile(kinds)
    library, symbol = run_bounds.overloads[kinds].library, run_bounds.overloads[kinds].fndesc.llvm_func_name
    address = library.get_pointer_to_function(symbol)
    _bound_twice(*arguments)
    assert library.get_pointer_to_function(symbol) == address


def test_a_callers_key_does_not_depend_on_which_other_kernels_are_deferred(monkeypatch):
    before = fingerprint(_work)
    monkeypatch.setitem(KERNELS, ("another", "kernel"), None)
    assert fingerprint(_work) == before
