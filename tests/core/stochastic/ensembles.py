"""Short ways to run the engine in tests."""

import numpy as np

from core.budget import Budget
from core.stochastic.ensemble.gillespie import GILLESPIE
from core.stochastic.runs import Experiment, simulate
from schemas.gillespie import GillespieRequest
from tests.models import tissue_of


def experiment(model, start, times, volume=1, **fields):
    fields = {"max_work": 10**10} | fields
    return Experiment(tissue_of(model), volume, np.array(start), np.array(times, dtype=float), **fields)


def gathered(field, experiment, runs, seed=1):
    return np.concatenate([getattr(batch, field) for batch in simulate(experiment, seed, range(runs))])


def gillespie(model, initial, times, **fields):
    request = GillespieRequest(model=model, initial=initial, times=times, **{"seed": 1} | fields)
    with Budget().entered():
        return GILLESPIE.run(tissue_of(model), request)


def assert_fraction(observed, probability, runs):
    assert abs(observed - probability) < 4 * np.sqrt(probability * (1 - probability) / runs)


def assert_mean(result, state, expected):
    error = np.array(result.sd[state]) / np.sqrt(result.runs)
    assert (np.abs(np.array(result.mean[state]) - expected) <= 4 * error).all(), result.mean[state]
