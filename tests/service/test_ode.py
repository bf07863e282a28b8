import math

import numpy as np
import pytest

from tests.calls import answer, refusal, result_of
from tests.models import EXPECTED, birth_death, model


@pytest.fixture
def ode(run_job):
    return lambda written, **fields: result_of(run_job, "ode", written, **fields)


@pytest.mark.parametrize(("factors", "name"), [((0.8, 0.75, 0.85), "minus"), ((1.5, 1.1, 1.2), "plus")])
def test_the_papers_perturbations(ode, factors, name):
    expected = EXPECTED["three-state"]
    densities = expected["steady_states"][0]["densities"]
    initial = {state: factor * x for (state, x), factor in zip(densities.items(), factors, strict=True)}
    result = ode("three-state", initial=initial, times=expected["times"])
    assert result["total"] == pytest.approx(expected[f"total_from_P_{name}"], rel=1e-7)
    mu = np.array(result["mu"][0]["values"])
    assert (np.sign(mu) == (1 if name == "minus" else -1)).all()
    assert abs(mu[-1]) < 1e-3


def test_the_papers_homeostatic_run(ode):
    result = ode("three-state", initial="steady", times={"end": 50, "points": 6})
    assert result["total"] == pytest.approx([1.001101812] * 6, rel=1e-8)
    assert result["mu"][0]["values"] == pytest.approx([0] * 6, abs=1e-8)


def test_stopping_the_influx(ode):
    expected = EXPECTED["committed"]
    stop = {"time": 0, "freeze": {"u1": 0, "u2": 0, "u3": 0}}
    result = ode("committed", initial="steady", times=expected["times"], interventions=[stop])
    assert result["total"] == pytest.approx(expected["total_after_stop"], rel=1e-7)


def test_the_limit_cycle(ode):
    total = ode("oscillator", initial={"X1": 800, "X2": 150}, times=np.linspace(90, 100, 2001).tolist())[
        "total"
    ]
    assert [min(total), max(total)] == pytest.approx(EXPECTED["oscillator"]["total_on_cycle"], abs=0.06)


@pytest.mark.parametrize(
    ("lose", "times", "survival"),
    [
        ("t", [2], [math.exp(-2)]),
        (0.1, [10, 20, 30], np.exp([-1, -2, -3])),
        (1, [0, 100], [1, math.exp(-100)]),
        ("if(t > 500, if(t < 500.01, 100, 0), 0)", [1000], [math.exp(-1)]),
        ("100*exp(-((t - 500)/0.01)^2)", [1000], [math.exp(-math.sqrt(math.pi))]),
        ("if(sin(t) > 0.9999, 10, 0)", [20 * math.pi], [math.exp(-200 * math.acos(0.9999))]),
    ],
)
def test_survival(ode, lose, times, survival):
    result = ode(birth_death(0, lose), initial={"S": 1}, times=times)
    assert result["times"] == times
    assert result["densities"]["S"] == pytest.approx(survival, rel=1e-6, abs=0)


def test_a_remnant_regrows_exactly(ode):
    result = ode(birth_death("if(t < 200, 0, 2)", 1), initial={"S": 1}, times=[400])
    assert result["total"] == pytest.approx([1], rel=1e-5)


def test_stiffness(ode):
    result = ode(model(("A -> B", 1e9), ("B -> A", 1e9), ("B ->", 1e-3)), initial={"A": 1}, times=[2000])
    assert result["total"] == pytest.approx([math.exp(-1)], rel=1e-6)
    assert result["steps"] < 5000


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_any_scale_of_density(ode, scale):
    result = ode(model(("-> S", scale), ("S ->", 1)), initial={}, times=[1])
    assert result["total"] == pytest.approx([scale * (1 - math.exp(-1))], rel=1e-7, abs=0)


def test_interventions_act_before_their_times_output(ode):
    written = birth_death(0, "k", parameters={"k": 1}, definitions={"twice": "2*k*S"})
    steps = [
        {"time": 2, "parameters": {"k": 3}},
        {"time": 0, "set": {"S": 50}},
        {"time": 1.5, "scale": {"S": 2}},
        {"time": 3, "set": {"S": 7}},
    ]
    result = ode(written, initial={"S": 1}, times=[0, 1, 2, 2.5, 3], interventions=steps)
    expected = [50, 50 / math.e, 100 * math.exp(-2), 100 * math.exp(-3.5), 7]
    assert result["total"] == pytest.approx(expected, rel=1e-7)
    assert result["mu"][0]["values"] == [-1, -1, -3, -3, -3]
    assert result["definitions"]["twice"] == pytest.approx(np.multiply(expected, [2, 2, 6, 6, 6]), rel=1e-7)


def test_a_grid_meets_an_intervention_at_a_decimal_time(ode):
    step = {"time": 0.9, "set": {"S": 5}}
    result = ode(birth_death(0, 0), initial={}, times={"end": 3, "points": 11}, interventions=[step])
    assert result["total"] == [0] * 3 + [5] * 8


def test_a_freeze_holds_the_rate_of_its_moment_through_later_changes(ode):
    steps = [{"time": 1, "freeze": {"lose": 2}}, {"time": 2, "parameters": {"k": 100}}]
    result = ode(birth_death(0, "k*t", parameters={"k": 1}), initial={"S": 1}, times=[3], interventions=steps)
    assert result["total"] == pytest.approx([math.exp(-0.5 - 2 * 2)], rel=1e-7)


def test_exponential_growth_is_finite_or_diverged(ode):
    result = ode(birth_death(2, 1), initial={"S": 100}, times=[100, 1000])
    assert result["total"] == [pytest.approx(100 * math.exp(100), rel=1e-6), None]
    assert result["outcome"] == "diverged"


def test_blow_up_in_finite_time(ode):
    result = ode(birth_death("rho", 0), initial={"S": 1}, times=[0.5, 2])
    assert result["total"] == [pytest.approx(2), None]
    assert (result["outcome"], result["diverged_at"]) == ("diverged", pytest.approx(1))


@pytest.mark.parametrize(
    ("divide", "start", "cause"),
    [("exp(rho)", 1000, "not a finite number"), ("if(rho < 1, 2, 0.5)", 0.5, "back and forth")],
)
def test_a_failure_names_the_process(run_job, divide, start, cause):
    job = run_job("ode", {"model": birth_death(divide, 1), "initial": {"S": start}, "times": [10]})
    assert job["status"] == "failed"
    assert "'divide'" in str(job["error"])
    assert cause in str(job["error"])


def test_a_negative_rate_is_used_as_written(ode):
    result = ode(model(("A -> A + B", "1 - t")), initial={"A": 1}, times=[4])
    assert result["densities"]["B"] == pytest.approx([-4])
    assert "below 0" in result["warnings"][-1]


def test_the_models_initial_is_the_default(ode):
    assert ode(birth_death(0, 0, initial={"S": 0.29}), times=[1])["total"] == [0.29]


def test_choosing_a_steady_state(client, ode):
    written = model(("-> S", 6), ("S -> S + S", "6*rho"), ("S ->", "11 + rho^2"))
    fullest = ode(written, initial="steady", times=[0])
    assert fullest["total"] == pytest.approx([3])
    assert "2 stable steady states" in fullest["warnings"][0]
    lowest = answer(client, "steady-states", written)["steady_states"][0]["total"]
    assert ode(written, initial="steady", steady_state=0, times=[0])["total"] == [lowest]


@pytest.mark.parametrize(
    ("fields", "where", "cause"),
    [
        ({"initial": None}, "/initial", "Give `initial`"),
        ({"initial": {"s": 1}}, "/initial/s", "Did you mean 'S'?"),
        ({"initial": {"S": -1}}, "/initial/S", "greater than or equal to 0"),
        ({"initial": "steady"}, "/initial", "no stable steady state"),
        ({"times": [2, 1]}, "/times", "must rise"),
        ({"times": {"end": 1, "points": 10**9}}, "/times", "CELLFATE_MAX_OUTPUT_VALUES"),
        ({"interventions": [{"time": 0}]}, "/interventions/0", "needs one of"),
        ({"interventions": [{"time": 0, "freeze": {"loose": 1}}]}, "/interventions/0/freeze/loose", "'lose'"),
        (
            {"interventions": [{"time": 0, "parameters": {"k": -1}}]},
            "/interventions/0/parameters",
            "negative",
        ),
    ],
)
def test_bad_requests(client, fields, where, cause):
    body = {"initial": {"S": 1}, "times": [1]} | fields
    assert cause in refusal(client, "jobs/ode", birth_death(2, "k", parameters={"k": 1}), **body)[where]
