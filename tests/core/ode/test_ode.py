import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from tests.calls import answer, refusal, result_of
from tests.core.jobs import computed
from tests.models import EXPECTED, birth_death, model


def ode(written, **fields):
    return computed("ode", written, **fields)


@pytest.mark.parametrize(("factors", "name"), [((0.8, 0.75, 0.85), "minus"), ((1.5, 1.1, 1.2), "plus")])
def test_the_papers_perturbations(run_job, factors, name):
    expected = EXPECTED["three-state"]
    densities = expected["steady_states"][0]["densities"]
    initial = {state: factor * x for (state, x), factor in zip(densities.items(), factors, strict=True)}
    result = result_of(run_job, "ode", "three-state", initial=initial, times=expected["times"])
    assert result["total"] == pytest.approx(expected[f"total_from_P_{name}"], rel=1e-7)
    mu = np.array(result["mu"][0]["values"])
    assert (np.sign(mu) == (1 if name == "minus" else -1)).all()
    assert abs(mu[-1]) < 1e-3


def test_the_papers_homeostatic_run():
    result = ode("three-state", initial="steady", times={"end": 50, "points": 6})
    assert result["total"] == pytest.approx([1.001101812] * 6, rel=1e-8)
    assert result["mu"][0]["values"] == pytest.approx([0] * 6, abs=1e-8)


def test_stopping_the_influx():
    expected = EXPECTED["committed"]
    stop = {"time": 0, "freeze": {"u1": 0, "u2": 0, "u3": 0}}
    result = ode("committed", initial="steady", times=expected["times"], interventions=[stop])
    assert result["total"] == pytest.approx(expected["total_after_stop"], rel=1e-7)


def test_the_limit_cycle():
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
        ("if(t > 500, if(t < 500.01, 100*S, 0), 0)", [1000], [1 / 2]),
        ("if(mod(t + 1, 24) < 0.01, 100*S, 0)", [100], [1 / 5]),
        ("max(0, min(S*(t - 500), S*(502 - t)))", [1000], [1 / 2]),
        ("if(sin(t) > 0.9999, 10, 0)", [20 * math.pi], [math.exp(-200 * math.acos(0.9999))]),
        ("if(mod(t, 24) < 0.01, 10, 0)", [23, 240], np.exp([-0.1, -1])),
        ("if(mod(floor(t), 7) < 5, 0.1, 0)", [28], [math.exp(-2)]),
        ("0.1*floor(t) + 0.1*ceil(t)", [3], [math.exp(-0.9)]),
        ("1 - cos(t)", [20], [math.exp(math.sin(20) - 20)]),
        ("1 + sin(t - 1.5708)", [1], [math.exp(math.cos(0.5708) - math.cos(1.5708) - 1)]),
        ("2*t^3/(1 + t^4)", [100], [(1 + 100**4) ** -0.5]),
        # The integral of t^2/(1 + t^2) is t - atan(t), and that of 1/(2 + sin(t)) over a period 2 pi/sqrt(3).
        ("0.001*t^2/(1 + t^2)", [1000], [math.exp(0.001 * math.atan(1000) - 1)]),
        ("(1 + sin(t))/(2 + sin(t))", [2 * math.pi], [math.exp(2 * math.pi * (3**-0.5 - 1))]),
    ],
)
def test_survival(lose, times, survival):
    result = ode(birth_death(0, lose), initial={"S": 1}, times=times)
    assert result["times"] == times
    assert result["densities"]["S"] == pytest.approx(survival, rel=1e-6, abs=0)


def test_a_remnant_regrows_exactly():
    result = ode(birth_death("if(t < 200, 0, 2)", 1), initial={"S": 1}, times=[400])
    assert result["total"] == pytest.approx([1], rel=1e-5)


@pytest.mark.parametrize("back", [0, 1e-9])
def test_a_mutant_of_several_rare_hits_grows_on_time(back):
    hits = [(f"{before} -> {before} + {after}", 1e-7) for before, after in ("AB", "BC", "CD")]
    written = model(*hits, ("D -> D + D", 1), ("D -> A", back))
    # C is 1e-14 t^2/2, and the integral of t^2/2 exp(-t) is 1.
    result = ode(written, initial={"A": 1}, times=[45])
    assert result["densities"]["D"] == pytest.approx([1e-21 * math.exp(45)], rel=1e-3 if back else 1e-6)


@pytest.mark.parametrize("clock", [1, 1e-6, 1e6])
def test_a_density_switches_on_the_inflow_of_an_empty_state(clock):
    written = model(("-> X", clock), ("X ->", 1), ("-> Z", f"if(X >= {clock / 2}, 1, 0)"), ("Z ->", 1))
    result = ode(written, initial={}, times=[0.5, 2])
    assert result["densities"]["Z"] == pytest.approx([0, 1 - 2 * math.exp(-2)], rel=1e-7, abs=0)


def test_an_inflow_that_rises_from_rounding():
    written = model(("X ->", 0), ("-> X", 1), ("-> Z", "1 + tanh((X - 20)/0.01)"), ("Z ->", 0))
    result = ode(written, initial={"Z": 1e-200}, times=[21])
    assert result["densities"]["Z"] == pytest.approx([2], rel=1e-7)
    assert result["steps"] < 20_000


def test_a_loss_that_outruns_the_inflow_of_an_empty_state_is_named(run_job):
    written = model(("-> S", 1), ("S ->", "if(S == 0, 0, 2/S)", "harvest"), ("A ->", 0))
    job = run_job("ode", {"model": written, "initial": {"S": 1, "A": 1}, "times": [10]})
    assert "'harvest' switches back and forth at t = 1" in job["error"]


@pytest.mark.parametrize("influx", ["100/(1 + S/50)", "100*exp(-S)", "100*exp(-t)"])
def test_an_answer_does_not_depend_on_later_outputs(influx):
    written = model(("-> S", influx))
    exact = {"100/(1 + S/50)": 200, "100*exp(-S)": math.log(601), "100*exp(-t)": 100 - 100 * math.exp(-6)}
    for times in ([6], [6, 1e12]):
        assert ode(written, initial={}, times=times)["total"][0] == pytest.approx(exact[influx], rel=1e-8)


@pytest.mark.parametrize("start", [0, 1000])
def test_a_long_chain_that_starts_empty(start):
    written = model(*((f"X{k} -> X{k + 1}", 1) for k in range(100)))
    result = ode(written, initial={}, times=[start + 40], interventions=[{"time": start, "add": {"X0": 1}}])
    reached = [result["densities"][f"X{k}"][0] for k in range(100)]
    assert reached == pytest.approx(poisson.pmf(range(100), 40), rel=1e-8, abs=0)
    assert result["steps"] < 200


def test_many_states_that_feel_their_total():
    ring = [(f"X{k} -> X{(k + 1) % 40}", 1e4) for k in range(40)]
    written = model(*ring, *((f"X{k} -> X{k} + X{k}", "1 - rho") for k in range(40)))
    result = ode(written, initial={"X0": 0.01}, times=[5, 1e6])
    assert result["total"] == pytest.approx([1 / (1 + 99 * math.exp(-5)), 1], rel=1e-8)
    assert result["steps"] < 2000


def test_a_fast_state_is_right_between_the_steps():
    times = np.linspace(1, 20, 50)
    result = ode(model(("-> A", "1e7*(2 + sin(t))"), ("A ->", 1e7)), initial={"A": 2}, times=times.tolist())
    assert result["total"] == pytest.approx(2 + np.sin(times) - 1e-7 * np.cos(times), rel=1e-8)


@pytest.mark.parametrize(
    ("influx", "gained"), [("sqrt(t)", 18), ("max(0, X - 5)", 8), ("if(X > 0, 1, 0)", 9)]
)
def test_an_empty_state_whose_inflow_starts_abruptly(influx, gained):
    result = ode(model(("-> X", 1), ("-> Z", influx)), initial={}, times=[9])
    assert result["densities"]["Z"] == pytest.approx([gained], rel=1e-8)
    assert result["steps"] < 2000


@pytest.mark.parametrize("rtol", [1e-2, 1e-6, 1e-13])
def test_the_error_follows_rtol(rtol):
    times = np.linspace(0, 20, 41)
    result = ode(birth_death(1, "S"), initial={"S": 1e-3}, times=times.tolist(), rtol=rtol)
    assert result["total"] == pytest.approx(1 / (1 + 999 * np.exp(-times)), rel=10 * rtol, abs=0)


def test_stiffness():
    result = ode(model(("A -> B", 1e9), ("B -> A", 1e9), ("B ->", 1e-3)), initial={"A": 1}, times=[2000])
    assert result["total"] == pytest.approx([math.exp(-1)], rel=1e-6)
    assert result["steps"] < 5000


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_any_scale_of_density(scale):
    result = ode(model(("-> S", scale), ("S ->", 1)), initial={}, times=[1])
    assert result["total"] == pytest.approx([scale * (1 - math.exp(-1))], rel=1e-7, abs=0)


def test_interventions_act_before_their_times_output():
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


def test_the_parts_of_an_intervention_act_in_their_order():
    steps = [{"time": 1, "add": {"S": 4}}, {"time": 2, "add": {"S": 1}, "scale": {"S": 3}, "set": {"S": 2}}]
    result = ode(birth_death(0, 1), initial={"S": 1}, times=[1, 2], interventions=steps)
    assert result["total"] == pytest.approx([4 + 1 / math.e, 7])


def test_a_grid_meets_an_intervention_at_a_decimal_time():
    step = {"time": 0.9, "set": {"S": 5}}
    result = ode(birth_death(0, 0), initial={}, times={"end": 3, "points": 11}, interventions=[step])
    assert result["total"] == [0] * 3 + [5] * 8


def test_a_freeze_holds_the_rate_of_its_moment_through_later_changes():
    steps = [{"time": 1, "freeze": {"lose": 2}}, {"time": 2, "parameters": {"k": 100}}]
    result = ode(birth_death(0, "k*t", parameters={"k": 1}), initial={"S": 1}, times=[3], interventions=steps)
    assert result["total"] == pytest.approx([math.exp(-0.5 - 2 * 2)], rel=1e-7)


def test_exponential_growth_is_finite_or_diverged():
    result = ode(birth_death(2, 1), initial={"S": 100}, times=[100, 1000])
    assert result["total"] == [pytest.approx(100 * math.exp(100), rel=1e-6), None]
    assert result["outcome"] == "diverged"


def test_blow_up_in_finite_time():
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


def test_a_negative_rate_is_used_as_written():
    result = ode(model(("A -> A + B", "1 - t")), initial={"A": 1}, times=[4])
    assert result["densities"]["B"] == pytest.approx([-4])
    assert "below 0" in result["warnings"][0]


def test_a_chunk_that_goes_through_json_keeps_the_ranks_of_its_warnings(run_job):
    """It does from Python and the command, but not in a server."""
    written = model(("A -> A + B", "1 - t"), definitions={"crowd": "rho"})
    fields = {"initial": {"A": 1}, "times": [4]}
    served, local = result_of(run_job, "ode", written, **fields), ode(written, **fields)
    assert (local["warnings"], local["notes"]) == (served["warnings"], served["notes"])
    assert ("below 0" in local["warnings"][0], len(local["notes"])) == (True, 1)


def test_a_negative_density_acts_on_other_rates_as_written():
    result = ode(model(("A -> A + B", "1 - t"), ("A -> A + C", "B")), initial={"A": 1}, times=[4])
    assert result["densities"]["C"] == pytest.approx([4**2 / 2 - 4**3 / 6])


def test_the_models_initial_is_the_default():
    assert ode(birth_death(0, 0, initial={"S": 0.29}), times=[1])["total"] == [0.29]


def test_choosing_a_steady_state(client):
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
        ({"times": 10}, "/times", '{"end": 10}'),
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


@pytest.mark.parametrize("size", [1e5, 1e7, 1e9])
def test_a_stiff_start_far_from_balance(size):
    written = model(
        ("A -> B", "237 * (rho/4790)^2"), ("B -> A", 2.21e6), ("A -> A + A", "252 * (1 - min(rho/28800, 1))"),
        ("A ->", 83.1), ("B -> B + B", "90 / (1 + (rho/37900)^2)"),
    )  # fmt: skip

    def velocity(_, x):
        a, b, rho = *x, x.sum()
        switching = 237 * (rho / 4790) ** 2 * a - 2.21e6 * b
        return [
            (252 * max(1 - rho / 28800, 0) - 83.1) * a - switching,
            90 * b / (1 + (rho / 37900) ** 2) + switching,
        ]

    start = [1.0366 * size, 0.7019 * size]
    expected = solve_ivp(velocity, (0, 1), start, method="LSODA", rtol=1e-9, atol=1e-6).y[:, -1]
    result = ode(written, initial=dict(zip("AB", start, strict=True)), times=[1])
    assert [result["densities"][state][0] for state in "AB"] == pytest.approx(expected, rel=1e-5)
