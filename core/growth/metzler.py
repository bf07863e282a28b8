"""Bounds for Metzler matrices, whose entries off the diagonal are not negative.

Eliminating all states but a pivot leaves one number, the Schur complement, which has the sign of the
dominant eigenvalue mu. It and the vectors that come with it rise with every entry of the matrix, so
their values at entrywise bounds are bounds. Elimination needs no row exchanges and ignores scale.
"""

import sys
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.kernels import interpretable_kernel


@dataclass(frozen=True)
class SchurComplement:
    """M right = value e_pivot = (left M)^T, with both vectors 1 at the pivot.

    The value is infinite, and the vectors mean nothing, where the other states grow by themselves.
    """

    value: float
    left: Floats
    right: Floats


def schur_complement(matrix: Floats, pivot: int) -> SchurComplement:
    left, right = np.zeros(len(matrix)), np.zeros(len(matrix))
    return SchurComplement(_eliminate(matrix.copy(), pivot, left, right), left, right)


def best_pivot(matrix: Floats) -> int:
    """The state without which the others are furthest from sustaining themselves."""
    if len(matrix) == 1 or not np.isfinite(matrix).all():
        return 0
    diagonal = np.diag(matrix)
    if diagonal.max() >= 0:
        return int(np.argmax(diagonal))
    try:
        visits = np.diag(np.linalg.inv(matrix / diagonal + 1e-9 * np.eye(len(matrix))))
    except np.linalg.LinAlgError:
        return 0
    return int(np.argmax(np.abs(visits)))


def widened(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Entrywise bounds that also cover the rounding of an elimination."""
    slack = 4 * (len(low) - 1) * sys.float_info.epsilon
    return low * (1 - slack * np.sign(low)), high * (1 + slack * np.sign(high))


@interpretable_kernel
def _eliminate(matrix: Floats, pivot: int, left: Floats, right: Floats) -> float:
    size = len(matrix)
    for k in range(size):
        if k == pivot:
            continue
        if not matrix[k, k] < 0.0:
            return np.inf if matrix[k, k] >= 0.0 else np.nan
        for i in range(size):
            if (i > k or i == pivot) and matrix[i, k] != 0.0:
                share = matrix[i, k] / -matrix[k, k]
                for j in range(k + 1, size):
                    matrix[i, j] += share * matrix[k, j]
                if pivot < k:
                    matrix[i, pivot] += share * matrix[k, pivot]
    left[pivot] = right[pivot] = 1.0
    for k in range(size - 1, -1, -1):
        if k != pivot:
            into, out_of = 0.0, 0.0
            for j in range(size):
                if j > k or j == pivot:
                    into += matrix[k, j] * right[j]
                    out_of += matrix[j, k] * left[j]
            right[k], left[k] = into / -matrix[k, k], out_of / -matrix[k, k]
    return float(matrix[pivot, pivot])
