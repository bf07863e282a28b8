"""Runs of a loose space, and its master equation written out plainly."""

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

from core.space.job import SPACE
from schemas.space_job import SpaceRequest
from tests.models import tissue_of


def request_of(written, shape, sites, *, reach=0, moves=None, **fields):
    space = {"shape": shape, "sites": sites, "reach": reach, "moves": moves or {}}
    return SpaceRequest.model_validate({"model": written, "space": space, "seed": 1, "max_size": 12} | fields)


def loose(written, *space, **fields):
    return SPACE.run(tissue_of(written), request_of(written, *space, **fields))


def cells(result, name="S"):
    """By time, row and column."""
    return np.array(result.maps.cells[name])


def assert_mean(values, mean, variance=None):
    """Of independent values: within 4.5 standard errors."""
    values = np.asarray(values, dtype=float)
    variance = values.var(ddof=1) if variance is None else variance
    assert abs(values.mean() - mean) <= 4.5 * np.sqrt(variance / values.size) + 1e-12


def assert_shares(seen, chances, count):
    """Of `count` independent draws. The 1 allows for a single draw of what is very rare."""
    seen, chances = np.asarray(seen), np.clip(chances, 0, 1)
    assert (abs(seen - chances) <= (4.5 * np.sqrt(count * chances * (1 - chances)) + 1) / count).all()


def map_steps(width, height):
    """The steps between any two sites of a sheet's map, which go by row and then column."""
    adjacent = sparse.lil_array((width * height, width * height))
    for row in range(height):
        for column in range(width):
            x = column - row // 2
            for dx, dy in ((1, 0), (0, 1), (1, -1)):
                other = (row + dy) % height
                adjacent[row * width + column, other * width + (x + dx + other // 2) % width] = 1
    return sparse.csgraph.shortest_path(adjacent.tocsr(), directed=False, unweighted=True)


def master_equation(start, events, times, pace=lambda time: 0.0):
    """The states that can be reached, and by time their chances.

    A state is a tuple of counts. Each of `events(state)` is (steady rate, rate per `pace`, changes by place).
    """
    found, states, entries = {start: 0}, [start], []
    for index, state in enumerate(states):
        for steady, timed, changes in events(state):
            if steady or timed:
                after = list(state)
                for place, amount in changes:
                    after[place] += amount
                if (after := tuple(after)) not in found:
                    found[after] = len(states)
                    states.append(after)
                entries += [(found[after], index, steady, timed), (index, index, -steady, -timed)]
    rows, columns, *parts = np.array(entries).T
    shape, places = (len(states),) * 2, (rows.astype(int), columns.astype(int))
    steady, timed = (sparse.csr_array((part, places), shape) for part in parts)
    chances = solve_ivp(
        lambda time, p: steady @ p + pace(time) * (timed @ p),
        (0, times[-1]),
        np.eye(1, len(states))[0],
        t_eval=times,
        rtol=1e-6,
        atol=1e-10,
    )
    return np.array(states), chances.y.T


def steered(*methods):
    """For the fixture `method`."""
    return lambda test: pytest.mark.usefixtures("method")(
        pytest.mark.parametrize("method", methods, indirect=True)(test)
    )


each_method = steered("by cell", "by site")
