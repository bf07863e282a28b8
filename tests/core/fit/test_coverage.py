"""The 95% intervals cover the true value that often. `long_checks` has whole fits of costlier studies."""

import math

import numpy as np

from core.budget import Budget
from core.fit.maximise import maximise
from core.fit.problem import Problem
from core.fit.profile import Profile
from schemas.fit import FitRequest
from tests.core.fit.requests import bounds, course
from tests.models import model, tissue_of

STUDIES, RATE = 400, 5.0


def test_the_intervals_of_a_constant_influx():
    """S = k t with normal noise, for which the profile's interval is exact."""
    written, generator = model(("-> S", "k"), parameters={"k": 1}), np.random.default_rng(0)
    tissue, covered = tissue_of(written), 0
    with Budget().entered():
        for values in generator.normal([RATE, 2 * RATE], 0.5, (STUDIES, 2)):
            data = [course(values, sd=0.5, times=[1, 2], initial={"S": 0})]
            problem = Problem(tissue, FitRequest(model=written, estimate=bounds(k=(1, 9)), data=data))
            peak = maximise(problem, problem(np.array([4.0])), precision=1e-8)
            low, high = (
                Profile(problem, peak.log_likelihood, 0, way).trace(peak).end.values[0] for way in (-1, 1)
            )
            covered += low < RATE < high
    # From 91.7% to 98.3%.
    assert abs(covered / STUDIES - 0.95) < 3 * math.sqrt(0.95 * 0.05 / STUDIES)
