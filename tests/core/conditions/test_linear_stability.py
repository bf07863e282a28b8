"""Gains and the Routh-Hurwitz criterion, against eigenvalues."""

import numpy as np
import pytest

from core.conditions.gains import unstable_gains
from core.conditions.routh import routh_hurwitz


def feedback_ring(generator, size):
    """A self-renewing chain that amplifies, with weak links back, and feedback on a few of its states."""
    matrix = np.roll(np.diag(generator.uniform(1, 20, size)), 1, axis=0)
    matrix[0, -1] *= 1e-4
    matrix += generator.uniform(0, 1e-4, (size, size)) * (generator.random((size, size)) < 0.1)
    matrix -= np.diag(generator.uniform(0, 1, size))
    matrix -= np.linalg.eigvals(matrix).real.max() * np.eye(size)
    eta = generator.uniform(-0.1, 0.02, size) * (generator.random(size) < 0.3)
    eta[0] = -1
    return matrix, eta


@pytest.mark.parametrize("decline", [0, 0.5])
def test_unstable_gains_match_a_scan(decline):
    generator, oscillating = np.random.default_rng(7), 0
    for size in [2, 3, 4, 5, 8, 13, 30] * 8:
        matrix, eta = feedback_ring(generator, size)
        matrix -= decline * np.eye(size)
        ranges = unstable_gains(matrix, eta)
        for gain in np.geomspace(1e-3, 1e5, 60):
            unstable = np.linalg.eigvals(matrix + gain * eta[:, None]).real.max() > 0
            assert unstable == any(part.low < gain < (part.high or np.inf) for part in ranges)
        for part in ranges:
            eigenvalues = np.linalg.eigvals(matrix + part.low * eta[:, None])
            assert not part.low or np.abs(eigenvalues - 1j * part.frequency).min() < 1e-7
            oscillating += part.frequency > 0
    assert oscillating >= 10


def test_routh_hurwitz_counts_the_growing_modes():
    generator, outcomes = np.random.default_rng(8), set()
    for size in [1, 2, 3, 4, 6, 10, 25, 60] * 4:
        matrix = generator.normal(size=(size, size)) - generator.uniform(0.5, 1.3) * np.sqrt(size) * np.eye(
            size
        )
        growing = (np.linalg.eigvals(matrix).real > 0).sum()
        check = routh_hurwitz(matrix, 1.0, marginal=False)
        assert check.holds == (growing == 0)
        assert np.count_nonzero(np.diff(np.sign(check.first_column))) == growing
        outcomes.add(check.holds)
    assert outcomes == {True, False}


def test_routh_hurwitz_gives_no_answer_on_the_edge():
    assert routh_hurwitz(np.array([[0.0, 1], [-1, 0]]), 1.0, marginal=False).holds is None


def test_coefficients_past_the_range_of_floats_are_null():
    check = routh_hurwitz(-1e9 * np.diag(np.arange(1.0, 41)), 1.0, marginal=False)
    assert check.holds
    assert check.coefficients[-1] is None
