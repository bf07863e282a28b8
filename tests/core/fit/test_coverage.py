"""The 95% intervals cover the true value that often. `long_checks` counts it for costlier studies."""

import numpy as np
import pytest
from scipy.stats import norm

from core.budget import Budget
from core.fit.maximise import maximise
from core.fit.problem import Problem
from core.fit.profile import Profile
from schemas.fit import FitRequest
from tests.core.fit.requests import bounds, course
from tests.models import model, tissue_of

STUDIES, RATE = 20, 5.0


def test_the_intervals_of_a_constant_influx():
    """S = k t with normal noise. Each is the interval of least squares, which covers in exactly 95%."""
    written, generator = model(("-> S", "k"), parameters={"k": 1}), np.random.default_rng(0)
    tissue, half = tissue_of(written), norm.ppf(0.975) * 0.5 / np.sqrt(5)
    with Budget().entered():
        for values in generator.normal([RATE, 2 * RATE], 0.5, (STUDIES, 2)):
            data = [course(values, sd=0.5, times=[1, 2], initial={"S": 0})]
            problem = Problem(tissue, FitRequest(model=written, estimate=bounds(k=(1, 9)), data=data))
            peak = maximise(problem, problem(np.array([4.0])), precision=1e-8)
            low, high = (
                Profile(problem, peak.log_likelihood, 0, way).trace(peak).end.values[0] for way in (-1, 1)
            )
            centre = values @ [1, 2] / 5
            assert [centre - low, high - centre] == pytest.approx([half, half], rel=1e-4)
