import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from core.budget import Budget
from core.errors import ComputationFailed
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.faults import InvalidInput
from schemas.gillespie import GillespieRequest
from schemas.limits import Limits
from service.examples import examples
from tests.core.stochastic.ensembles import assert_fraction, assert_mean, gillespie
from tests.core.stochastic.reference import events_of
from tests.models import birth_death, model, staged, tissue_of

LOSS = model(("S ->", 1))
STILL = model(("S ->", 0))
THREE_STATE = examples()["three-state"].model_dump(mode="json")


def faults(*arguments, **fields):
    with pytest.raises(InvalidInput) as error:
        gillespie(*arguments, **fields)
    return {fault.pointer: fault.detail for fault in error.value.faults}


class TestKnownAnswers:
    def test_a_growing_clone_dies_out_with_the_known_probability(self):
        result = gillespie(birth_death(2, 1), {"S": 1}, [1, 2, 3], runs=20_000, keep=50)
        assert_fraction(result.extinct[0], 0.3873, result.runs)
        lost = [path["S"] for path in result.trajectories if path["S"][0] == 0]
        assert lost
        assert all(path == [0, 0, 0] for path in lost)

    def test_crowding_acts_on_density_not_on_cells(self):
        result = gillespie(birth_death("2/(1 + rho)", 1), {"S": 100}, [30], volume=1000)
        assert result.mean["S"][0] == pytest.approx(1000, abs=4 * math.sqrt(2000 / 100))

    @pytest.mark.parametrize(
        ("rate", "volume", "cap"),
        [("max(0, 1 - D/10)", 1, 10), ("if(D < 0.29, 1, 0)", 100, 29), ("1 - floor(D/49)", 1, 49)],
    )
    def test_a_cap_is_met_exactly(self, method, rate, volume, cap):
        result = gillespie(model(("S -> S + D", rate)), {"S": 1}, [1000], volume=volume)
        assert (result.mean["D"], result.sd["D"]) == ([cap], [0])

    @pytest.mark.parametrize(
        ("rate", "end", "survival"),
        [
            ("t", 2, 0.1353),
            (1, 1, 0.3679),
            ("if(mod(t, 24) < 0.01, 10, 0)", 240, 0.3679),
            ("mod(t, 1.5)", 2, math.exp(-1.25)),
            ("if(mod(floor(t), 7) < 5, 0.1, 0)", 21, math.exp(-1.5)),
        ],
    )
    def test_an_output_holds_the_state_at_its_time(self, rate, end, survival):
        result = gillespie(model(("S ->", rate)), {"S": 1}, [end], runs=50_000)
        assert_fraction(result.mean["S"][0], survival, result.runs)

    def test_only_the_times_asked_for_are_reported(self):
        result = gillespie(model(("S ->", 0.1)), {"S": 100}, [10, 20, 30], runs=5000)
        assert result.times == [10, 20, 30]
        assert_mean(result, "S", 100 * np.exp([-1, -2, -3]))

    def test_the_mean_follows_the_ode_at_large_volume(self):
        events, times, volume = events_of(THREE_STATE, 1), [0.5, 1, 3], 50_000

        def velocity(t, x):
            return sum(rate * (np.array(after) - x) for rate, after in events(x))

        ode = solve_ivp(velocity, (0, 3), [0.2, 0.1, 0.1], t_eval=times, rtol=1e-9).y
        result = gillespie(THREE_STATE, {"X1": 10_000, "X2": 5000, "X3": 5000}, times, volume=volume, runs=30)
        for state, densities in zip(THREE_STATE["states"], ode, strict=True):
            assert_mean(result, state, volume * densities)

    @pytest.mark.parametrize("scale", [1e-200, 1e200])
    @pytest.mark.parametrize("rate", ["k", "2*k*(k*t)"])
    def test_any_scale_of_time(self, method, scale, rate):
        result = gillespie(model(("S ->", rate), parameters={"k": scale}), {"S": 500}, [1 / scale])
        assert_mean(result, "S", 500 / math.e)

    def test_a_model_with_no_events(self):
        result = gillespie({"states": ["S"], "processes": []}, {"S": 1000}, [0, 1e9])
        assert (result.mean, result.events) == ({"S": [1000, 1000]}, 0)


class TestStart:
    def test_parts_of_cells_are_refused_with_every_other_fault(self):
        step = {"time": 0, "set": {"S": 1e16}, "add": {"S": 0.5}}
        found = faults(LOSS, {"S": 0.3, "Z": 1}, [1], interventions=[step])
        assert set(found) == {"/initial/S", "/initial/Z", "/interventions/0/set/S", "/interventions/0/add/S"}
        assert "whole cells" in found["/initial/S"]

    def test_densities_go_to_the_nearest_cell(self):
        result = gillespie(model(("S ->", 1), initial={"S": 0.29}, volume=100), None, [0])
        assert (result.mean["S"], result.warnings) == ([29], [])
        assert gillespie(LOSS, {"S": 0.29 * 100}, [0]).mean["S"] == [29]

    def test_coarse_rounding_is_reported_and_rounding_to_nothing_refused(self):
        assert "S from 2.6 to 3" in gillespie(model(("S ->", 1), initial={"S": 2.6}), None, [0]).warnings[0]
        assert "Raise `volume`" in faults(model(("S ->", 1), initial={"S": 0.3}), None, [0])["/volume"]

    def test_steady(self):
        assert gillespie(THREE_STATE, "steady", [0], volume=1e6).total.mean == pytest.approx([1001102], abs=2)


class TestInterventions:
    def test_they_act_before_the_output_of_their_time(self):
        steps = [{"time": 0, "set": {"S": 50}}, {"time": 2, "set": {"S": 7}}]
        assert_mean(gillespie(LOSS, {"S": 1}, [0, 1, 2], interventions=steps, runs=2000), "S", [50, 18.39, 7])

    def test_a_graft_joins_the_cells_that_each_run_has(self):
        steps = [{"time": 1, "scale": {"S": 2}, "add": {"S": 30}}]
        result = gillespie(LOSS, {"S": 50}, [1, 2], interventions=steps, runs=2000)
        assert_mean(result, "S", (100 / math.e + 30) * np.exp([0, -1]))

    @pytest.mark.parametrize(("factor", "variance"), [(0, 0), (0.3, 21), (1, 0), (2, 0), (2.5, 25)])
    def test_scale_treats_each_cell_alone(self, factor, variance):
        steps = [{"time": 1, "scale": {"S": factor}}]
        result = gillespie(STILL, {"S": 100}, [1], interventions=steps, runs=5000)
        assert_mean(result, "S", 100 * factor)
        assert result.sd["S"][0] ** 2 == pytest.approx(variance, rel=4 * math.sqrt(2 / 5000))

    def test_a_parameter_switches_a_process_on_and_changes_the_definitions(self):
        written = model(("S ->", "k"), parameters={"k": 0}, definitions={"clock": "k*t"})
        steps = [{"time": 1, "parameters": {"k": 2}}]
        result = gillespie(written, {"S": 100}, [0.5, 1, 2], interventions=steps, runs=1000)
        assert_mean(result, "S", [100, 100, 100 * math.exp(-2)])
        assert result.definitions["clock"].mean == [0, 2, 4]

    def test_freeze_holds_each_run_at_its_own_rate(self, method):
        written = model(("A ->", 1), ("-> B", "100*A"))
        steps = [{"time": 1, "set": {"B": 0}, "freeze": {"->B": 0.5}}, {"time": 2, "freeze": {"->B": 3}}]
        result = gillespie(written, {"A": 1}, [1, 3], interventions=steps, runs=300, keep=300)
        made = np.array([path["B"][1] for path in result.trajectories])
        alive = np.array([path["A"][0] for path in result.trajectories], dtype=bool)
        assert not made[~alive].any()
        assert made[alive].mean() == pytest.approx(200, abs=4 * math.sqrt(200 / alive.sum()))

    def test_a_tissue_can_be_seeded_again_after_it_died_out(self):
        result = gillespie(LOSS, {"S": 1}, [50, 60], interventions=[{"time": 60, "set": {"S": 3}}])
        assert result.extinct == [1, 0]


class TestBadRates:
    @pytest.mark.parametrize(
        ("written", "cells", "words"),
        [
            (
                birth_death("exp(rho)", 1),
                1000,
                "'divide' is too large .* at t = 0, with cell counts S = 1,000",
            ),
            (birth_death("exp(rho)", 1), 10, "'divide' is too large"),
            (birth_death("5*(1 - rho/10.5)", 0), 5, r"'divide' is negative .* S = 11\. .* max\(0, \.\.\.\)"),
            (birth_death(1, "if(S == 1500, -1e-9, 0)"), 1000, "'lose' is negative .* S = 1,500"),
            (birth_death(1, "1e-9*sqrt(1500 - S)"), 1000, "'lose' is undefined .* S = 1,501"),
            (birth_death("1e-9*(1 - t)", 0), 1, "'divide' is negative .* at t = 1,"),
            (birth_death("if(abs(t - 3) < 1e-7, -1e-9, 0)", 0.1), 1000, "'divide' is negative .* at t = 3,"),
            (birth_death("1e-9*sqrt(2 - t)", 0), 1, "'divide' is undefined at t = 2,"),
            (model(("S -> P", 1), ("P ->", "1e-9*(S - 2000)")), 1000, "'P->' is negative .* S = 999, P = 1"),
        ],
    )
    def test_reaching_one_fails_however_unlikely_its_event(self, method, written, cells, words):
        with pytest.raises(ComputationFailed, match=words):
            gillespie(written, {"S": cells}, [5], runs=1, max_events=10**6)

    def test_one_that_is_negative_only_by_rounding_is_zero(self, method):
        assert 0.3 - 0.1 * 3 < 0
        assert gillespie(model(("S -> S + D", "0.3 - 0.1*D")), {"S": 500}, [100]).mean["D"] == [3]

    def test_that_of_an_empty_state_does_not_matter(self, method):
        written = model(("S ->", 1), ("P ->", "log(P) - 5"))
        assert_mean(gillespie(written, {"S": 500}, [1]), "S", 500 / math.e)


class TestBudget:
    @pytest.mark.parametrize("runs", [3, 3000])
    def test_a_runaway_population_costs_the_same_whatever_the_runs(self, runs):
        request = GillespieRequest(model="", initial={"S": 100}, times=[100], runs=runs)
        allowed = GILLESPIE.plan(tissue_of(birth_death(2, 1)), request).data["max_events"]
        assert allowed * runs == pytest.approx(2e8, rel=0.01)

    def test_a_large_honest_job_is_not_cut_short(self):
        request = GillespieRequest(model="", initial={"S": 1e7}, volume=1e7, times=[100], runs=100)
        plan = GILLESPIE.plan(tissue_of(birth_death("2/(1 + rho)", 1)), request)
        assert plan.data["max_events"] > 10 * 2e9
        assert plan.chunks > 16
        assert 1 <= plan.seconds / plan.chunks < 2

    def test_stopped_runs_are_counted_and_never_averaged_in(self, method):
        result = gillespie(birth_death(2, 1), {"S": 1}, [0, 1, 30], runs=400, keep=400, max_events=2000)
        stopped = [path for path in result.trajectories if path["S"][2] is None]
        assert (result.outcome, result.stopped_runs) == ("budget_exceeded", len(stopped))
        assert_fraction(len(stopped) / 400, 0.5, 400)
        assert result.mean["S"][1] == pytest.approx(math.e, abs=4 * result.sd["S"][1] / 20)
        assert {
            result.mean["S"][2],
            result.sd["S"][2],
            result.extinct[2],
            result.lost["S"][2],
            result.quantiles["S"]["0.5"][2],
        } == {None}
        assert "no statistics from t = 30" in result.warnings[-1]

    def test_a_run_may_use_exactly_its_events(self, method):
        enough, short = (gillespie(LOSS, {"S": 700}, [99], runs=5, max_events=most) for most in (700, 699))
        assert (enough.outcome, enough.events) == ("completed", 5 * 700)
        assert (short.stopped_runs, short.events) == (5, 5 * 699)

    def test_counts_cannot_overflow(self):
        result = gillespie(STILL, {"S": 1e15}, [0, 1], interventions=[{"time": 1, "scale": {"S": 1e300}}])
        assert (result.mean["S"], result.stopped_runs) == ([1e15, None], 100)

    @pytest.mark.parametrize(
        ("fields", "where", "limit"),
        [
            ({"runs": 10**8}, "/runs", "MAX_RUNS"),
            ({"max_events": 10**30}, "/max_events", "MAX_EVENTS"),
            ({"runs": 10**7, "keep": 10**7}, "/times", "MAX_OUTPUT_VALUES"),
            ({"runs": 10**7}, "/runs", "MAX_JOB_EVENTS"),
        ],
    )
    def test_limits_are_named(self, fields, where, limit):
        assert limit in faults(LOSS, {"S": 1e9}, [1], **fields)[where]

    def test_the_job_limit_holds_where_the_estimate_was_wrong(self):
        # The mean field stays at this unstable steady state, and about half of the runs leave it upwards.
        written = birth_death("if(S > 1, 2, 1)", 1)
        tissue = replace(tissue_of(written), limits=Limits(max_job_events=10**5))
        request = GillespieRequest(model=written, initial={"S": 1}, times=[10], seed=1)
        with pytest.raises(ComputationFailed, match="MAX_JOB_EVENTS"):
            GILLESPIE.run(tissue, request)


class TestStatistics:
    def test_they_are_those_of_the_runs_however_these_are_chunked(self):
        written = model(("A -> A + B", 1), ("B ->", 1), ("A ->", 0.5), definitions={"both": "A + B"})
        request = GillespieRequest(
            model="", initial={"A": 3}, volume=2, times=[1, 4], runs=500, keep=500, seed=3
        )
        tissue = tissue_of(written)
        results = []
        for chunks in (1, 7):
            plan = GILLESPIE.plan(tissue, request).model_copy(update={"chunks": chunks})
            with Budget().entered():
                data = [GILLESPIE.run_chunk(tissue, request, plan, chunk) for chunk in range(chunks)]
                results.append(GILLESPIE.combine(tissue, request, plan, data))
        assert results[0].trajectories == results[1].trajectories
        a, b = (np.array([path[state] for path in results[0].trajectories]) for state in "AB")
        for result in results:
            assert result.mean["B"] == pytest.approx(b.mean(axis=0))
            assert result.sd["B"] == pytest.approx(b.std(axis=0, ddof=1))
            assert result.total.sd == pytest.approx((a + b).std(axis=0, ddof=1))
            assert result.total.quantiles["0.95"] == pytest.approx(np.quantile(a + b, 0.95, axis=0))
            assert result.definitions["both"].mean == pytest.approx((a + b).mean(axis=0) / 2)
            assert result.extinct == pytest.approx((a + b == 0).mean(axis=0))

    def test_a_small_spread_survives_huge_counts(self):
        result = gillespie(model(("S ->", 4e-15)), {"S": 1e15}, [1], runs=5000)
        assert result.sd["S"][0] == pytest.approx(2, rel=4 * math.sqrt(0.57 / 5000))

    def test_quantiles_come_from_a_bounded_number_of_runs(self):
        result = gillespie(LOSS, {"S": 100}, [1], runs=20_000, quantiles=[0.1, 0.5])
        assert result.quantile_runs == 10_000
        expected = stats.binom(100, 1 / math.e).ppf([0.1, 0.5])
        assert result.quantiles["S"] == {"0.1": [expected[0]], "0.5": [expected[1]]}

    def test_one_run_has_no_spread(self):
        assert gillespie(LOSS, {"S": 5}, [1], runs=1, quantiles=[]).sd == {"S": [None]}


class TestSeeds:
    def test_a_drawn_seed_gives_the_result_again(self):
        first = gillespie(LOSS, {"S": 1000}, [1], seed=None)
        assert first.seed < 2**53
        assert gillespie(LOSS, {"S": 1000}, [1], seed=first.seed) == first

    def test_neighbouring_seeds_share_no_run(self):
        paths = [
            tuple(path["S"])
            for seed in (1, 2)
            for path in gillespie(
                LOSS, {"S": 1000}, {"end": 1, "points": 9}, keep=100, seed=seed
            ).trajectories
        ]
        assert len(set(paths)) == 200


class TestLost:
    def test_each_state_has_its_own_chance(self):
        written = staged(model(("S -> D", 1, "mature")), mature=2)
        result = gillespie(written, {"S": 3}, [0, 1], runs=2000, synchronised=True)
        stays = 3 * math.exp(-2)
        assert (result.lost["S"][0], result.lost["D"][0], result.extinct) == (0, 1, [0, 0])
        assert_fraction(result.lost["S"][1], (1 - stays) ** 3, 2000)
        assert_fraction(result.lost["D"][1], stays**3, 2000)

    def test_it_is_left_out_where_the_release_made_some_of_the_runs(self):
        tissue, request = tissue_of(LOSS), GillespieRequest(model=LOSS, initial={"S": 1}, times=[1], runs=400)
        plan = GILLESPIE.plan(tissue, request).model_copy(update={"chunks": 2, "seed": 1})
        chunks = [GILLESPIE.run_chunk(tissue, request, plan, chunk) for chunk in range(2)]
        whole = GILLESPIE.combine(tissue, request, plan, chunks)
        assert whole.lost["S"] == pytest.approx(whole.extinct)
        del chunks[0]["empty"]
        for mixed in (chunks, chunks[::-1]):
            result = GILLESPIE.combine(tissue, request, plan, mixed)
            assert (result.lost, result.extinct) == ({}, whole.extinct)
