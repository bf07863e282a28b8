"""Types whose states are linked at random, against the roots of a dense matrix's dominant eigenvalue."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.calls import answer
from tests.models import model

PACES = {
    "1": lambda rho: 1,
    "hill_down(rho, 70, 1)": lambda rho: 70 / (70 + rho),
    "max(0, 1 - rho/500)": lambda rho: 1 - rho / 500,
}


def web(size, pace="1", felt="rho", lost_to=""):
    """The processes, and A as a function of the signal."""
    draw = np.random.default_rng(size)
    moves = draw.uniform(0.5, 1.5, (size, size)) * (draw.random((size, size)) < 3 / size)
    moves += np.roll(np.eye(size), 1, axis=0)
    np.fill_diagonal(moves, 0)
    divide, lose = draw.uniform(1, 3, size), draw.uniform(0.5, 1.5, size)
    processes = [(f"X{i} -> X{i} + X{i}", f"{divide[i]}*hill_down({felt}, 100, 2)") for i in range(size)]
    processes += [(f"X{i} -> {lost_to}", lose[i]) for i in range(size)]
    processes += [(f"X{j} -> X{i}", f"{moves[i, j]}*{pace}") for i, j in np.argwhere(moves)]

    def matrix(signal):
        own = np.diag(divide / (1 + (signal / 100) ** 2) - lose)
        return own + PACES[pace](signal) * (moves - np.diag(moves.sum(axis=0)))

    return processes, matrix


def root_and_shares(matrix):
    root = brentq(lambda signal: np.linalg.eigvals(matrix(signal)).real.max(), 1, 400, xtol=1e-12)
    values, vectors = np.linalg.eig(matrix(root))
    shares = vectors[:, values.real.argmax()].real
    return root, shares / shares.sum()


def proved(client, processes):
    result = answer(client, "steady-states", model(*processes))
    assert result["complete"]
    return [np.array(list(state["densities"].values())) for state in result["steady_states"]]


@pytest.mark.parametrize(("size", "pace"), [(70, "1"), *((12, pace) for pace in PACES)])
def test_a_web_that_feels_its_own_density(client, size, pace):
    processes, matrix = web(size, pace)
    root, shares = root_and_shares(matrix)
    empty, full = proved(client, processes)
    assert not empty.any()
    assert full == pytest.approx(root * shares, rel=1e-8)


def test_a_web_that_feels_its_progeny(client):
    processes, matrix = web(20, felt="D", lost_to="D")
    root, shares = root_and_shares(matrix)
    _, full = proved(client, [*processes, ("D ->", 1)])
    assert full[-1] == pytest.approx(root, rel=1e-9)
    assert full[:-1] / full[:-1].sum() == pytest.approx(shares, rel=1e-8)


def test_a_web_with_an_influx(client):
    processes, matrix = web(20)
    supply = -5.0 * np.eye(20)[0]
    least = 1.001 * root_and_shares(matrix)[0]
    total = brentq(lambda rho: np.linalg.solve(matrix(rho), supply).sum() - rho, least, 400, xtol=1e-12)
    (full,) = proved(client, [*processes, ("-> X0", 5)])
    assert full == pytest.approx(np.linalg.solve(matrix(total), supply), rel=1e-8)


def test_states_that_rest_alone_once_the_links_have_closed(client):
    # Past 50 each state is on its own, and X_i rests at 100 (i + 1). Below, all grow.
    processes = [(f"X{i} -> X{i} + X{i}", f"2*hill_down(rho, {100 * (i + 1)}, 2)") for i in range(6)]
    for i in range(6):
        processes += [(f"X{i} ->", 1), (f"X{i} -> X{(i + 1) % 6}", "max(0, 1 - rho/50)")]
    assert np.array(proved(client, processes)[1:]) == pytest.approx(np.diag(100.0 * np.arange(1, 7)))


def test_a_web_with_two_signals_falls_to_the_search_in_time(client):
    processes, matrix = web(30)
    # The second signal changes nothing until X0 is far above its steady value.
    result = answer(client, "steady-states", model(*processes, ("X1 ->", "hill_up(X0, 1e6, 4)")))
    assert sum(result["steady_states"][-1]["densities"].values()) == pytest.approx(root_and_shares(matrix)[0])
