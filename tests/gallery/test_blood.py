"""What the blood study claims, against SciPy's ODE and the stem cells' master equation."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.core.stochastic.ensembles import assert_fraction
from tests.gallery.simulated_blood import KILL_PROGENITOR, KILL_STEM, course


def chance_of_loss(every, kill):
    """The stem cells feel no other state, and all but never pass 90."""
    cells = np.arange(91)

    def transitions(days, drug):
        rates = np.diag((cells * 0.3 / (1 + cells / 15))[:-1], 1) + np.diag(
            cells[1:] * (0.1 + drug * kill), -1
        )
        return expm(days * (rates - np.diag(rates.sum(axis=1))))

    cycles = np.linalg.matrix_power(transitions(2, 1) @ transitions(every - 2, 0), 6)
    return (transitions(7, 0) @ cycles @ transitions(193 - 6 * every, 0))[30, 0]


def test_the_study(study, tmp_path):
    names = study("blood")
    estimates = names["fit"].estimates.values()
    for estimate, truth in zip(estimates, (KILL_STEM, KILL_PROGENITOR), strict=True):
        assert estimate.interval[0] < truth < estimate.interval[1]
    kills, days, chances = [own.value for own in estimates], np.linspace(0, 200, 10_001), {}
    for every, found in names["courses"].items():
        neutrophils, nadir = course(every, 200, kills)(days)[2], found.extremes["N"]
        assert nadir.least == pytest.approx(neutrophils.min(), rel=1e-5)
        assert found.fired[0].time == pytest.approx(days[neutrophils < 900][-1], abs=0.03)
        chances[every] = chance_of_loss(every, kills[0])
        assert_fraction(names["lost"][every], chances[every], 300)
    told = names["course"]
    assert (round(told.extremes["N"].least, -1), round(told.fired[0].time)) == (320, 146)
    assert round(told.extremes["S"].least) == 7
    assert chances == pytest.approx({14: 0.37, 21: 0.18, 28: 0.125}, abs=0.02)
    assert (tmp_path / "blood.pdf").read_bytes().startswith(b"%PDF")
