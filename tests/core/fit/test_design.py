"""Designs, against closed forms and against the spread of fits."""

from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.stats import chi2

from core.budget import Budget
from core.fit.maximise import maximise
from core.fit.planned import choose
from core.fit.planned.design import DESIGN
from core.fit.problem import Problem
from schemas.design import DesignRequest
from schemas.fit import FitRequest
from tests.calls import refusal, result_of
from tests.core.fit.requests import bounds, course
from tests.core.fit.test_kinds import kendall
from tests.models import birth_death, model, tissue_of

DECAY, RATE = model(("S ->", "k"), parameters={"k": 0.5}), bounds(k=(0.01, 5))
BOTH = RATE | bounds(S0=(1, 1000, 100))
GROWING, RATES = birth_death("b", "d", parameters={"b": 1.2, "d": 0.8}), bounds(b=(0.1, 10), d=(0.1, 10))
TIMES = np.arange(13) / 2


def values(times=TIMES, start=100, **fields):
    measured = {"quantities": ["S"], "sd": 3, "initial": {"S": start}}
    return {"kind": "time_course", "times": list(map(float, times)), **measured, **fields}


def clones(*times, count=100):
    return {"kind": "clones", "start": "S", "times": times, "clones": count}


def designed(written, estimate, *candidates, **fields):
    request = DesignRequest(model=written, estimate=estimate, candidates=candidates, **fields)
    with Budget().entered():
        return DESIGN.run(tissue_of(written), request)


def information(times):
    """Of the rate and the start of 100 exp(-t / 2), with an sd of 3."""
    scores = np.exp(-np.array(times) / 2) * np.array([-100 * np.array(times), np.ones(len(times))]) / 3
    return scores @ scores.T


def test_the_best_time_for_a_decay(run_job):
    result = result_of(run_job, "design", DECAY, estimate=RATE, candidates=[values()])
    assert result["chosen"] == [{"candidate": 0, "time": 2}]
    assert result["standard_errors"]["k"] == pytest.approx(0.040774, abs=1e-6)
    errors = [own["standard_errors"]["k"] for own in result["options"]]
    assert errors == [None, *(pytest.approx(0.03 * np.exp(time / 2) / time) for time in TIMES[1:])]
    assert "measure S at t = 2." in result["summary"]


def test_a_pause_in_the_decay_puts_the_best_time_off():
    pause = {"time": 1, "duration": 2, "parameters": {"k": 0}}
    result = designed(DECAY, RATE, values([2, 4, 6]) | {"interventions": [pause]})
    errors = [own.standard_errors["k"] for own in result.options]
    assert errors == pytest.approx([0.03 * np.exp(time / 2) / time for time in (1, 2, 4)])
    assert result.chosen[0].time == 4


def test_how_many_clones_a_precision_needs():
    written = birth_death("x", "x", parameters={"x": 1})
    result = designed(written, bounds(x=(0.1, 10)), clones(4), precision=0.05)
    assert result.standard_errors["x"] == pytest.approx(0.111803, abs=1e-6)
    assert result.needed.clones == 500
    assert "5% for 'x' needs 500 clones" in result.summary


def test_an_option_is_added_to_the_data():
    data = [course([100.0, 60.0], sd=3, times=[0, 1], initial={"S": "S0"})]
    result = designed(DECAY, BOTH, values(start="S0"), data=data, precision=0.5)
    for own in result.options:
        errors = np.sqrt(np.linalg.inv(information([0, 1, own.time])).diagonal())
        assert list(own.standard_errors.values()) == pytest.approx(errors)
    both = information([0, 1, 6, result.chosen[0].time])
    assert result.options[-1].with_chosen["k"] == pytest.approx(np.linalg.inv(both)[0, 0] ** 0.5)
    assert "The data already give" in result.summary


@pytest.mark.parametrize("tried", [10**6, 0], ids=["all", "exchange"])
@pytest.mark.parametrize("target", [None, "k", "S0"])
def test_the_choice_is_the_best_of_all(monkeypatch, target, tried):
    def loss(times):
        own = information(times)
        return (1 if target is None else own[(int(target == "k"),) * 2]) / np.linalg.det(own)

    monkeypatch.setattr(choose, "_ALL_TRIED", tried)
    times = TIMES[1:]
    best = min((own for own in combinations_with_replacement(times, 4) if len(set(own)) > 1), key=loss)
    result = designed(DECAY, BOTH, values(times, "S0"), choose=4, target=target)
    assert tuple(own.time for own in result.chosen) == best
    assert len(set(best)) < 4
    assert all(own.standard_errors == {"k": None, "S0": None} for own in result.options)


def test_a_target_may_be_fixed_while_another_is_not():
    result = designed(DECAY, BOTH, values(start="S0"), target="S0")
    assert result.standard_errors == {"k": None, "S0": pytest.approx(3)}
    assert "leaves 'k' unfixed" in result.summary


def test_what_no_candidate_can_fix_is_named():
    result = designed(GROWING, RATES, values(), choose=2)
    assert (result.unfixed, result.needed, result.standard_errors) == (
        ["b", "d"],
        None,
        {"b": None, "d": None},
    )
    assert "only b - d is fixed, at about 0.4" in result.summary
    result = designed(GROWING, RATES, values(), clones(1), choose=2)
    assert (result.unfixed, [own.candidate for own in result.chosen]) == ([], [0, 1])


def test_lognormal_noise_and_a_label():
    result = designed(DECAY, RATE, values([1, 4], noise="lognormal", sd={"S": 0.2}))
    assert result.standard_errors["k"] == pytest.approx(0.2 / 4)
    label = values([1, 2, 3], kind="label_course", measure="signal", sd=0.03)
    result = designed(birth_death("k", "k", parameters={"k": 0.5}), RATE, label)
    assert result.standard_errors["k"] == pytest.approx(0.040774, abs=1e-6)


def check_spread(written, estimate, result, simulate, studies):
    """Each estimate's squared errors, in standard errors, add up to a chi-square."""
    truth, tissue, squares = np.array(list(result.values.values())), tissue_of(written), 0.0
    errors = np.array(list(result.standard_errors.values()))
    for seed in range(studies):
        data = simulate(np.random.default_rng(seed), [own.time for own in result.chosen])
        with Budget().entered():
            problem = Problem(tissue, FitRequest(model=written, estimate=estimate, data=[data]))
            squares += ((maximise(problem, problem(truth), precision=1e-4).values - truth) / errors) ** 2
    print(f"The spread of {studies} fits over the standard errors: {np.sqrt(squares / studies)}")
    assert np.abs(chi2.cdf(squares, studies) - 0.5).max() < 0.4995


def check_clones(studies):
    def simulate(generator, times):
        sizes = [(t, int(n)) for t in times for n in generator.geometric(1 - kendall(t, 1.2, 0.8)[1], 3000)]
        counts = [{"time": time, "size": size, "clones": n} for (time, size), n in Counter(sizes).items()]
        return {"kind": "clones", "start": "S", "counts": counts}

    result = designed(GROWING, RATES, clones(0.25, 0.5, 1, 2, 3, count=3000), choose=2)
    check_spread(GROWING, RATES, result, simulate, studies)


def check_course(studies):
    def simulate(generator, times):
        seen = generator.normal(100 * np.exp(-np.array(times) / 2), 3)
        return course(seen, sd=3, times=times, initial={"S": "S0"})

    check_spread(DECAY, BOTH, designed(DECAY, BOTH, values(start="S0"), choose=4), simulate, studies)


def test_the_standard_errors_are_the_spread_of_fits():
    check_course(120)


@pytest.mark.parametrize(
    ("fields", "place", "words"),
    [
        ({"target": "j"}, "/target", "Unknown estimate 'j'"),
        ({"estimate": {"k": {"among": [1, 2]}}}, "/estimate/k", "no standard error"),
        ({"estimate": bounds(S0=(1, 9)), "candidates": [values(start="S0")]}, "/estimate/S0", "`start`"),
        ({"candidates": [values(sd={"X": 1})]}, "/candidates/0", "both `quantities` and `sd`"),
        ({"candidates": [values(), values(quantities=["X"])]}, "/candidates/1/quantities/0", "'X'"),
    ],
)
def test_refusals(client, fields, place, words):
    request = {"estimate": RATE, "candidates": [values()]} | fields
    assert words in refusal(client, "jobs/design", DECAY, **request)[place]
