"""A packed space against closed forms and its master equation."""

from collections import Counter

import numpy as np
import pytest
from scipy.special import ive

from core.space.packed import engine
from schemas.faults import InvalidInput
from tests.core.space.packed_runs import MasterEquation, assert_near, mutant, packed
from tests.core.stochastic.ensembles import assert_fraction
from tests.models import birth_death, example, staged

SMALL = {
    "two sites": ("ring", 2, 0, [[1, 1], [0, 0]]),
    "three sites": ("ring", 3, 0, [[1, 2], [0, 2], [0, 1]]),
    "mixed": ("mixed", 3, 0, [[1, 2], [0, 2], [0, 1]]),
    # Two of a site's six neighbours are itself.
    "a narrow sheet": ("sheet", [3, 1], [0, 0], [[i, i, *[(i + 1) % 3, (i + 2) % 3] * 2] for i in range(3)]),
}


@pytest.fixture(params=["all sites", "the frontier"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(engine, "FRONTIER_COST", 1e-3 if request.param == "the frontier" else 1e9)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(("mutants", "b", "d"), [(0, 2, 2), (1, 3, 0.5), (2, 5, 3)])
@pytest.mark.parametrize("case", SMALL)
def test_the_master_equation_holds_through_a_wound(case, mutants, b, d):
    shape, sites, centre, neighbours = SMALL[case]
    runs, count = 20_000, len(neighbours)
    result = packed(
        shape,
        sites,
        [0.2, 0.3, 0.6],
        birth_death("b", "d", parameters={"b": 2, "d": 2}),
        mutant=mutant(b, d),
        mutant_share=mutants / count,
        interventions=[{"time": 0.3, "scale": {"S": 0.25}, "region": {"centre": centre, "radius": 0}}],
        runs=runs,
        max_size=3,
    )
    exact = MasterEquation(neighbours, 2, mutants, b, d)
    for output, wait in enumerate([0.2, 0.1, 0.3]):
        exact.wait(wait)
        if output == 1:
            exact.wound(0, 0.25)
        for size in range(4):
            share, error = exact.moments(
                lambda s, n=size: np.mean([s.count(c) == n for c in range(count)]), runs
            )
            assert_near(result.clones.probabilities[output][size], share, error)
        for observed, quantity in [
            (result.mean["S"], lambda s: count - s.count(-1)),
            (result.monoclonal, lambda s: len(set(s) - {-1}) == 1),
            (result.mutant_share, lambda s: sum(0 <= c < mutants for c in s) / (count - s.count(-1) or 1)),
            (result.mutant_lost, lambda s: not any(0 <= c < mutants for c in s)),
        ]:
            assert_near(observed[output], *exact.moments(quantity, runs))


def test_clones_survive_on_a_sheet_as_in_a_plain_simulation():
    # That gave 6.535%, with a standard error of 0.005%.
    result = packed("sheet", [300, 300], [20], runs=16, frames=0)
    (surviving,), (error,) = result.clones.surviving, result.clones.surviving_se
    assert error < 2e-4
    assert_near(surviving, 0.06535, np.hypot(error, 5e-5))
    assert result.clones.mean_size[0] == pytest.approx(1 / surviving)
    assert (result.mean, result.sd) == ({"S": [90_000]}, {"S": [0]})
    assert_near(result.events, 16 * 90_000 * 20, np.sqrt(result.events))


def test_sizes_on_a_long_ring_follow_the_bessel_form():
    # By the last time only the frontier is tried.
    times, sizes = np.array([0.5, 8, 1000]), np.arange(1, 201)
    result = packed("ring", 4000, times.tolist(), runs=40, max_size=200, frames=0)
    for output, time in enumerate(times):
        chances = sizes / time * ive(sizes, 2 * time)
        assert_near(
            result.clones.surviving[output], ive([0, 1], 2 * time).sum(), result.clones.surviving_se[output]
        )
        # Sizes in four bins, whose counts vary less than Poisson's do.
        cuts = np.searchsorted(np.cumsum(chances), chances.sum() * np.array([0.25, 0.5, 0.75])) + 1
        for seen, expected in zip(
            np.split(result.clones.probabilities[output][1:], cuts), np.split(chances, cuts), strict=True
        ):
            assert_near(seen.sum(), expected.sum(), np.sqrt(2 * expected.sum() / (4000 * 40)))


@pytest.mark.parametrize(("b", "d"), [(1.5, 1), (1, 0.5), (1.9, 2)])
@pytest.mark.parametrize(("shape", "sites"), [("ring", 5), ("ring", 60), ("sheet", [5, 4]), ("mixed", 12)])
def test_one_mutant_takes_every_site_with_morans_chance(shape, sites, b, d):
    runs = 1500 if sites == 60 else 4000
    result = packed(shape, sites, [0, 1e12], mutant=mutant(b, d), runs=runs, max_size=1)
    assert result.mutant_share[0] == pytest.approx(1 / result.sites)
    assert result.monoclonal == [0, 1]
    assert result.mutant_share[1] == result.mutant_fixed[1] == result.mutant_clones.surviving[1]
    assert_fraction(result.mutant_fixed[1], (1 - d / b) / (1 - (d / b) ** result.sites), runs)


def test_a_ring_becomes_monoclonal_in_the_known_mean_time():
    runs, times = 5000, np.linspace(0, 400, 401)
    result = packed(
        "ring", 8, times.tolist(), example("single-progenitor", **{"lambda": 2.5}), runs=runs, max_size=1
    )
    waiting = 1 - np.array(result.monoclonal)
    mean, square = np.trapezoid(waiting, times), np.trapezoid(2 * times * waiting, times)
    # A cell of A is gained at r lambda = 0.25.
    assert_near(mean, (8**2 - 1) / (6 * 0.25), np.sqrt((square - mean**2) / runs))
    assert list(result.mean) == ["A"]
    assert any("does not follow" in text for text in result.notes)


@pytest.mark.usefixtures("either_way")
def test_a_wound_on_a_ring_closes_at_the_rate_of_gain():
    # Each of its two edges advances at b / 2, whatever d is.
    wound = {"time": 1, "set": {"S": 0}, "region": {"centre": 0, "radius": 100}}
    result = packed(
        "ring", 300, [1, 11], mutant=mutant(3, 0.1), mutant_share=1, interventions=[wound], runs=400
    )
    assert_near(result.mean["S"], [99, 99 + 30], [0, np.sqrt(30 / 400)])
    assert result.sd["S"][1] == pytest.approx(np.sqrt(30), rel=4 / np.sqrt(2 * 400))


def test_clones_first_spread_to_the_six_sites_that_touch_theirs_on_the_map():
    before, after = np.array(packed("sheet", [200, 150], [0, 0.02]).maps.clones)
    assert (before.ravel() == np.arange(30_000)).all()
    row, column = np.nonzero(before != after)
    from_row, from_column = np.divmod(after[row, column], 200)
    across = column + row % 2 / 2 - from_column - from_row % 2 / 2
    steps = Counter(zip(across.tolist(), (row - from_row).tolist(), strict=True))
    for step in [(1, 0), (-1, 0), (0.5, 1), (-0.5, 1), (0.5, -1), (-0.5, -1)]:
        assert_fraction(steps[step] / len(row), 1 / 6, len(row))


@pytest.mark.parametrize(("width", "height"), [(3, 3), (5, 4), (2, 6), (1, 7)])
def test_cells_cross_the_joined_edges_to_their_neighbours_only(width, height, monkeypatch):
    maps, picture = [], engine.PackedEngine.census
    monkeypatch.setattr(
        engine.PackedEngine, "census", lambda own: maps.append(own._clones.copy()) or picture(own)
    )
    packed("sheet", [width, height], [0, 0.004], runs=200_000 // (width * height), frames=0)
    before, after = np.concatenate(maps[::2]), np.concatenate(maps[1::2])
    alone = (before != after).sum(axis=1) == 1
    sites = np.argmax((before != after)[alone], axis=1)
    sources = np.argsort(before[0])[after[alone][np.arange(len(sites)), sites]]
    steps = zip((sources - sites) % width, (sources // width - sites // width) % height, strict=True)
    hexagon = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)]
    assert set(steps) == {(dx % width, dy % height) for dx, dy in hexagon} - {(0, 0)}


def test_wounds_repeat_and_may_leave_nothing():
    halving = {"time": 0, "every": 1e-9, "until": 2e-9, "scale": {"S": 0.5}}
    result = packed(
        "mixed", 800, [1e-8, 1, 2], interventions=[halving, {"time": 1, "scale": {"S": 0}}], runs=100
    )
    assert_near(result.mean["S"], [100, 0, 0], [np.sqrt(100 * 7 / 8 / 100), 0, 0])
    assert result.extinct == result.lost["S"] == [0, 1, 1]
    assert result.clones.mean_size[1:] == [None, None]


@pytest.mark.parametrize(("shape", "sites"), [("ring", 30), ("sheet", [6, 5]), ("mixed", 30)])
def test_a_run_ends_once_nothing_can_change(shape, sites):
    result = packed(shape, sites, [1e15], mutant=mutant(0, 0), runs=3)
    assert result.clones.surviving == [2 / 30]
    assert result.mutant_clones.mean_size == [1]


@pytest.mark.parametrize(("shape", "sites"), [("ring", 1), ("sheet", [1, 1]), ("mixed", 1)])
def test_a_single_site_keeps_its_cell(shape, sites):
    assert packed(shape, sites, [0, 5], mutant=mutant(2, 1)).maps.clones == [[[0]], [[0]]]


def test_rates_are_those_of_the_steady_state():
    crowded = packed("ring", 20, [3], birth_death("6/(1 + rho/100)", 2), runs=5)
    assert crowded.clones == packed("ring", 20, [6], runs=5).clones


@pytest.mark.parametrize(
    ("fields", "pointer", "reason"),
    [
        ({"volume": 2}, "/volume", "one cell"),
        ({"initial": {"S": 3}}, "/initial", "one cell"),
        ({"max_events": 10}, "/max_events", "cannot run away"),
        ({"mutant": mutant(2, 1), "mutant_share": 0.01}, "/mutant_share", "no whole cell"),
        ({"mutant": {"parameters": {"x": 1}}}, "/mutant/parameters/x", "x"),
        ({"model": staged(birth_death("2/(1 + rho)", 1), divide=2)}, "/model", "stages"),
        ({"model": birth_death(2, 1)}, "/model", "equal"),
        ({"interventions": [{"time": 1, "add": {"S": 1}}]}, "/interventions/0/add/S", "no room"),
        ({"interventions": [{"time": 1, "set": {"S": "S/2"}}]}, "/interventions/0/set/S", "no room"),
        ({"interventions": [{"time": 1, "scale": {"S": 2}}]}, "/interventions/0/scale/S", "no room"),
        ({"interventions": [{"time": 1, "parameters": {"b": 2}}]}, "/interventions/0/parameters", "steady"),
        ({"interventions": [{"time": 1, "freeze": {"lose": 2}}]}, "/interventions/0/freeze", "steady"),
        ({"interventions": [{"when": "S < 1", "scale": {"S": 0}}]}, "/interventions/0/when", "`time`"),
        (
            {"model": example("single-progenitor"), "interventions": [{"time": 1, "scale": {"B": 0}}]},
            "/interventions/0/scale/B",
            "only cells of",
        ),
        (
            {"interventions": [{"time": 9, "scale": {"S": 0}, "region": {"centre": 10, "radius": 1}}]},
            "/interventions/0/region/centre",
            "0 to 9",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(fields, pointer, reason):
    with pytest.raises(InvalidInput) as refusal:
        packed("ring", 10, [2], **fields)
    (fault,) = refusal.value.faults
    assert fault.pointer == pointer
    assert reason in fault.detail
