"""The linear noise approximation, against exact laws and long stochastic runs."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.calls import answer, refusal
from tests.core.stochastic.ensembles import gillespie
from tests.models import SIGNALLED, birth_death, competitor, example, model, staged, with_molecules

SUPPLIED = model(("-> S", 3), ("S ->", 0.5, "lose"))


def _matrix(result):
    return np.array([list(row.values()) for row in result["covariance"].values()])


def test_influx_and_loss_are_poisson(client):
    result = answer(client, "noise", SUPPLIED, volume=150)
    assert (result["mean"], result["sd"]) == (pytest.approx({"S": 900}), pytest.approx({"S": 30}))
    assert result["total"] == pytest.approx({"mean": 900, "sd": 30, "cv": 1 / 30})
    assert (result["correlation_time"], result["warnings"]) == (pytest.approx(2), [])
    curve = result["autocorrelation"]
    assert curve["total"] == pytest.approx(np.exp(-0.5 * np.array(curve["lags"])))


def test_any_lifetime_leaves_it_poisson(client):
    result = answer(client, "noise", staged(SUPPLIED, lose=16) | {"volume": 150})
    assert result["covariance"] == {"S": {"S": pytest.approx(900)}}
    # The correlation is the chance that a cell which is there now is still there.
    lags = result["autocorrelation"]["lags"]
    staying = np.mean([stats.gamma(left, scale=1 / 8).sf(lags) for left in range(1, 17)], axis=0)
    assert result["autocorrelation"]["total"] == pytest.approx(staying, abs=1e-9)
    assert staying[-1] < 0.05
    assert "longer than the correlation time" in result["warnings"][0]


def test_one_state_has_its_exact_stationary_law_in_a_large_volume(client):
    volume, cells = 2000, np.arange(1, 6000)
    # Detailed balance, given that the tissue has not died out.
    births = cells * 3 / (1 + (cells / volume) ** 2)
    logs = np.concatenate([[0], np.cumsum(np.log(births[:-1] / cells[1:]))])
    law = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    result = answer(client, "noise", birth_death("3/(1 + rho^2)", 1), volume=volume)
    # The approximation's relative error is of the order of 1/cells.
    assert result["mean"]["S"] == pytest.approx(law @ cells, rel=1e-3)
    assert result["sd"]["S"] ** 2 == pytest.approx(law @ cells**2 - (law @ cells) ** 2, rel=1e-3)


@pytest.mark.parametrize(("written", "volume"), [(example("three-state"), 500), (SIGNALLED, 400)])
def test_long_runs_stray_as_predicted(client, written, volume):
    result, count = answer(client, "noise", written, volume=volume), 40
    lag = result["autocorrelation"]["lags"][10]
    times = 5 * result["correlation_time"] + lag * np.arange(60)
    runs = gillespie(written, "steady", times.tolist(), volume=volume, runs=count, keep=count)
    paths = np.array([list(path.values()) for path in runs.trajectories], dtype=float)
    paths -= paths.mean(axis=(0, 2), keepdims=True)
    total = paths[:, : len(written["states"])].sum(axis=1)
    variance = result["total"]["sd"] ** 2
    # The runs are independent, so their own averages give the standard error.
    for by_run, expected in (
        (np.einsum("rit,rjt->rij", paths, paths) / len(times), _matrix(result)),
        ((total**2).mean(axis=1), variance),
        ((total[:, 1:] * total[:, :-1]).mean(axis=1), variance * result["autocorrelation"]["total"][10]),
    ):
        error = by_run.std(axis=0, ddof=1) / math.sqrt(count)
        assert (np.abs(by_run.mean(axis=0) - expected) < 4 * error).all()
    assert error < 0.1 * variance


def test_an_absent_line_has_no_noise_and_does_not_set_the_time(client):
    result = answer(client, "noise", model(*competitor("W", 1), *competitor("A", 0.99)), volume=1)
    assert _matrix(result) == pytest.approx(np.array([[2000, 0], [0, 0]]))
    assert (result["correlation_time"], result["warnings"]) == (pytest.approx(4), [])


def test_a_conserved_total_gives_the_multinomial_law(client):
    written = model(("A -> B", 1), ("B -> C", 2), ("C -> A", 2), initial={"A": 4})
    result = answer(client, "noise", written, volume=100)
    shares = np.array([0.5, 0.25, 0.25])
    assert _matrix(result) == pytest.approx(400 * (np.diag(shares) - np.outer(shares, shares)))
    assert result["total"] == pytest.approx({"mean": 400, "sd": 0, "cv": 0})
    assert (result["correlation_time"], result["autocorrelation"]) == (pytest.approx(1 / 2.5), None)


@pytest.mark.parametrize("speed", [1, 1e6, 1e10])
def test_a_fast_molecule_keeps_the_digits_of_the_slow_cells(client, speed):
    written = model(("-> S", 3e-2), ("S ->", 1e-2), ("S -> S + c", 1e6 * speed), ("c ->", speed))
    result = answer(client, "noise", with_molecules(written, "c"), volume=100)
    shared = 1e6 * speed / (speed + 1e-2)
    assert _matrix(result) == pytest.approx(300 * np.array([[1, shared], [shared, 1e6 * (1 + shared)]]))
    assert result["total"]["sd"] ** 2 == pytest.approx(300)
    curve = result["autocorrelation"]
    assert curve["total"] == pytest.approx(np.exp(-1e-2 * np.array(curve["lags"])))


def test_a_fast_exchange_keeps_the_digits_of_a_slow_loss(client):
    written = model(("-> A", 1e-2), ("A -> B", 1e6), ("B -> A", 3e6), ("B ->", 1e-2))
    result = answer(client, "noise", written, volume=100)
    assert _matrix(result) == pytest.approx(np.diag([300, 100]), abs=1e-4)


@pytest.mark.parametrize(
    ("written", "volume", "warning"),
    [
        (SUPPLIED, 1, "Too small a count for the approximation: S (6 ± 2.45)"),
        (birth_death("1.01/(1 + S/1e4)", 1), 1, "Too small a count for the approximation: S (100 ± 100)"),
        (model(("S -> S + S", "1 - S", "net")), 1000, "'net' is negative"),
        (model(("S -> S + S", "1 - S", "net")), 1000, "'net' is 0 at the steady state"),
        (birth_death("min(2/(1 + S), 1.001)", 1), 1000, "'divide' is far from a straight line"),
    ],
)
def test_it_warns_where_the_approximation_fails(client, written, volume, warning):
    assert warning in " ".join(answer(client, "noise", written, volume=volume)["warnings"])


def test_what_has_no_noise_to_approximate_is_refused(client):
    assert "/volume" in refusal(client, "noise", SUPPLIED)
    assert "range of numbers" in refusal(client, "noise", SUPPLIED, volume=1e308)["/volume"]
    assert "no stable steady state" in refusal(client, "noise", birth_death(1, 1), volume=100)["/model"]
    assert "is unstable" in refusal(client, "noise", "bistable", volume=100, steady_state=1)["/steady_state"]
    stiff = model(("-> S", 1e-6), ("S ->", 1e-6), ("S -> S + c", 1e18), ("c ->", 1e12))
    assert "too far apart" in refusal(client, "noise", stiff, volume=100)[""]
    negative = model(("-> S", 1), ("S -> S + S", "-S", "net"))
    response = client.post("/v1/noise", json={"model": negative, "volume": 100})
    assert (response.status_code, "'net' is negative" in response.text) == (422, True)
