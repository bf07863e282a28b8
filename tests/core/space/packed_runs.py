"""Short ways to run a packed space, and its master equation."""

from itertools import combinations, product

import numpy as np
from scipy.linalg import expm

from core.budget import Budget
from core.space.job import SPACE
from schemas.space_job import SpaceRequest
from tests.models import birth_death, tissue_of

NICHE = birth_death("b", "d", parameters={"b": 1, "d": 1})


def request(shape, sites, times, **fields):
    space = {"shape": shape, "sites": sites, "packed": True}
    return SpaceRequest(model="", space=space, times=times, **{"seed": 1} | fields)


def packed(shape, sites, times, model=NICHE, **fields):
    with Budget().entered():
        return SPACE.run(tissue_of(model), request(shape, sites, times, **fields))


def mutant(b, d):
    return {"parameters": {"b": b, "d": d}}


def assert_near(observed, expected, error):
    assert (np.abs(np.subtract(observed, expected)) <= 4 * np.array(error) + 1e-9).all(), (observed, expected)


class MasterEquation:
    """Over all ways to give the sites clones, or -1. The resident has b = d = `turnover`.

    The clones below `mutants` have the rates b and d, and start at any sites.
    """

    def __init__(self, neighbours, turnover, mutants, b, d):
        sites = range(len(neighbours))
        self.states = list(product([-1, *sites], repeat=len(sites)))
        self._index = {state: index for index, state in enumerate(self.states)}
        gain = {-1: 0} | {clone: b if clone < mutants else turnover for clone in sites}
        loss = {-1: turnover} | {clone: d if clone < mutants else turnover for clone in sites}
        self._generator = np.zeros((len(self.states),) * 2)
        for state, i in product(self.states, sites):
            for j in neighbours[i]:
                rate = gain[state[i]] * loss[state[j]] / (len(neighbours[i]) * turnover)
                self._flow(self._generator, state, j, state[i], rate)
        self.chances = np.zeros(len(self.states))
        for places in combinations(sites, mutants):
            order = [*places, *(site for site in sites if site not in places)]
            self.chances[self._index[tuple(order.index(site) for site in sites)]] = 1
        self.chances /= self.chances.sum()

    def _flow(self, matrix, state, site, clone, amount):
        matrix[self._index[(*state[:site], clone, *state[site + 1 :])], self._index[state]] += amount
        matrix[self._index[state], self._index[state]] -= amount

    def wait(self, time):
        self.chances = expm(self._generator * time) @ self.chances

    def wound(self, site, spared):
        step = np.eye(len(self.states))
        for state in self.states:
            self._flow(step, state, site, -1, 1 - spared)
        self.chances = step @ self.chances

    def moments(self, quantity, runs):
        """The mean of a function of the state, and its standard error in so many runs."""
        values = np.array([quantity(state) for state in self.states], dtype=float)
        mean = self.chances @ values
        return mean, np.sqrt(self.chances @ (values - mean) ** 2 / runs)
