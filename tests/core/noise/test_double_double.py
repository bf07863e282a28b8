from fractions import Fraction

import numpy as np
import pytest

from core.noise.double_double import compensated_sum, exactly, product
from tests.calls import answer
from tests.models import model

exact = np.vectorize(Fraction, otypes=[object])


@pytest.mark.parametrize("inner", [1, 7, 300])
def test_a_product_has_twice_the_digits_of_floats(inner):
    generator = np.random.default_rng(inner)
    left, right = (
        compensated_sum(generator.normal(size=shape) * 10.0 ** generator.uniform(-9, 0, shape) for _ in "ab")
        for shape in ((3, inner), (inner, 3))
    )
    truth = sum(map(exact, left)) @ sum(map(exact, right))
    errors = (sum(map(exact, product(left, right))) - truth).astype(float)
    assert (abs(errors) < 1e-27 * np.outer(abs(left.high).max(axis=1), abs(right.high).max(axis=0))).all()


def test_a_slow_flow_survives_beside_fast_ones():
    found = product(exactly(np.array([[1.0, -1.0, 1.0]])), exactly(np.array([[1e9], [1e9], [1e-12]])))
    assert found.high[0, 0] == pytest.approx(1e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize("fast", [1e3, 1e7, 1e9])
def test_stiff_noise_keeps_its_digits(client, fast):
    # Independent cells from a Poisson influx: the counts are independent and Poisson.
    written = model(("-> A", 1e-4), ("A -> B", fast), ("B -> A", 3 * fast), ("B ->", 1.3e-4))
    result = answer(client, "noise", written, volume=1000)
    for name, mean in result["mean"].items():
        assert result["covariance"][name][name] == pytest.approx(mean, rel=1e-8)
    assert abs(result["covariance"]["A"]["B"]) < 1e-8 * result["mean"]["A"]
