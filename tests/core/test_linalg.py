import threading
import time

import numpy as np
import pytest

from core import linalg


def cycle(size):
    """Its eigenvalues are the roots of unity, less 1."""
    return np.roll(np.eye(size), 1, axis=0) - np.eye(size)


def assert_same_values(found, expected):
    assert found.shape == expected.shape
    assert np.abs(found[:, None] - expected).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("size", [5, 70])
def test_eigenvalues_of_a_cycle(size):
    matrix, expected = cycle(size), np.exp(2j * np.pi * np.arange(size) / size) - 1
    assert_same_values(linalg.eigvals(matrix), expected)
    assert_same_values(linalg.eigvals(1j * matrix), 1j * expected)
    assert_same_values(linalg.eigvals(np.stack([matrix, 2 * matrix]))[1], 2 * expected)
    assert (matrix == cycle(size)).all()


@pytest.mark.parametrize("size", [5, 70])
def test_vectors_and_the_schur_form_meet_their_definitions(size):
    matrix = np.random.default_rng(1).normal(size=(size, size))
    values, left, right = linalg.eig(matrix)
    assert np.linalg.norm([left, right], axis=1) == pytest.approx(1)
    assert np.abs(matrix @ right - right * values).max() < 1e-12
    assert np.abs(matrix.T @ left.conj() - left.conj() * values).max() < 1e-12
    form, basis = linalg.schur(matrix)
    assert not np.tril(form, -2).any()
    assert np.abs(basis @ form @ basis.T - matrix).max() < 1e-12


def test_a_matrix_that_is_not_finite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        linalg.eigvals(np.full((70, 70), np.nan))


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="It reads a thread's CPU clock.")
@pytest.mark.parametrize("solve", [linalg.eigvals, linalg.eig, linalg.schur])
def test_another_thread_runs_meanwhile(solve):
    matrix, seen, done = np.random.default_rng(1).normal(size=(300, 300)), [], threading.Event()
    clock = time.pthread_getcpuclockid(threading.get_ident())

    def watch():
        while not done.wait(0.001):
            seen.append(time.clock_gettime(clock))

    start = time.clock_gettime(clock)
    threading.Thread(target=watch).start()
    solve(matrix)
    end = time.clock_gettime(clock)
    done.set()
    assert any(1 / 3 < (moment - start) / (end - start) < 2 / 3 for moment in seen)
