"""Molecules that follow their ODE between the cells' events, against closed forms and plain simulations."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from core.clones.simulated import CLONES
from core.errors import ComputationFailed
from core.experiments.mutation import MUTATION
from schemas.clones import ClonesRequest
from schemas.faults import InvalidInput
from schemas.mutation import MutationRequest
from tests.core.stochastic.ensembles import assert_fraction, assert_mean, gillespie
from tests.core.stochastic.test_exactness import LEAST_P
from tests.models import SIGNALLED, model, staged, tissue_of, with_molecules

# The manual's bound on the relative error of a molecule, for each e-fold of its change.
ERROR = 3e-4
POISONED = with_molecules(model(("S -> S + c", 1), ("S ->", "c", "die")), "c")
DRUG = with_molecules(model(("c ->", "k", "clear"), states=["S", "c"], parameters={"k": 1}), "c")


def continuous(written, initial, times, runs=1, **fields):
    return gillespie(written, initial, times, continuous=True, runs=runs, **fields)


def regulated(pace):
    """The factor c follows the density of the cells at this pace, and slows their division."""
    processes = (
        ("S -> S + S", "2/(1 + c^2)", "divide"),
        ("S ->", 1, "lose"),
        ("S -> S + c", pace),
        ("c ->", pace),
    )
    return with_molecules(model(*processes), "c")


def regulated_by_hand(pace, volume, cells, end, runs):
    """Exact: each cell has candidates at the rate 3, and between them c relaxes in closed form."""
    generator, cells, c, time = np.random.default_rng(1), np.full(runs, cells), np.zeros(runs), np.zeros(runs)
    while (time < end).any():
        later = np.minimum(time + generator.exponential(size=runs) / (3 * cells + 1e-300), end)
        c, time = cells / volume + (c - cells / volume) * np.exp(pace * (time - later)), later
        level = 3 * generator.random(runs)
        cells = cells + (time < end) * ((level < 2 / (1 + c**2)).astype(int) - (level > 2))
    return cells, c * volume


def last(result, name):
    return np.array([path[name][-1] for path in result.trajectories])


class TestClosedForms:
    def test_a_cell_that_is_killed_by_what_it_secretes(self, method):
        result = continuous(POISONED, {"S": 1}, [0.5, 1, 2], runs=3000)
        for time, alive in zip(result.times, result.mean["S"], strict=True):
            assert_fraction(alive, math.exp(-(time**2) / 2), 3000)

    def test_its_molecule_stops_at_the_moment_of_its_death(self):
        result = continuous(POISONED, {"S": 1}, [9], runs=3000, keep=3000)
        assert stats.kstest(last(result, "c"), "rayleigh").pvalue > LEAST_P
        assert (result.events, result.continuous, result.approximate) == (3000, True, False)

    @pytest.mark.parametrize("tolerance", [0.03, 0.003])
    @pytest.mark.parametrize("unit", [1e-12, 1, 1e20])
    def test_the_error_falls_with_the_square_of_the_tolerance_in_any_unit(self, unit, tolerance):
        times = np.array([0, 1, 4])
        result = continuous(DRUG, {"c": 0.5 * unit}, times.tolist(), tolerance=tolerance)
        errors = np.abs(np.log(np.array(result.mean["c"]) / (0.5 * unit)) + times)
        assert (errors <= ERROR * times * (tolerance / 0.03) ** 2).all()

    def test_a_staged_molecule_leaves_after_a_gamma_time(self):
        result = continuous(staged(DRUG, clear=6), {"c": 0.5}, [0.5, 1.5], synchronised=True)
        assert result.mean["c"] == pytest.approx(0.5 * stats.gamma(6).sf([3, 9]), rel=5 * ERROR)

    def test_fast_binding_keeps_its_total(self):
        written = with_molecules(model(("c -> d", 1e9), ("d -> c", 3e9), states=["S", "c", "d"]), "c", "d")
        result = continuous(written, {"c": 0.4}, [100])
        assert [*result.mean["c"], *result.mean["d"]] == pytest.approx([0.3, 0.1], rel=1e-5)

    @pytest.mark.parametrize(
        ("processes", "start", "expected"),
        [
            ([("-> c", "sqrt(c) + 1e-6")], 0, 0.25),
            ([("c -> c + c", "if(t < 0.5, 0, 40)"), ("c ->", "if(t < 0.5, 40, 0)")], 1, 1),
            ([("c -> c + c", 1e9)], 0, 0),
        ],
    )
    def test_growth_from_next_to_nothing_is_not_damped(self, processes, start, expected):
        written = with_molecules(model(*processes, states=["S", "c"]), "c")
        assert continuous(written, {"c": start}, [1]).mean["c"] == [pytest.approx(expected, rel=40 * ERROR)]

    def test_a_brief_infusion_is_not_missed(self):
        written = with_molecules(model(("-> c", "if(abs(t - 3.3) < 1e-4, 1000, 0)"), states=["S", "c"]), "c")
        assert continuous(written, {"c": 0.1}, [10]).mean["c"] == [pytest.approx(0.3, rel=5 * ERROR)]

    @pytest.mark.parametrize("cells", [3, 3000])
    def test_what_a_dying_cell_releases_comes_at_once(self, cells):
        written = with_molecules(model(("S -> c + c", 1), ("c ->", 2)), "c")
        result = continuous(written, {"S": cells}, [1], runs=1000)
        mean, square = 2 * (math.exp(-1) - math.exp(-2)), 4 * (math.exp(-1) - math.exp(-4)) / 3
        assert_mean(result, "c", cells * mean)
        assert result.sd["c"][0] ** 2 == pytest.approx(
            cells * (square - mean**2), rel=4 * math.sqrt(2 / 1000)
        )

    @pytest.mark.parametrize("stages", [1, 3])
    def test_molecules_that_make_cells_make_a_poisson_number(self, stages):
        written = staged(with_molecules(model(("c -> S", 1), ("c ->", 0, "age")), "c"), age=stages)
        result = continuous(written, {"c": 2.5}, [1], runs=2000, volume=7)
        assert result.mean["c"] == [pytest.approx(2.5 / math.e, rel=ERROR)]
        assert_fraction(result.extinct[0], math.exp(-2.5 * (1 - 1 / math.e)), 2000)

    def test_a_drug_sets_the_pace_of_staged_cells(self):
        written = staged(with_molecules(model(("S ->", "c", "die"), ("c ->", 1)), "c"), die=4)
        for cells, runs in ((5, 1000), (10**6, 5)):
            result = continuous(written, {"S": cells, "c": 1.5}, [1], runs=runs, synchronised=True)
            alive = stats.poisson(4 * 1.5 * (1 - 1 / math.e)).cdf(3)
            assert abs(result.mean["S"][0] / cells - alive) < 2 / math.sqrt(cells * runs) + ERROR


@pytest.mark.parametrize(("pace", "volume", "runs"), [(1, 6, 3000), (1e5, 6, 1000), (3, 150, 1000)])
def test_feedback_has_the_law_of_an_exact_simulation(pace, volume, runs):
    result = continuous(regulated(pace), {"S": volume // 2}, [2], runs=runs, keep=runs, volume=volume)
    cells, amounts = regulated_by_hand(pace, volume, volume // 2, 2, 5 * runs)
    assert stats.ks_2samp(last(result, "S"), cells).pvalue > LEAST_P
    assert stats.ks_2samp(last(result, "c").round(1), amounts.round(1)).pvalue > LEAST_P


@pytest.mark.parametrize("method", ["exact", "tau_leaping"])
@pytest.mark.parametrize("pace", [1, 1e6])
def test_a_large_tissue_follows_the_ode(pace, method):
    def derivatives(t, y):
        return [y[0] * (2 / (1 + y[1] ** 2) - 1), pace * (y[0] - y[1])]

    expected = solve_ivp(derivatives, (0, 3), [0.3, 0], "Radau", t_eval=[1, 3], rtol=1e-9, atol=1e-12).y
    result = continuous(regulated(pace), {"S": 3e8}, [1, 3], volume=1e9, method=method)
    assert np.array([result.mean["S"], result.mean["c"]]) / 1e9 == pytest.approx(expected, rel=1e-3)


def test_steep_feedback_through_a_fast_molecule_adds_little_noise():
    """The tissue returns at the rate 200, and the linear noise approximation gives the variance N / 200."""
    processes = ("S -> S + S", "2*hill_down(c, 1, 400)"), ("S ->", 1), ("S -> S + c", 1e6), ("c ->", 1e6)
    start, times = {"S": 20_000, "c": 20_000}, {"end": 30, "points": 2001}
    result = continuous(with_molecules(model(*processes), "c"), start, times, volume=20_000)
    assert np.std(result.mean["S"]) == pytest.approx(10, rel=0.03 + 4 / math.sqrt(2 * 2000))


def test_a_staged_tissue_rests_where_its_ode_does():
    result = continuous(SIGNALLED, "steady", [0, 10], runs=20, volume=3001)
    assert result.mean["c"][0] == pytest.approx(6002, rel=1e-9)
    assert_mean(result, "D", 3001)
    assert result.definitions["p"].mean[0] == pytest.approx(0.5, rel=1e-9)
    # Of the cells alone: S has 2 steps in unit time and volume, and D has 1.5.
    assert result.events == pytest.approx(20 * 10 * 3001 * 3.5, rel=0.03)


class TestInterventions:
    def test_doses_need_not_be_whole(self):
        steps = [
            {"time": 1, "set": {"c": 0.5}, "scale": {"c": 0.5}, "add": {"c": "c + 0.01"}},
            {"time": 2, "freeze": {"clear": 0}},
            {"time": 3, "every": 1, "add": {"c": 0.125}},
        ]
        result = continuous(DRUG, {"c": 0.3}, [1, 2.5, 4], volume=10, interventions=steps)
        dosed = 0.25 + 0.3 / math.e + 0.1
        assert result.mean["c"] == pytest.approx(
            [dosed, dosed / math.e, dosed / math.e + 0.25], rel=2 * ERROR
        )

    def test_a_trigger_fires_once_for_each_crossing(self):
        steps = [{"when": "c < 0.1", "add": {"c": 0.6}}, {"when": "c < 0.15", "add": {"S": 1}}]
        result = continuous(DRUG, {"c": 0.9}, [10], volume=3, interventions=steps)
        assert result.fired[0].first_time.mean == pytest.approx(math.log(3), abs=2 * ERROR)
        assert [entry.mean_firings for entry in result.fired] == [9, 9]

    def test_a_trigger_on_cells_sets_a_parameter_of_the_molecules(self):
        """The drug is cleared until the cell dies, so what is left is uniform."""
        written = DRUG | {"processes": [*DRUG["processes"], {"from": "S", "to": [], "rate": 1}]}
        steps = [{"when": "S < 1", "parameters": {"k": 0}}]
        result = continuous(written, {"S": 1, "c": 1}, [20], runs=1000, keep=1000, interventions=steps)
        assert stats.kstest(last(result, "c"), "uniform").pvalue > LEAST_P

    def test_a_negative_dose_fails(self):
        with pytest.raises(ComputationFailed, match="The formula for c in `add` of intervention 0 is -"):
            continuous(DRUG, {"c": 1}, [2], interventions=[{"time": 1, "add": {"c": "c - 1"}}])


@pytest.mark.parametrize(("process", "time"), [(("c -> c + c", "c"), "1"), (("-> c", "sqrt(2 - t)"), "2")])
def test_an_equation_that_blows_up_or_is_undefined_fails(process, time):
    written = with_molecules(model(process, states=["S", "c"]), "c")
    with pytest.raises(ComputationFailed, match=f"molecule c cannot be followed at t = ({time}|0.999)"):
        continuous(written, {"c": 1}, [3])


def test_without_molecules_it_changes_nothing():
    written = model(("S -> S + S", "2/(1 + rho)"), ("S ->", 1))
    plain, result = (gillespie(written, {"S": 9}, [2], continuous=flag) for flag in (False, True))
    assert (result.mean, result.continuous) == (plain.mean, False)


class TestCountedMolecules:
    def warned(self, written, initial, **fields):
        warnings = gillespie(written, initial, [10], runs=1, **fields).warnings
        return [warning for warning in warnings if "`continuous`" in warning]

    def test_few_get_a_warning(self):
        (warning,) = self.warned(regulated(1), "steady", volume=20)
        assert "about 20 molecules of c" in warning

    def test_many_get_none_though_they_start_or_end_at_none(self):
        assert not self.warned(regulated(1), {"S": 1000}, volume=1000)
        killing = with_molecules(model(("S ->", "c/1e4"), ("c ->", 3)), "c")
        assert not self.warned(killing, {"S": 10, "c": 1e4})

    def test_nor_do_those_that_nothing_feels_or_that_are_continuous(self):
        assert not self.warned(DRUG, {"c": 3})
        assert not self.warned(regulated(1), "steady", volume=20, continuous=True)

    def test_part_of_one_is_refused(self):
        with pytest.raises(InvalidInput, match="With `continuous`, a molecule need not be whole"):
            gillespie(DRUG, {"c": 0.5}, [1])


def test_a_mutant_establishes_as_predicted_where_a_factor_is_half_a_molecule():
    """The mutant divides at 2 and is lost at 1, so it establishes with the chance 1/2."""
    processes = ("S -> S + S", "b/(1 + 2000*c)"), ("S ->", 1), ("S -> S + c", 0.005), ("c ->", 10)
    written = with_molecules(model(*processes, parameters={"b": 2}), "c")
    fields = {"mutant": {"parameters": {"b": 4}}, "cells": 1000, "stop_at": 1.5, "runs": 200, "keep": 1}
    request = MutationRequest(model="", continuous=True, seed=1, **fields)
    result = MUTATION.run(tissue_of(written), request)
    assert_fraction(result.probability, 0.5, 200)
    assert (result.undecided, result.trajectories[0].total[0]) == (0, 1000)
    plan = MUTATION.plan(tissue_of(written), request.model_copy(update={"continuous": False}))
    assert ["`continuous`" in " ".join(each.warnings) for each in (plan, result)] == [True, False]


def test_a_clone_has_the_same_law_and_no_events_of_secretion():
    request = ClonesRequest(model="", start="S", times=[1], runs=4000, seed=1, continuous=True)
    result = CLONES.run(tissue_of(regulated(1000)), request)
    assert_fraction(result.survival[0], 0.5, 4000)
    assert result.events == pytest.approx(2 * 4000, rel=0.2)
