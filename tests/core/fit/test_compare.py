"""Rival fits. An influx at k into an empty state gives S = k t, so its tests are those of a normal mean."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.stats import chi2

import cellfate
from core.budget import Budget
from core.fit.compare.job import COMPARE
from core.fit.compare.likelihood_ratio import likelihood_ratio_test
from core.fit.compare.nesting import Rival
from schemas.compare import CompareRequest
from schemas.limits import Limits
from service.catalogue import question_named
from service.cli import main
from service.jobs.inputs import JobInput
from tests.core.fit.requests import bounds, course
from tests.core.fit.test_animals import NEUTRAL, WIDE, mice
from tests.models import birth_death, model, tissue_of

VALUES = [106.1, 66.4, 56.1, 39.0, 28.8, 21.7, 10.5, 11.5, 6.5]
DECAY = course(VALUES, sd=3, times=range(9), initial={"S": "S0"})
FED = model(("S ->", "k"), ("-> S", "c"), parameters={"k": 1, "c": 0})
PLAIN = {"model": FED, "estimate": bounds(k=(0.01, 10), S0=(1, 1000)), "data": [DECAY]}


def with_influx(low=0, high=100):
    return PLAIN | {"estimate": PLAIN["estimate"] | bounds(c=(low, high))}


def compare(**fits):
    with Budget().entered():
        return COMPARE.run(Limits(), CompareRequest(fits=fits))


@pytest.fixture(scope="module")
def plain_and_fed():
    return compare(plain=PLAIN, fed=with_influx())


def test_an_added_influx(run_job):
    alone = PLAIN | {"model": model(("S ->", "loss"), parameters={"loss": 1})}
    alone["estimate"] = bounds(loss=(0.01, 10), S0=(1, 1000))
    result = run_job("compare", {"fits": {"fed": with_influx(), "plain": PLAIN, "alone": alone}})["result"]
    for test, simpler in zip(result["tests"], ("plain", "alone"), strict=True):
        assert test == {
            "simpler": simpler,
            "fuller": "fed",
            "statistic": pytest.approx(0.01265, abs=1e-5),
            "degrees_of_freedom": 1,
            "p_value": pytest.approx(chi2.sf(0.01265, 1) / 2, abs=1e-4),
            "held": {"c": 0},
            "at_bounds": 1,
        }
    odds, last = math.exp(0.01265 / 2 - 1), result["ranking"][-1]
    assert (last["name"], last["weight"]) == ("fed", pytest.approx(odds / (2 + odds), rel=1e-4))
    assert "do not decide" in result["summary"]


def test_where_the_model_ends_is_a_bound_and_bounds_that_exclude_the_simpler_give_no_test():
    result = compare(plain=PLAIN, signed=with_influx(-5), apart=with_influx(0.01))
    assert [(own.fuller, own.at_bounds) for own in result.tests] == [("signed", 1)]
    assert "no test of 'plain' against 'apart': the first is the second with c = 0" in result.warnings[0]


def test_a_fuller_fit_that_came_out_worse_has_no_p_value(plain_and_fed):
    result, warnings = plain_and_fed.model_copy(deep=True), []
    result.fits["fed"].log_likelihood -= 1
    requests = CompareRequest(fits={"plain": PLAIN, "fed": with_influx()}).fits
    with Budget().entered():
        rivals = [Rival(name, tissue_of(FED), own, result.fits[name]) for name, own in requests.items()]
        assert likelihood_ratio_test(*rivals, {0: 0}, warnings).p_value is None
    assert "search missed the peak" in warnings[0]


def test_models_that_only_share_names_get_no_test():
    other = with_influx() | {"model": model(("S ->", "k*S/50"), ("-> S", "c"), parameters={"k": 1, "c": 0})}
    assert compare(plain=PLAIN, other=other).tests == []


def test_estimates_that_are_tied_and_data_that_are_cut_otherwise():
    written = model(("-> S", "k"), parameters={"k": 1})
    one, two = (course([value], sd=1, times=[1], initial={"S": 0}) for value in (5, 11))
    pooled = one | {"values": two["values"] + one["values"]}
    apart = {
        "estimate": bounds(k=(0, 50), other=(0, 50)),
        "data": [one, two | {"parameters": {"k": "other"}}],
    }
    result = compare(
        shared={"model": written, "estimate": bounds(k=(0, 50)), "data": [pooled]},
        apart={"model": written} | apart,
    )
    (test,) = result.tests
    assert (test.held, test.at_bounds) == ({"other": "k"}, 0)
    assert (test.statistic, test.p_value) == pytest.approx((18, chi2.sf(18, 1)), rel=1e-4)
    assert result.summary.startswith("The data strongly prefer 'apart': its AIC is 16.0 below")


def test_two_values_at_bounds_against_simulated_statistics():
    written = model(("-> S", "a + 2*b*t"), parameters={"a": 0, "b": 0})
    times, values = np.array([0.0, 1, 2, 3]), [5, 6.5, 6.5, 7.5]
    simple = {"model": written, "estimate": bounds(S0=(0, 50))}
    simple["data"] = [course(values, sd=1, times=times, initial={"S": "S0"})]
    (test,) = compare(flat=simple, rising=simple | {"estimate": bounds(S0=(0, 50), a=(0, 9), b=(0, 9))}).tests
    design = np.column_stack([times - times.mean(), times**2 - (times**2).mean()])
    noise = np.random.default_rng(0).normal(size=(10_000, 4))
    share = np.mean([own @ own - nnls(design, own)[1] ** 2 > test.statistic for own in noise])
    assert test.at_bounds == 2
    assert test.p_value == pytest.approx(share, abs=3 * math.sqrt(share / len(noise)))


def test_a_misfit_comes_first_and_animals_that_differ_are_allowed_for():
    tight = [course(VALUES, sd=0.3, times=range(9), initial={"S": "S0"})]
    result = compare(plain=PLAIN | {"data": tight}, fed=with_influx() | {"data": tight})
    assert result.summary.startswith("Even the best model, 'plain', does not fit")
    assert result.warnings[0].startswith("In the best fit, 'plain': The model does not fit")
    assert "even 'fed' does not fit" in result.warnings[1]

    neutral = {
        "model": NEUTRAL,
        "estimate": WIDE,
        "data": [mice(np.random.default_rng(1), [1, 3] * 3, spread=0.6)],
    }
    biased = {
        "model": birth_death("a", "b", parameters={"a": 1, "b": 1}),
        "estimate": WIDE | bounds(b=(0.05, 20)),
    }
    result = compare(neutral=neutral, biased=neutral | biased)
    assert result.tests[0].held == {"b": "a"}
    assert "These words allow for that" in result.summary
    assert "the animals differ" in result.warnings[0]


CLONES = {"kind": "clones", "start": "S", "counts": [{"time": 1, "size": 2, "clones": 9}]}
DIFFERENT = {
    "values of 106.1": (DECAY, DECAY | {"values": DECAY["values"][1:]}),
    "a normal sd of 3": (DECAY, DECAY | {"noise": "lognormal"}),
    "`min_size` 1": (CLONES, CLONES | {"min_size": 2}),
}


@pytest.mark.parametrize("cause", DIFFERENT)
def test_different_measurements_are_refused(client, cause):
    fits = {name: PLAIN | {"data": [data]} for name, data in zip("ab", DIFFERENT[cause], strict=True)}
    fault = client.post("/v1/jobs/compare", json={"fits": fits}).json()["errors"][0]
    assert fault["pointer"] == "/fits/b/data"
    assert cause in fault["detail"]


@pytest.mark.parametrize(
    ("change", "place"),
    [({"model": "absent"}, "model"), ({"estimate": bounds(S0=(1, 9), x=(0, 1))}, "estimate/x")],
)
def test_a_fault_points_into_its_fit(client, change, place):
    response = client.post("/v1/jobs/compare", json={"fits": {"a": PLAIN, "b/c": PLAIN | change}})
    assert [own["pointer"] for own in response.json()["errors"]] == [f"/fits/b~1c/{place}"]


def test_any_worker_can_take_any_chunk_from_what_is_stored(plain_and_fed):
    request = CompareRequest(fits={"plain": PLAIN, "fed": with_influx()})
    with Budget().entered():
        job = JobInput.planned(question_named("compare"), request, Limits())
        stored, indices = job.to_json(), reversed(range(job.plan.chunks))
        chunks = [JobInput.from_json("compare", stored).run_chunk(index) for index in indices]
        resumed = JobInput.from_json("compare", stored).combine(reversed(chunks))
    assert len(chunks) == 2 * 2 + 2 * 3
    assert json.loads(resumed) == plain_and_fed.model_dump(mode="json")


def test_finished_fits_from_python_and_the_command(client, tmp_path, capsys):
    with cellfate.connect(str(client.base_url)) as service:
        written = service.load(FED | {"interventions": [{"time": 20, "set": {"S": 1}}]})
        fits = {
            name: written.fit(estimate=own["estimate"], data=DECAY)
            for name, own in (("plain", PLAIN), ("fed", with_influx()))
        }
    result = cellfate.compare(pickle.loads(pickle.dumps(fits)))
    assert result.tests[0].statistic == pytest.approx(0.01265, abs=1e-5)
    assert result.fits["fed"].model.interventions == written.interventions
    assert list(result.fits["fed"].to_pandas().parameter) == ["k", "S0", "c"]
    with pytest.raises(cellfate.Error, match="Give what"):
        cellfate.compare({"plain": fits["plain"], "wrong": result})

    for name, fit in fits.items():
        fit.save(tmp_path / f"{name}.json")
    assert main(["compare", *(str(tmp_path / f"{name}.json") for name in fits)]) == 0
    assert "0.01265" in capsys.readouterr().out
    assert (
        main(["ask", "compare", "--fits", json.dumps({"a": PLAIN, "b": with_influx()}), "--view", "tests"])
        == 0
    )
    assert '"a","b","c = 0",0.0126' in capsys.readouterr().out
