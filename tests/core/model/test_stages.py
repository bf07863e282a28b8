"""Cell cycles that take time, through the service."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from tests.calls import answer, refusal, result_of
from tests.core.jobs import computed
from tests.core.stochastic.ensembles import assert_mean, gillespie
from tests.models import SIGNALLED, SIGNALLED_BY_HAND, birth_death, model, staged, with_molecules

TIMES = [0, 0.5, 1, 2]
COHORT = staged(model(("S ->", 1, "lose")), lose=5)
SECRETING = with_molecules(
    staged(model(("S ->", 1, "lose"), ("S -> S + c", 3), ("S -> S + D", 2)), lose=5), "c"
)
SURVIVAL = stats.gamma(5, scale=1 / 5).sf(TIMES)
# Of cells that are spread evenly, and so have 1 to 5 stages to go.
EVEN_SURVIVAL = np.mean([stats.gamma(left, scale=1 / 5).sf(TIMES) for left in range(1, 6)], axis=0)


@pytest.mark.parametrize("stages", [1, 2, 16])
def test_division_alone_grows_at_the_renewal_rate(client, stages):
    written = staged(model(("S -> S + S", 0.7, "divide")), divide=stages)
    growth = stages * 0.7 * (2 ** (1 / stages) - 1)
    (kind,) = answer(client, "models/validate", written)["cell_types"]
    assert (kind["states"], kind["mu"]) == (["S"], pytest.approx(growth))
    assert [(rate["name"], rate["value"]) for rate in kind["derived_rates"]] == [("lambda[S]", 0.7)]
    course = computed("ode", written, initial={"S": 1}, times=[30, 31])
    assert math.log(course["total"][1] / course["total"][0]) == pytest.approx(growth, rel=1e-6)
    assert course["mu"] == [{"states": ["S"], "values": pytest.approx([growth] * 2)}]


@pytest.mark.parametrize("written", [COHORT, SECRETING], ids=["plain", "secreting"])
@pytest.mark.parametrize(("synchronised", "survival"), [(True, SURVIVAL), (False, EVEN_SURVIVAL)])
def test_a_cohort_survives_as_the_gamma_distribution_says(written, synchronised, survival):
    course = computed("ode", written, initial={"S": 1}, times=TIMES, synchronised=synchronised)
    assert course["densities"]["S"] == pytest.approx(survival, rel=1e-7)
    assert list(course["densities"]) == written["states"] + written.get("molecules", [])
    # One cell cannot be shared among stages, so each run draws its stage.
    for cells in (1, 7):
        runs = gillespie(written, {"S": cells}, TIMES, runs=4000, synchronised=synchronised)
        assert runs.sd["S"][0] == 0
        assert_mean(runs, "S", [cells, *(cells * survival[1:])])


@pytest.mark.parametrize("part", ["set", "add"])
@pytest.mark.parametrize(("synchronised", "survival"), [(True, SURVIVAL), (False, EVEN_SURVIVAL)])
def test_interventions_supply_cells_as_the_start_does(part, synchronised, survival):
    steps = [{"time": 1, part: {"S": 6}}, {"time": 1, "scale": {"S": 2}}]
    fields = {"interventions": steps, "synchronised": synchronised}
    times = [1 + time for time in TIMES]
    course = computed("ode", COHORT, initial={}, times=times, **fields)
    assert course["total"] == pytest.approx(12 * survival, rel=1e-7)
    assert_mean(gillespie(COHORT, {}, times, runs=2000, **fields), "S", [12, *(12 * survival[1:])])


def test_from_a_steady_state_cells_are_spread_as_they_are_there():
    # Half of the cells leave the first stage early, so at rest the stages hold 2/3 and 1/3.
    written = staged(model(("-> S", 8), ("S ->", 1, "age"), ("S ->", 2)), age=2)
    steps = [{"time": 0, "set": {"S": 3}}]
    course = computed("ode", written, initial="steady", times=TIMES, interventions=steps)
    assert course["total"] == pytest.approx([3] * 4)
    steps = [{"time": 0, "set": {"S": 3000}}]
    runs = gillespie(written, "steady", TIMES[1:], volume=1000, runs=100, interventions=steps)
    assert_mean(runs, "S", [3000] * 3)
    course = computed("ode", written, initial="steady", times=[0, 0.2], synchronised=True)
    # The first stage has one cell too many, and the second one too few.
    assert course["total"] == pytest.approx([3, 3 + 0.4 * math.exp(-0.8)])


def test_a_staged_model_has_the_steady_state_of_the_one_written_by_hand(client):
    ours, theirs = (answer(client, "steady-states", m) for m in (SIGNALLED, SIGNALLED_BY_HAND))
    assert ours["complete"]
    ours, theirs = ours["steady_states"][-1], theirs["steady_states"][-1]
    assert ours["densities"] == pytest.approx({"S": 0.5, "D": 1, "c": 2})
    assert ours["total"] == pytest.approx(1.5) == theirs["total"]
    assert ours["leading_eigenvalue"] == pytest.approx(theirs["leading_eigenvalue"])
    assert [kind["states"] for kind in ours["cell_types"]] == [["S"], ["D"]]


@pytest.mark.parametrize("method", ["exact", "tau_leaping"])
def test_a_staged_model_runs_as_the_one_written_by_hand(method):
    fields = {"times": [1.5, 6], "volume": 40, "runs": 1000, "method": method}
    ours = gillespie(SIGNALLED, {"S": 30, "D": 9}, synchronised=True, **fields)
    theirs = gillespie(SIGNALLED_BY_HAND, {"S1": 30, "D1": 9}, seed=2, **fields)
    spread = np.array(theirs.total.sd)
    assert (np.abs(np.subtract(ours.total.mean, theirs.total.mean)) < 4 * spread * math.sqrt(2 / 1000)).all()
    assert (np.abs(ours.total.sd - spread) < 4 * spread * math.sqrt(1 / 1000)).all()


def test_conditions_speak_of_the_users_states(client):
    result = answer(client, "conditions", SIGNALLED)
    assert result["verdict"] == "strict"
    assert [kind["states"] for kind in result["cell_types"]] == [["S"], ["D"]]
    assert "stage " not in json.dumps(result["summary"])


def test_a_frozen_staged_process_keeps_its_stages(run_job):
    fields = {"interventions": [{"time": 0, "freeze": {"lose": 2}}], "synchronised": True}
    survival = stats.gamma(5, scale=1 / 10).sf([0.25, 0.5])
    course = result_of(run_job, "ode", COHORT, initial={"S": 1}, times=[0.25, 0.5], **fields)
    assert course["total"] == pytest.approx(survival, rel=1e-7)
    assert_mean(gillespie(COHORT, {"S": 1}, [0.25, 0.5], runs=2000, **fields), "S", survival)


def test_one_stage_is_no_stage(client):
    plain = birth_death("2/(1 + rho)", 1)
    assert answer(client, "models/validate", staged(plain, divide=1)) == answer(
        client, "models/validate", plain
    )


def test_a_model_without_stages_gives_the_bits_of_the_release(run_job):
    steps = [{"time": 1, "scale": {"X1": 0.5}, "add": {"X2": 3}, "freeze": {"lambda1": 1.1}}]
    fields = {"initial": "steady", "volume": 300, "times": [2], "interventions": steps}
    result = result_of(run_job, "gillespie", "three-state", runs=5, seed=1, **fields)
    assert (result["events"], result["total"]["mean"]) == (11200, [316.2])
    assert result["provenance"]["model_hash"].startswith("3e737ad8fa3d")


@pytest.mark.parametrize("stages", [2.5, 0, -1, "4", True, None, [2]])
def test_stages_are_a_whole_number(client, stages):
    faults = refusal(client, "models/validate", staged(birth_death(1, "typo"), divide=stages))
    assert "whole number" in faults["/model/processes/0/stages"]
    assert "typo" in faults["/model/processes/1/rate"]


@pytest.mark.parametrize(
    ("written", "index", "cause"),
    [
        (staged(birth_death(1, 1), divide=3, lose=4), 1, "this one has 4, and process 0 has 3"),
        (staged(model(("-> S", 1, "supply")), supply=2), 0, "influx"),
        (staged(birth_death(1, 1), divide=10**40), 0, "CELLFATE_MAX_STATES"),
        (staged(model(("A -> B", 1, "a"), ("B ->", 1, "b")), a=250, b=251), 1, "has 501 states"),
        (staged(model(("S ->", 1, "a"), *[("S ->", 1)] * 12), a=400), 0, "CELLFATE_MAX_PROCESSES"),
    ],
)
def test_stages_that_have_no_meaning_are_refused(client, written, index, cause):
    assert cause in refusal(client, "steady-states", written)[f"/model/processes/{index}/stages"]
    assert cause in refusal(client, "steady-states", written, misspelt=1)[f"/model/processes/{index}/stages"]


def test_a_faulty_rate_is_named_once_and_as_written(client, run_job):
    written = staged(birth_death("1 - rho", "d", parameters={"d": 1}), divide=4, lose=4)
    (warning,) = answer(client, "models/validate", written)["warnings"]
    assert "'divide' is negative for rho > 1" in warning
    body = {"initial": {"S": 3}, "times": [1]}
    assert (
        "is negative (-2) at t = 0, with cell counts S = 3."
        in run_job("gillespie", {"model": written, **body})["error"]
    )
    faults = refusal(
        client, "jobs/ode", written, interventions=[{"time": 0, "parameters": {"d": -1}}], **body
    )
    assert faults == {
        "/interventions/0/parameters": "The rate of 'lose' is the constant -1; a rate cannot be negative."
    }
