"""The start of a loose space and its interventions, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.core.space.loose_runs import (
    assert_mean,
    assert_shares,
    cells,
    each_method,
    loose,
    map_steps,
)
from tests.models import birth_death, model, staged

STILL = model(("S ->", 0))
DYING = model(("S ->", "k", "lose"), parameters={"k": 0})
LEFT = {"centre": 249, "radius": 249.5}


def halves(result, output=-1):
    """Of a ring of 1,000: the sites of `LEFT`, and the others."""
    return np.split(cells(result)[output, 0], [499])


def test_a_steady_start_with_few_cells_in_a_site_keeps_the_density():
    result = loose(birth_death("2/(1 + rho/1.3)", 1), "sheet", (50, 40), times=[0])
    assert result.clones.founders == 2600
    assert set(cells(result).ravel()) == {1, 2}
    assert_mean(cells(result)[0, :10], 1.3)
    assert len(np.unique(result.maps.clones)) == 2000


def test_a_wound_empties_its_region_and_heals_from_the_edge():
    wound = [{"time": 1, "scale": {"S": 0}, "region": {"centre": (1, 12), "radius": 5}}]
    fields = {"moves": {"S": 0.5}, "times": [1, 2, 25], "interventions": wound}
    result = loose(birth_death("2/(1 + rho/20)", 1), "sheet", (20, 16), **fields)
    steps = map_steps(20, 16)[12 * 20 + 1]
    fresh, soon, healed = cells(result).reshape(3, -1)
    assert ((fresh == 0) == (steps <= 5)).all()
    assert soon[steps == 5].mean() > 2 > 10 * soon[steps <= 2].mean()
    assert healed[steps <= 3].mean() == pytest.approx(healed[steps > 5].mean(), rel=0.25)


@pytest.mark.parametrize("factor", [0.3, 2.25])
def test_a_scale_takes_each_cell_by_chance_and_keeps_its_clone(factor):
    result = loose(
        STILL, "ring", 1000, initial={"S": 4}, times=[1], interventions=[{"time": 1, "scale": {"S": factor}}]
    )
    whole, extra = int(factor), factor % 1
    assert_shares(
        np.bincount(cells(result).ravel() - 4 * whole) / 1000, stats.binom.pmf(range(5), 4, extra), 1000
    )
    assert_shares(result.clones.probabilities[0][whole : whole + 2], [1 - extra, extra], 4000)


def test_a_set_keeps_the_cells_that_it_can_and_supplies_no_clone():
    steps = [
        {"time": 1, "set": {"S": 1}, "region": LEFT},
        {"time": 2, "set": {"S": 6}},
        {"time": 3, "add": {"S": 1}},
    ]
    result = loose(STILL, "ring", 1000, initial={"S": 4}, times=[1, 2, 3], interventions=steps)
    assert result.mean["S"] == [499 + 4 * 501, 6000, 7000]
    assert result.clones.surviving == [(499 + 4 * 501) / 4000] * 3
    assert result.clones.mean_size == [1, 1, 1]
    assert_shares(np.bincount(np.array(result.maps.clones)[0, 0, :499] % 4) / 499, [0.25] * 4, 499)


def test_cells_of_an_influx_have_no_clone():
    result = loose(model(("-> S", 2)), "ring", 1000, initial={}, volume=1.5, times=[1])
    assert_mean(cells(result), 3, 3)
    assert result.clones.founders == 0
    assert (np.array(result.maps.clones) == -1).all()


def test_a_graft_at_the_start_founds_clones_and_may_be_mutant():
    graft = {"time": 0, "every": 1, "add": {"S": 2}, "region": LEFT}
    fields = {"mutant": {"parameters": {"k": 1e3}}, "mutant_share": 0.5, "interventions": [graft]}
    result = loose(DYING, "ring", 1000, initial={}, times=[0, 1.5], **fields)
    assert result.clones.founders == 998
    assert result.mean["S"] == [998, 499 + 998]
    assert result.mutant_share == [0.5, 0]


def test_a_formula_sees_what_the_site_senses_and_is_rounded_at_random():
    steps = [{"time": 1, "scale": {"S": 0}, "region": LEFT}, {"time": 2, "add": {"D": "S/8"}}]
    written = staged(model(("S -> D", 0), ("D ->", 0, "shed")), shed=3)
    result = loose(
        written, "ring", 1000, reach=1, initial={"S": 24}, volume=2, times=[2], interventions=steps
    )
    assert cells(result, "D")[0, 0, 497:501].tolist() == [0, 1, 2, 3]
    steps[1]["add"]["D"] = "0.15 + S"
    assert_mean(
        cells(loose(written, "ring", 1000, initial={}, volume=2, times=[2], interventions=steps), "D"), 0.3
    )


@each_method
def test_parameters_hold_in_their_region_for_their_duration():
    steps = [
        {"time": 0, "every": 2, "duration": 0.5, "parameters": {"k": 0.4}},
        {"time": 0.25, "duration": 1, "parameters": {"k": 1}, "region": LEFT},
        {"time": 2.25, "parameters": {"k": 0.1}, "region": LEFT},
    ]
    inside, outside = halves(loose(DYING, "ring", 1000, initial={"S": 20}, times=[3], interventions=steps))
    assert_mean(inside / 20, np.exp(-0.1 - 1 - 0.1 - 0.075))
    assert_mean(outside / 20, np.exp(-0.4))


@each_method
@pytest.mark.parametrize("name", ["lose", "crowding"])
def test_a_freeze_holds_each_sites_own_value(name):
    written = model(("S ->", "crowding", "lose"), definitions={"crowding": "k*S"}, parameters={"k": 0.02})
    steps = [{"time": 0, "add": {"S": 20}, "region": LEFT}, {"time": 0, "freeze": {name: 2}}]
    fields = {"initial": {"S": 10}, "times": [1], "interventions": steps}
    inside, outside = halves(loose(written, "ring", 1000, **fields))
    assert_mean(inside / 30, np.exp(-1.2))
    assert_mean(outside / 10, np.exp(-0.4))
    result = loose(written, "ring", 1000, mutant={"parameters": {"k": 0.04}}, mutant_share=1, **fields)
    assert_mean(halves(result)[1] / 10, np.exp(-0.8))


def test_a_freeze_ends_and_takes_the_value_that_no_passing_one_has_changed():
    steps = [
        {"time": 0, "parameters": {"k": 0.5}},
        {"time": 0, "duration": 2, "freeze": {"lose": 0}},
        {"time": 1, "duration": 0.5, "freeze": {"lose": 3}, "region": LEFT},
    ]
    inside, outside = halves(loose(DYING, "ring", 1000, initial={"S": 20}, times=[3], interventions=steps))
    assert_mean(inside / 20, np.exp(-0.75 - 0.5))
    assert_mean(outside / 20, np.exp(-0.5))


def test_a_mutant_keeps_its_own_value_of_a_parameter():
    fields = {"mutant": {"parameters": {"k": 0}}, "mutant_share": 0.1, "initial": {"S": 1}}
    result = loose(
        DYING, "ring", 100, times=[1], interventions=[{"time": 0, "parameters": {"k": 1e3}}], **fields
    )
    assert result.mean["S"] == [10]
    assert result.mutant_share == [1]


@each_method
def test_a_trigger_acts_at_the_event_that_takes_the_whole_tissue_across():
    """The 21st of 60 deaths, at the rate 1 each, comes after the sum of 1/n on average."""
    steps = [{"time": 0, "parameters": {"k": 1}}, {"when": "S < 1", "parameters": {"k": 0}}]
    result = loose(DYING, "ring", 20, initial={"S": 3}, volume=2, times=[9], runs=60, interventions=steps)
    assert (result.mean["S"], result.sd["S"]) == ([39], [0])
    waits = 1 / np.arange(40, 61)
    assert_mean([result.fired[0].first_time.mean], waits.sum(), (waits**2).sum() / 60)


def test_triggers_sleep_watch_and_end():
    steps = [
        {"when": "S > 1", "after": 1, "duration": 0.5, "parameters": {"k": 2}, "region": LEFT},
        {"when": "t > 2"},
        {"when": "S > 1", "at_start": True, "scale": {"S": 2}},
        {"when": "S > 1"},
    ]
    result = loose(DYING, "ring", 1000, initial={"S": 10}, times=[1, 3], interventions=steps)
    assert result.mean["S"][0] == 20_000
    assert_mean(halves(result)[0] / 20, np.exp(-1))
    assert (halves(result)[1] == 20).all()
    assert [own.first_time and own.first_time.mean for own in result.fired] == pytest.approx([1, 2, 0, None])
