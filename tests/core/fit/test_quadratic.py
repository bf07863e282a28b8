import numpy as np
import pytest
from scipy.optimize import nnls

from core.fit.quadratic import maximise_quadratic


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_step_is_that_of_least_distance_programming(size):
    """The allowed point that is nearest to the peak, by Lawson and Hanson's non-negative least squares."""
    generator, binding = np.random.default_rng(size), set()
    for _ in range(40):
        root = np.tril(generator.normal(size=(size, size)), -1) + np.eye(size)
        curvature, gradient = root @ root.T, generator.normal(size=size) * generator.choice([0.01, 1, 10])
        rows = np.vstack([np.eye(size), -np.eye(size), generator.normal(size=(2, size))])
        slack = generator.random(len(rows)) * (generator.random(len(rows)) < 0.9)
        peak = np.linalg.solve(curvature, gradient)
        system, last = np.vstack([np.linalg.solve(root, rows.T), -slack - rows @ peak]), np.eye(size + 1)[-1]
        multipliers = nnls(system, last)[0]
        residual = system @ multipliers - last
        expected = peak - np.linalg.solve(root.T, residual[:-1] / residual[-1])
        assert maximise_quadratic(curvature, gradient, rows, slack) == pytest.approx(expected, abs=1e-8)
        binding.add(min(np.count_nonzero(multipliers), 2))
    assert binding == set(range(min(size, 2) + 1))
