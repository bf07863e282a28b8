from typing import NamedTuple

import numpy as np
import pytest

from core.kernels import kernel
from core.kernels.deferred import KERNELS, deferred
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
