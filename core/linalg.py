"""Eigenvalue problems that let other threads run.

NumPy's `eigvals`, and SciPy's `eig`, `eigvals` and `schur`, hold the interpreter's lock: a second for 500
states, in which the process answers nobody. These call the same LAPACK routines through ctypes, which
releases it. NumPy's `eig`, `svd`, `inv` and `lstsq` release it themselves, and `solve` is quick.
"""

import ctypes
from typing import Any, cast

import numpy as np
import scipy.linalg
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from core.arrays import Complex, Floats
from core.budget import checkpoint

# Smaller matrices take a few milliseconds.
_LARGE = 64
_WORK = object()
_NOT_CONVERGED = "The eigenvalues did not converge."


def eigvals(matrices: Floats | Complex) -> Complex:
    """Of a matrix, or of each in a stack."""
    size = matrices.shape[-1]
    if size == 1 and np.isfinite(matrices).all():
        return matrices[..., 0].astype(np.complex128)
    if size < _LARGE:
        return np.linalg.eigvals(matrices).astype(np.complex128)
    rows = [_eig(matrix, "N")[0] for matrix in matrices.reshape(-1, size, size)]
    return np.array(rows, dtype=np.complex128).reshape(matrices.shape[:-1])


def eig(matrix: Floats) -> tuple[Complex, NDArray[Any], NDArray[Any]]:
    """The eigenvalues, the left vectors and the right ones, as `scipy.linalg.eig(matrix, left=True)`."""
    values, left, right = _eig(matrix, "V")
    return values, _paired(values, left), _paired(values, right)


def rightmost(matrix: Floats) -> tuple[float, NDArray[Any], NDArray[Any]]:
    """The largest real part of an eigenvalue, with that eigenvalue's left and right vectors."""
    values, left, right = _eig(matrix, "V")
    index = values.real.argmax()
    if values[index].imag:
        left, right = _paired(values, left), _paired(values, right)
    return float(values[index].real), left[:, index], right[:, index]


def schur(matrix: Floats) -> tuple[Floats, Floats]:
    """The real Schur form T and the orthogonal Z, with matrix = Z T Zᵀ."""
    if len(matrix) < _LARGE:
        return cast(tuple[Floats, Floats], scipy.linalg.schur(matrix))
    size, form = len(matrix), _for_lapack(matrix)
    real, imaginary, unused = np.empty((3, size))
    basis = np.empty_like(form)
    _lapack("dgees", "V", "N", unused, size, form, size, 0, real, imaginary, basis, size, _WORK, unused)
    return form, basis


def solve(matrix: Floats, rhs: Floats) -> Floats:
    """As `np.linalg.solve`, whose checks take several times as long as a small system."""
    if not 0 < len(matrix) < _LARGE or not rhs.size:
        return np.asarray(np.linalg.solve(matrix, rhs))
    *_, solution, failed = scipy.linalg.lapack.dgesv(matrix, rhs)
    if failed:
        raise np.linalg.LinAlgError("Singular matrix")
    return np.asarray(solution)


def _eig(matrix: NDArray[Any], vectors: str) -> tuple[Complex, NDArray[Any], NDArray[Any]]:
    size, matrix = len(matrix), _for_lapack(matrix)
    if size < _LARGE:
        real, imaginary, left, right, failed = scipy.linalg.lapack.dgeev(matrix, lwork=40 * size)
        if failed:
            raise np.linalg.LinAlgError(_NOT_CONVERGED)
        return real + 1j * imaginary, left, right
    left, right = np.empty_like(matrix), np.empty_like(matrix)
    start, end = (vectors, vectors, size, matrix, size), (left, size, right, size, _WORK)
    if np.iscomplexobj(matrix):
        values = np.empty(size, dtype=np.complex128)
        _lapack("zgeev", *start, values, *end, np.empty(2 * size))
        return values, left, right
    real, imaginary = np.empty((2, size))
    _lapack("dgeev", *start, real, imaginary, *end)
    return real + 1j * imaginary, left, right


def _paired(values: Complex, columns: Floats) -> NDArray[Any]:
    """LAPACK gives a conjugate pair of vectors as their real and imaginary parts, side by side."""
    first = np.flatnonzero(values.imag > 0)
    if not first.size:
        return columns
    vectors = columns.astype(np.complex128)
    vectors[:, first] += 1j * columns[:, first + 1]
    vectors[:, first + 1] = vectors[:, first].conj()
    return vectors


def _for_lapack(matrix: NDArray[Any]) -> NDArray[Any]:
    if matrix.shape != (len(matrix),) * 2 or not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("The matrix must be square and finite.")
    return np.array(matrix, dtype=np.complex128 if np.iscomplexobj(matrix) else np.float64, order="F")


def _lapack(name: str, *arguments: Any) -> None:
    """`_WORK` stands for the workspace and its size, which a first call asks for."""
    checkpoint()
    routine = ctypes.CFUNCTYPE(None)(get_cython_function_address("scipy.linalg.cython_lapack", name))
    at = [argument is _WORK for argument in arguments].index(True)
    status = np.zeros(1, dtype=np.intc)

    def call(work: NDArray[Any], size: int) -> None:
        routine(*map(_pointer, (*arguments[:at], work, size, *arguments[at + 1 :], status)))
        if status[0]:
            raise np.linalg.LinAlgError(_NOT_CONVERGED)

    wanted = np.zeros(1, dtype=np.complex128)
    call(wanted, -1)
    size = int(wanted[0].real)
    call(np.empty(size, dtype=np.complex128), size)


def _pointer(argument: Any) -> Any:
    if isinstance(argument, str):
        return argument.encode()
    if isinstance(argument, int):
        return ctypes.byref(ctypes.c_int(argument))
    return ctypes.c_void_p(argument.ctypes.data)
