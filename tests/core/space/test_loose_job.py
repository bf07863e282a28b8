"""What a loose space refuses, how its runs end early, and how they go on after a crash."""

import re
import threading

import numpy as np
import pytest

from core.budget import Budget
from core.errors import Cancelled, ComputationFailed, LimitExceeded
from core.model.resolve import resolve
from core.space.job import SPACE
from core.space.loose.engine import LooseEngine
from core.space.loose.layout import Method
from schemas.faults import InvalidInput
from schemas.limits import Limits
from tests.core.space.loose_runs import (
    assert_mean,
    cells,
    each_method,
    loose,
    request_of,
    steered,
)
from tests.models import birth_death, model, tissue_of
from tests.resuming import run_with_saves

CROWDED = birth_death("2/(1 + rho/K)", 1, parameters={"K": 10})
HERE = {"centre": 3, "radius": 1}


def limited(written, *space, limits, **fields):
    request = request_of(written, *space, **fields)
    return SPACE.run(resolve(request.model, Limits(**limits)), request)


@pytest.mark.parametrize(
    ("fields", "where", "words"),
    [
        ({"moves": {"X": 1}}, "/space/moves/X", "Unknown state"),
        ({"initial": {"S": 0.3}}, "/initial/S", "whole cells"),
        ({"interventions": [{"time": 1, "add": {"S": 1.5}}]}, "/interventions/0/add/S", "whole cells"),
        ({"initial": {"S": 1e9}}, "/initial", "MAX_SPACE_CELLS"),
        ({"volume": 1e300}, "/volume", "MAX_SPACE_CELLS"),
        ({"interventions": [{"time": 0, "add": {"S": 1e9}}]}, "/interventions", "MAX_SPACE_CELLS"),
        ({"volume": 1e-4}, "/volume", "Raise `volume`"),
        ({"max_events": 10**12}, "/max_events", "MAX_EVENTS"),
        ({"times": [1e8], "runs": 10_000}, "/runs", "MAX_JOB_EVENTS"),
        ({"initial": {}, "mutant_share": 0.5}, "/initial", "there are none"),
        ({"mutant": {"parameters": {"k": 1}}}, "/mutant/parameters/k", "Unknown parameter"),
        (
            {"interventions": [{"time": 1, "parameters": {"K": 1}, "region": HERE}, {"when": "S > K"}]},
            "/interventions/1/when",
            "no one value",
        ),
    ],
)
def test_what_cannot_work_is_refused(fields, where, words):
    with pytest.raises(InvalidInput) as caught:
        loose(CROWDED, "ring", 10, **{"times": [1]} | fields)
    (fault,) = caught.value.faults
    assert fault.pointer == where
    assert words in fault.detail


def test_a_mutants_freeze_is_refused_where_no_steady_state_gives_the_rate():
    fields = {"initial": {"S": 3}, "times": [1], "mutant": {"freeze": {"divide": 2}}}
    with pytest.raises(InvalidInput, match=r"holds a rate at its steady value\. The model has no stable"):
        loose(birth_death("2/(1 + rho)", 3), "ring", 5, **fields)


def test_too_many_states_for_the_sites_are_refused():
    with pytest.raises(InvalidInput, match="needs room for"):
        limited(CROWDED, "ring", 100, initial={}, times=[1], limits={"max_space_cells": 150})


@each_method
@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("1e-9*(1 - rho/2.5)", r"is negative \(-2e-10\) at t = 0\.\d+, in site \d+, which senses S = 3\."),
        ("1e-9*(0.5 - t)", r"is negative \(.*\) at t = 0\.5,"),
        ("1e-9*sqrt(0.5 - t)", r"is undefined at t = 0\.5,"),
        ("1e-9/abs(rho - 3)", r"is too large to simulate \(inf\)"),
        ("1e-9*((t - 0.5)^2 - 1e-12)", r"is negative \(.*\) at t = 0\.49999"),
    ],
)
def test_a_rate_that_is_not_valid_fails_the_run_however_rare_its_event(rate, words):
    with pytest.raises(ComputationFailed, match=f"The rate of .divide. {words}"):
        loose(birth_death(rate, 0), "ring", 50, initial={"S": 1}, moves={"S": 3}, times=[5])


@each_method
@pytest.mark.parametrize(
    ("rate", "integral"), [("t^2 - 2*t + 1", 2 / 3), ("0.3 - 0.1*M + t/2", 1), ("1 - t/2", 1), ("1/S*S/2", 1)]
)
def test_a_rate_that_is_valid_runs_though_bounds_cannot_prove_it(rate, integral):
    written = model(("S ->", rate), states=["S", "M"])
    result = loose(written, "ring", 4, initial={"S": 500, "M": 3}, times=[2])
    assert_mean([result.mean["S"][0] / 2000], chance := np.exp(-integral), chance * (1 - chance) / 2000)


def test_a_rate_matters_only_where_its_cells_are():
    written = model(("S ->", "1 - M"), states=["S", "M"])
    marker = [{"time": 0, "set": {"S": 0, "M": 2}, "region": HERE}]
    fields = {"initial": {"S": 50}, "times": [1], "interventions": marker}
    assert_mean(np.delete(cells(loose(written, "ring", 40, **fields)), [2, 3, 4]) / 50, np.exp(-1))
    with pytest.raises(ComputationFailed, match=r"in site [24], which senses S = 1, M = 2"):
        loose(written, "ring", 40, moves={"S": 1}, **fields)


def test_a_failure_names_the_site_as_a_region_would_and_the_mutant():
    written = model(("S ->", "k*M"), states=["S", "M"], parameters={"k": 0})
    marker = [{"time": 1, "add": {"M": 1}, "region": {"centre": (0, 5), "radius": 0}}]
    fields = {"mutant": {"parameters": {"k": -1}}, "mutant_share": 1, "interventions": marker}
    with pytest.raises(ComputationFailed, match=re.escape("for a mutant cell at t = 1, in site [0, 5]")):
        loose(written, "sheet", (6, 8), initial={"S": 1}, times=[2], **fields)


def test_a_movement_too_fast_to_simulate_is_named():
    with pytest.raises(ComputationFailed, match="The rate of 'moves' is too large"):
        loose(CROWDED, "ring", 5, moves={"S": 1e300}, times=[1])


def test_a_bad_amount_and_an_endless_trigger_fail_the_run():
    with pytest.raises(ComputationFailed, match="S in `add` of intervention 0 is -1 at t = 0, in site 0"):
        loose(CROWDED, "ring", 5, times=[1], interventions=[{"time": 0, "add": {"S": "9 - S"}}])
    steps = [{"when": "S > 5", "at_start": True, "set": {"S": 0}}, {"when": "S < 5", "set": {"S": 9}}]
    with pytest.raises(LimitExceeded, match="fires without end"):
        limited(CROWDED, "ring", 5, times=[1], interventions=steps, limits={"max_firings": 10})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "passed 20,000 cells"),
        ({"max_events": 3000}, "after 3,000 events"),
        ({"interventions": [{"time": 2, "scale": {"S": 1e300}}]}, "at t = 2, when it passed 20,000 cells"),
        ({"interventions": [{"time": 2, "set": {"S": "1e200*S"}}]}, "at t = 2, when it passed 20,000 cells"),
    ],
)
def test_a_tissue_that_runs_away_is_stopped_and_earlier_times_stand(fields, words):
    common = {"initial": {"S": 10}, "times": [1, 100], "limits": {"max_space_cells": 20_000}}
    result = limited(birth_death(2, 1), "ring", 10, **common | fields)
    assert result.outcome == "budget_exceeded"
    assert result.mean["S"][1] is None
    assert_mean(result.mean["S"][:1], 100 * np.e, 300 * np.e * (np.e - 1))
    assert any(words in warning for warning in result.warnings)


def test_a_rate_that_is_high_in_few_sites_is_taken_by_site(monkeypatch):
    """One ceiling would try 10^6 candidates for each cell and unit of time."""
    engines, start = [], LooseEngine.start
    monkeypatch.setattr(LooseEngine, "start", lambda own, *given: (engines.append(own), start(own, *given)))
    result = loose(
        birth_death(1, "if(S > 3, 1e6, 0.5)"), "ring", 500, initial={"S": 2}, moves={"S": 1}, times=[5]
    )
    assert cells(result).max() == 3
    assert engines[0]._pace["work"][0] < 100 * result.events


@steered("switching")
def test_the_methods_take_turns_where_the_tests_steer_them_to(monkeypatch):
    seen, advance = set(), LooseEngine.advance
    monkeypatch.setattr(
        LooseEngine,
        "advance",
        lambda own, output: (seen.add(own._pace["method"][0]), advance(own, output))[1],
    )
    loose(CROWDED, "ring", 4, reach=1, times={"end": 20, "points": 200})
    assert seen == set(Method)


@steered("by cell", "by site", "switching")
def test_a_chunk_goes_on_from_any_save_to_the_same_bits():
    steps = [
        {"time": 0, "add": {"S": 2}, "region": HERE},
        {"time": 0.3, "duration": 1, "freeze": {"divide": 2}, "region": HERE},
        {"when": "S > 4", "once": True, "duration": 0.4, "parameters": {"K": 2}, "scale": {"S": 0.9}},
    ]
    written = birth_death("(3 + sin(t))/(1 + rho/K)", 1, parameters={"K": 10})
    fields = {"initial": {"S": 1}, "mutant": {"parameters": {"K": 20}}, "mutant_share": 0.2, "runs": 2}
    request = request_of(
        written, "ring", 30, reach=1, moves={"S": 1}, times=[1, 2], interventions=steps, **fields
    )
    tissue = tissue_of(written)
    plan = SPACE.plan(tissue, request)
    whole, states = run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0))
    assert whole == SPACE.run_chunk(tissue, request, plan, 0)
    assert len(states) > 12
    for state in states[: len(states) // 2 + 2 : 2]:
        assert run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0), state)[0] == whole


def test_a_save_keeps_a_box_that_is_fitted_only_now_and_then():
    written = birth_death(1, "rho")
    tissue, request = (
        tissue_of(written),
        request_of(written, "ring", 5000, reach=1, times=[0.01, 0.02], frames=0),
    )
    plan = SPACE.plan(tissue, request)
    whole, states = run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0))
    assert run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0), states[-1])[0] == whole


@each_method
def test_a_long_stretch_pauses_to_be_saved(method):
    request = request_of(CROWDED, "sheet", (30, 30), reach=12, times=[{"by cell": 4, "by site": 0.2}[method]])
    tissue = tissue_of(CROWDED)
    plan = SPACE.plan(tissue, request)
    whole, states = run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0))
    assert len(states) > 1
    assert run_with_saves(lambda: SPACE.run_chunk(tissue, request, plan, 0), states[-1])[0] == whole


def test_a_run_reports_progress_and_is_cancelled():
    budget = Budget()

    def cancel_once_under_way():
        while not budget.progress[0]:
            threading.Event().wait(0.001)
        budget.cancel()

    threading.Thread(target=cancel_once_under_way, daemon=True).start()
    with budget.entered(), pytest.raises(Cancelled):
        loose(CROWDED, "sheet", (30, 30), reach=1, moves={"S": 1}, times=[1e6])
    assert 0 < budget.progress[0] < 0.1


def test_a_seed_gives_its_runs_in_any_chunks():
    tissue, request = (
        tissue_of(CROWDED),
        request_of(CROWDED, "ring", 9, reach=1, times=[3], runs=4, mutant_share=0.3),
    )
    whole, plan = SPACE.run(tissue, request), SPACE.plan(tissue, request).model_copy(update={"chunks": 4})
    parted = SPACE.combine(
        tissue, request, plan, (SPACE.run_chunk(tissue, request, plan, i) for i in range(4))
    )
    assert (parted.events, parted.maps) == (whole.events, whole.maps)
    assert whole.sd["S"][0] > 0
    assert loose(CROWDED, "ring", 9, reach=1, times=[3], seed=2, mutant_share=0.3).maps != whole.maps
