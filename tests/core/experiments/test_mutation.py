import math

import pytest
from scipy.stats import binomtest

from tests.calls import answer, refusal, result_of
from tests.core.jobs import computed
from tests.models import EXPECTED, birth_death, model

F2 = {"freeze": EXPECTED["three-state"]["failures"]["F2"]["freeze"]}
ONE_STATE = birth_death("b/(1 + rho)", 1, parameters={"b": 2})


def agrees(result, probability):
    """Within four standard errors."""
    error = math.sqrt(probability * (1 - probability) / result["runs"])
    return abs(result["probability"] - probability) < 4 * error


def test_the_papers_mutant(client):
    result = answer(client, "establishment", "three-state", mutant=F2)
    assert result["by_state"] == pytest.approx(EXPECTED["three-state"]["establishment_F2"], rel=1e-8)
    assert result["probability"] == pytest.approx(0.0613, abs=5e-5)


@pytest.mark.parametrize("factor", [0.5, 1, 1 + 1e-6, 1.25, 1000])
def test_one_state_gives_one_minus_gamma_over_lambda(client, factor):
    for mutant in ({"freeze": {"divide": factor}}, {"parameters": {"b": 2 * factor}}):
        result = answer(client, "establishment", ONE_STATE, mutant=mutant)
        assert result["probability"] == pytest.approx(max(0, 1 - 1 / factor), rel=1e-7, abs=0)
        assert result["mu"] == pytest.approx(factor - 1)


def test_a_mutant_that_is_never_lost(client):
    assert answer(client, "establishment", ONE_STATE, mutant={"freeze": {"lose": 0}})["probability"] == 1


def test_three_daughters(client):
    # q solves q = (1 + q^3) / 2.
    written = model(("S -> S + S + S", "1/(1 + rho)", "divide"), ("S ->", 1))
    result = answer(client, "establishment", written, mutant={"freeze": {"divide": 2}})
    assert result["probability"] == pytest.approx(1 - (math.sqrt(5) - 1) / 2)


def test_a_mutation_in_a_committed_type(client):
    mutant = {"parameters": {"lambda_P": 6}}
    result = answer(client, "establishment", "stem-and-progenitor", mutant=mutant)
    progenitors = (107.5 + math.sqrt(107.5**2 + 1500)) / 2
    chance = 1 - (50 + progenitors) / 300
    # A stem cell divides and commits at equal rates: q = (q^2 + 1 - chance) / 2.
    assert result["by_state"] == pytest.approx({"S": math.sqrt(chance), "P": chance, "D": 0})
    assert (result["states"], result["probability"]) == (["P"], pytest.approx(chance))
    from_stem = answer(client, "establishment", "stem-and-progenitor", mutant=mutant, cell_type="S")
    assert from_stem["probability"] == pytest.approx(math.sqrt(chance))


def test_descendants_that_never_die_are_no_takeover(client):
    result = answer(client, "establishment", "stem-and-progenitor", mutant={"freeze": {"shed": 0}})
    assert set(result["by_state"].values()) == {0}


def test_the_papers_experiment():
    result = computed("mutation", "three-state", mutant=F2, cells=5000, runs=2000, seed=1, keep=60)
    assert agrees(result, 0.0613)
    assert result["predicted"] == pytest.approx(0.0613, abs=5e-5)
    assert (result["settled"], result["undecided"]) == (0, 0)
    assert result["overgrown"] + result["extinct"] == 2000
    wilson = binomtest(result["established"], 2000).proportion_ci(method="wilson")
    assert result["interval"] == pytest.approx(list(wilson))
    assert {path["outcome"] for path in result["trajectories"]} == {"extinct", "overgrown"}
    for path in result["trajectories"]:
        assert (path["times"][0], path["total"][0], path["mutant"][0]) == (0, 5000, 1)
        assert path["mutant"][-1] == 0 if path["outcome"] == "extinct" else path["total"][-1] == 25000


def test_a_mutant_that_settles_at_a_higher_density(run_job):
    result = result_of(
        run_job, "mutation", ONE_STATE, mutant={"parameters": {"b": 3}}, cells=300, runs=2000, seed=2
    )
    assert agrees(result, 1 / 3)
    assert (result["settled"], result["overgrown"], result["undecided"]) == (result["established"], 0, 0)


def test_the_time_to_loss():
    # A clone that only dies, at rate 1.
    result = computed("mutation", ONE_STATE, mutant={"freeze": {"divide": 0}}, cells=50, runs=4000, seed=3)
    assert result["time_to_loss"]["mean"] == pytest.approx(1, abs=4 / math.sqrt(4000))
    assert result["time_to_loss"]["quantiles"]["0.5"] == pytest.approx(math.log(2), abs=4 / math.sqrt(4000))
    assert (result["time_to_takeover"], result["interval"][0]) == (None, 0)


def test_a_neutral_mutant_fixes_by_drift():
    result = computed("mutation", ONE_STATE, mutant={"parameters": {"b": 2}}, cells=40, runs=8000, seed=4)
    assert agrees(result, 1 / 40)
    assert result["predicted"] == 0


def test_a_mutant_that_settles_beside_a_resupplied_wild_type():
    mutant = {"parameters": {"lambda_P": 6}}
    result = computed("mutation", "stem-and-progenitor", mutant=mutant, cells=2000, runs=600, seed=5)
    assert agrees(result, 1 - (50 + (107.5 + math.sqrt(107.5**2 + 1500)) / 2) / 300)
    assert (result["overgrown"], result["undecided"]) == (0, 0)


def test_open_runs_are_undecided_and_widen_the_interval():
    fields = {"mutant": {"freeze": {"lose": 0}}, "cells": 1000, "runs": 20, "end": 0.5, "seed": 6}
    result = computed("mutation", ONE_STATE, **fields)
    assert (result["undecided"], result["interval"]) == (20, [0, 1])
    assert "undecided" in result["warnings"][-1]


@pytest.mark.parametrize("route", ["establishment", "jobs/mutation"])
@pytest.mark.parametrize(
    ("written", "mutant", "where", "cause"),
    [
        ("three-state", {"freeze": {"lamda1": 1}}, "/mutant/freeze/lamda1", "Did you mean 'lambda1'?"),
        ("three-state", {"parameters": {"d": 1}}, "/mutant/parameters/d", "Unknown parameter"),
        ("three-state", {}, "/mutant", "needs"),
        ("committed", {"freeze": {"u1": 2}}, "/mutant/freeze/u1", "is an influx"),
        ("amplifier", {"freeze": {"loss1": 1}}, "/model", "no stable steady state"),
    ],
)
def test_bad_requests(client, route, written, mutant, where, cause):
    assert cause in refusal(client, route, written, mutant=mutant)[where]


def test_a_chimera_that_comes_to_rest_settles():
    # Halving the loss gives 1 - 1/2. The mixed tissue's ODE rests for nearly all of its horizon.
    written = model(
        ("S -> S + S", "2*hill_down(S, 100, 8)"),
        ("S -> P + D", "0.5*hill_up(rho, 100, 1)", "commit"),
        ("P -> D", "0.5 + rho"),
        ("D ->", 0.5),
    )
    result = computed("mutation", written, mutant={"freeze": {"commit": 0.5}}, cells=400, runs=400, seed=7)
    assert agrees(result, 0.5)
    assert result["settled"] == result["established"]


def test_a_clone_can_settle_below_the_type_in_which_it_arose():
    stem = [("S -> S + S", "a/(1 + rho)"), ("S -> P", 1)]
    written = model(*stem, ("P -> P + P", "b/(1 + rho)"), ("P ->", 1), parameters={"a": 2, "b": 1.5})
    mutant = {"parameters": {"a": 3, "b": 6}}
    result = computed("mutation", written, mutant=mutant, cells=600, runs=200, seed=1)
    # At S = 1 and P = 2, a mutant P is lost with probability 1/2, and an S with q: 2.5 q = 1.5 q^2 + 1/2.
    assert agrees(result, 1 - (2.5 - math.sqrt(2.5**2 - 3)) / 3)
    assert result["undecided"] == 0


def test_a_takeover_that_ends_in_a_marginal_state_is_counted():
    first = [("A -> A + A", "2/(1 + A + 0.5*B)"), ("A ->", 1)]
    written = model(*first, ("B -> B + B", "c/(1 + B + 0.5*A)"), ("B ->", 1), parameters={"c": 2})
    result = computed("mutation", written, mutant={"parameters": {"c": 3}}, cells=300, seed=1)
    assert agrees(result, 1 / 3)


@pytest.mark.parametrize(("stop_at", "is_warned"), [(1.2, True), (2, False)])
def test_a_stop_within_the_tissues_own_noise_is_remarked_on(stop_at, is_warned):
    written = birth_death("a/(1 + rho)", 1, parameters={"a": 2})
    fields = {"mutant": {"parameters": {"a": 1.5}}, "cells": 100, "runs": 1, "stop_at": stop_at}
    # The variance is the rate of events over twice the rate of return: 200 / (2 x 0.5).
    warnings = " ".join(computed("mutation", written, **fields)["warnings"])
    assert ("fluctuates by about 14 cells" in warnings) == is_warned
