"""Bands, against the 95% region of a closed-form likelihood."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from core.budget import Budget
from core.fit.job import FIT
from core.fit.planned import extreme
from core.fit.problem import Problem
from schemas.fit import FitRequest
from tests.calls import answer, refusal, result_of
from tests.core.fit.requests import bounds, course
from tests.models import birth_death, model, tissue_of
from tests.processes import Deployment, eventually
from tests.service.jobs.following import finished

FALL = 1.920729410347062
TIMES, SEEN = np.arange(9.0), np.array([106.1, 66.4, 56.1, 39.0, 28.8, 21.7, 10.5, 11.5, 6.5])
DATA = [course(SEEN.tolist(), sd=3, times=TIMES.tolist(), initial={"S": "S0"})]
DECAY, RANGES = model(("S ->", "k"), parameters={"k": 0.5}), bounds(k=(0.01, 5), S0=(1, 1000))


def planned(*times, **fields):
    return {"kind": "time_course", "times": times, "initial": {"S": "S0"}, **fields}


def fitted(written, estimate, *predict, data=DATA):
    with Budget().entered():
        return FIT.run(
            tissue_of(written), FitRequest(model=written, estimate=estimate, data=data, predict=predict)
        )


def best_start(rate):
    """Of S0 exp(-rate t), with the log-likelihood there and its curvature in S0."""
    shape = np.exp(-rate * TIMES) / 3
    start = shape @ SEEN / 3 / (shape @ shape)
    return start, -((SEEN / 3 - start * shape) ** 2).sum() / 2, shape @ shape


def boundary():
    """Rates, and both starts at which each is 1.92 below the peak."""
    peak = minimize_scalar(lambda rate: -best_start(rate)[1], (0.3, 0.4), tol=1e-12)
    ends = [brentq(lambda rate: best_start(rate)[1] + peak.fun + FALL, peak.x, far) for far in (0.1, 1)]
    rates = np.mean(ends) + np.diff(ends) / 2 * np.cos(np.linspace(0, np.pi, 2001))
    starts, heights, curvatures = np.transpose([best_start(rate) for rate in rates])
    reach = np.sqrt(2 * np.maximum(heights + peak.fun + FALL, 0) / curvatures)
    return np.tile(rates, 2), np.concatenate([starts - reach, starts + reach])


RATES, STARTS = boundary()


def span(values):
    return pytest.approx([values.min(), values.max()], rel=2e-5)


def ends(band, index=-1):
    return [band.low[index], band.high[index]]


def test_the_band_of_a_decay(run_job):
    result = result_of(run_job, "fit", DECAY, estimate=RANGES, data=DATA, predict=[planned(0, 3, 12)])
    (prediction,) = result["predictions"]
    band = prediction["quantities"]["S"]
    assert [band["low"][2], band["high"][2]] == pytest.approx([1.38132, 2.59636], abs=1e-5)
    for time, *own in zip(prediction["times"], band["low"], band["high"], strict=True):
        assert own == span(STARTS * np.exp(-RATES * time))


def test_another_dose_and_start():
    dosed = planned(6, interventions=[{"time": 2, "add": {"S": 50}}], quantities=["total"])
    result = fitted(DECAY, RANGES, dosed, planned(40, initial={"S": 7}), planned(1, parameters={"k": 2}))
    dose, start, rate = (own.quantities for own in result.predictions)
    assert ends(dose["total"]) == span(STARTS * np.exp(-6 * RATES) + 50 * np.exp(-4 * RATES))
    assert ends(start["S"]) == span(7 * np.exp(-40 * RATES))
    assert ends(rate["S"]) == span(STARTS * np.exp(-2))


def test_definitions_that_are_far_from_linear():
    definitions = {"dip": "(k - 0.333)^2", "cap": "1 - (k - 0.34)^2", "signed": "S - 100", "fixed": "3"}
    definitions["saddle"] = "(k - 0.332)*(S - 103.5)"
    found = fitted(DECAY | {"definitions": definitions}, RANGES, planned(0)).predictions[0].quantities
    assert ends(found["dip"]) == pytest.approx([0, ((RATES - 0.333) ** 2).max()], rel=1e-4, abs=1e-9)
    assert ends(found["cap"]) == pytest.approx([1 - ((RATES - 0.34) ** 2).max(), 1], abs=1e-7)
    assert ends(found["signed"]) == pytest.approx([STARTS.min() - 100, STARTS.max() - 100], abs=1e-4)
    saddle = (RATES - 0.332) * (STARTS - 103.5)
    assert ends(found["saddle"]) == pytest.approx([saddle.min(), saddle.max()], rel=1e-4)
    assert ends(found["fixed"]) == [3, 3]


def test_on_a_ridge_only_what_the_data_fix_has_a_band():
    written, estimate = birth_death("b", "d", parameters={"b": 1, "d": 1.5}), bounds(b=(0, 5), d=(0, 5))
    clones = {"kind": "clones", "start": "S", "times": [4]}
    result = fitted(written, estimate | {"S0": RANGES["S0"]}, planned(12), clones)
    cells, clone = (own.quantities for own in result.predictions)
    assert ends(cells["S"]) == span(STARTS * np.exp(-12 * RATES))
    # Most clones survive, as single cells, if none divides. Only the bounds limit how fast they turn over.
    assert ends(clone["survival"]) == [None, pytest.approx(np.exp(-4 * RATES.min()), rel=1e-4)]
    assert ends(clone["mean_size"]) == [pytest.approx(1), None]
    assert clone["mean_size"].ends == [("found", "open")]
    assert any("'mean_size' in 'prediction 2' at t = 4 open" in warning for warning in result.warnings)


def test_an_estimate_that_the_data_do_not_see():
    written = model(("S ->", "k"), ("-> D", 1), ("D ->", "g"), parameters={"k": 0.5, "g": 1})
    result = fitted(written, RANGES | bounds(g=(0.1, 100)), planned(50))
    assert result.predictions[0].quantities["D"].ends == [("open", "open")]
    assert ends(result.predictions[0].quantities["S"]) == span(STARTS * np.exp(-50 * RATES))


def test_a_bound_of_zero_is_an_end():
    written = model(("S ->", "k"), ("-> S", "j"), parameters={"k": 0.5, "j": 1})
    band = fitted(written, RANGES | bounds(j=(0, 10)), planned(30)).predictions[0].quantities["S"]
    assert 0 < band.low[0] < 1.05 * (STARTS * np.exp(-30 * RATES)).min()
    assert band.high[0] > 5


def test_the_band_spans_separate_peaks():
    written = model(("S ->", "(a - 1)^2"), parameters={"a": 1.5}, definitions={"own": "a"})
    result = fitted(written, bounds(a=(0.1, 3), S0=(1, 1000)), planned(0))
    roots = np.sqrt(RATES)
    assert ends(result.predictions[0].quantities["own"]) == span(np.concatenate([1 - roots, 1 + roots]))


@pytest.mark.parametrize("start", [RANGES["S0"], {"among": [90, 100, 103, 106]}], ids=["bounded", "listed"])
def test_the_band_is_over_listed_values_too(start):
    rates = [0.2, 0.31, 0.33, 0.35, 0.5]
    starts = np.array(start.get("among", np.linspace(90, 115, 100_001)))[:, None]
    heights = -((SEEN - starts[..., None] * np.exp(-np.outer(rates, TIMES))) ** 2).sum(axis=2) / 18
    later = (starts * np.exp(-12 * np.array(rates)))[heights > heights.max() - FALL]
    result = fitted(DECAY, {"k": {"among": rates}, "S0": start}, planned(12))
    assert ends(result.predictions[0].quantities["S"]) == span(later)


def test_clones_with_a_least_size_and_a_delay():
    """With division and loss both at x, a surviving clone is geometric, with the mean 1 + x t."""
    counts = [{"time": 2, "size": size, "clones": n} for size, n in enumerate([33, 22, 15, 10], 1)]
    data = [{"kind": "clones", "start": "S", "counts": [*counts, {**counts[0], "size": 5, "or_more": True}]}]
    clones = {"kind": "clones", "start": "S", "times": [0, 11], "min_size": 3, "delay": 1}
    result = fitted(birth_death("x", "x", parameters={"x": 1}), bounds(x=(0.1, 10)), clones, data=data)
    found, rates = result.predictions[0].quantities, np.array(result.estimates["x"].interval)
    assert ends(found["survival"]) == pytest.approx(1 / (1 + 10 * rates[::-1]), rel=1e-4)
    assert ends(found["mean_size"]) == pytest.approx(3 + 10 * rates, rel=1e-4)
    assert [found["mean_size"].value[0], *ends(found["survival"], 0)] == [None, 1, 1]


def test_the_mean_clone_and_its_gradient(client):
    written = model(("S -> S + P", "a"), ("S -> S + S", 0.2), ("P ->", "b"), parameters={"a": 1, "b": 2})
    clones = {
        "start": {"S": 1, "P": "w"},
        "delay": "wait",
        "counted": ["P"],
        "mutant": {"parameters": {"b": 3}},
    }
    data = [{"kind": "clones", "counts": [{"time": 2, "size": 1, "clones": 1}], **clones}]
    request = FitRequest(model=written, estimate=bounds(a=(0, 5), w=(0, 5), wait=(0, 1)), data=data)
    values, times = np.array([1, 0.7, 0.4]), np.array([0.1, 1, 3])
    with Budget().entered():
        mean = Problem(tissue_of(written), request).parts[0].experiment.mean
        slopes = [(mean(values + h, times) - mean(values - h, times))[0] / 2e-6 for h in 1e-6 * np.eye(3)]
        found = mean(values, times)
    known = clones | {"start": {"S": 1, "P": 0.7}, "delay": 0.4, "times": times.tolist()}
    assert found[0] == pytest.approx(answer(client, "clone-sizes", written, **known)["mean"])
    assert found[1:] == pytest.approx(np.array(slopes), abs=1e-7)


def test_a_label():
    """The signal of a cell that divides and is lost at k is exp(-k t)."""
    written = model(("S ->", "k"), ("P -> P + P", "k"), ("P ->", "k"), parameters={"k": 0.5})
    label = {
        "kind": "label_course",
        "measure": "signal",
        "initial": {"P": 1},
        "times": [5],
        "quantities": ["P"],
    }
    assert ends(fitted(written, RANGES, label).predictions[0].quantities["P"]) == span(np.exp(-5 * RATES))


def test_a_search_that_gave_up_claims_nothing(monkeypatch):
    monkeypatch.setattr(extreme, "_MOST_STEPS", 0)
    result = fitted(DECAY, RANGES, planned(12))
    band = result.predictions[0].quantities["S"]
    assert (ends(band), band.ends) == ([None, None], [("undetermined", "undetermined")])
    assert any("gave up on a band of 'S'" in warning for warning in result.warnings)


def test_a_prediction_that_fails_loses_nothing_else():
    written = model(("S ->", "k"), ("D -> D + D", "D"), parameters={"k": 0.5})
    result = fitted(written, RANGES, planned(5, initial={"D": 1}), planned(12))
    assert result.predictions[0].quantities["D"].value == [None]
    assert any("grows without limit" in warning for warning in result.warnings)
    assert ends(result.predictions[1].quantities["S"]) == span(STARTS * np.exp(-12 * RATES))


def test_chunks_share_the_bands_and_repeat_themselves():
    tissue, request = (
        tissue_of(DECAY),
        FitRequest(model=DECAY, estimate=RANGES, data=DATA, predict=[planned(3, 12)]),
    )
    with Budget().entered():
        plan = FIT.plan(tissue, request)
        chunks = [FIT.run_chunk(tissue, request, plan, index) for index in (0, 1, 2, 3, 1)]
    assert [list(own["bands"]["reaches"][0]) for own in chunks[:4]] == [["0"], ["1"], ["2"], ["3"]]
    assert chunks[4] == chunks[1]


@pytest.mark.slow
def test_a_killed_server_gives_the_bands_of_an_undisturbed_one(run_job, tmp_path):
    predict = [planned() | {"times": {"end": 20, "points": 150}}]
    body = {"model": DECAY, "estimate": RANGES, "data": DATA, "predict": predict}
    undisturbed = run_job("fit", body)["result"]
    with Deployment(tmp_path, threads=1) as deployment:
        server = deployment.serve()
        job_id = server.client.post("/v1/jobs/fit", json=body).json()["id"]
        eventually(lambda: server.client.get(f"/v1/jobs/{job_id}").json()["progress"] > 0.3)
        server.kill()
        assert "succeeded" not in server.log
        assert finished(deployment.serve(threads=2).client, job_id)["result"] == undisturbed


@pytest.mark.parametrize(
    ("given", "place", "words"),
    [
        (planned(1, quantities=["S", "X"]), "/predict/0/quantities/1", "Unknown quantity 'X'"),
        (planned(1, initial={"S": "other"}), "/predict/0/initial/S", "Unknown estimate 'other'"),
        (planned(2, 1), "/predict/0/times", "must rise"),
        (planned() | {"times": {"end": 1, "points": 3000}}, "/predict", "at most 2,000"),
        ({"kind": "clones", "start": "X", "times": [1]}, "/predict/0/start", "'X'"),
        ({"kind": "intensities", "times": [1]}, "/predict/0", "plan a label_course"),
    ],
)
def test_refusals(client, given, place, words):
    assert words in refusal(client, "jobs/fit", DECAY, estimate=RANGES, data=DATA, predict=[given])[place]
