"""The law of a loose space, by each method, against the master equation and closed forms."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import ive

from core.patterns.report import patterns
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest
from schemas.patterns import PatternsRequest
from tests.core.space.loose_runs import (
    assert_mean,
    assert_shares,
    cells,
    each_method,
    loose,
    map_steps,
    master_equation,
    steered,
)
from tests.models import SIGNALLED, birth_death, model, staged, tissue_of, with_molecules

CROWDED = birth_death("2/(1 + rho/100)", 1)

# Shape, sites, reach, and by site those that it senses and its neighbours.
FEW_SITES = {
    "two apart": ("ring", 2, 0, [[0], [1]], [[1], [0]]),
    "three together": ("mixed", 3, 1, [[0, 1, 2]] * 3, [[1, 2], [0, 2], [0, 1]]),
    "a ring of four": (
        "ring",
        4,
        1,
        [[3, 0, 1], [0, 1, 2], [1, 2, 3], [2, 3, 0]],
        [[3, 1], [0, 2], [1, 3], [2, 0]],
    ),
}


@cache
def few_sites_law(case):
    """Each site starts with a cell, and the first is mutant. The wild type's counts come first."""
    _, sites, _, sensed, neighbours = FEW_SITES[case]

    def events(state):
        for place, count in enumerate(state):
            site, first = place % sites, place - place % sites
            rho = np.mean([state[other] + state[other + sites] for other in sensed[site]]) / 2 if count else 0
            if count:
                yield count * (9 if first else 3) * max(0, 0.6 - rho) * (sum(state) < 9), 0, [(place, 1)]
                yield count * 0.2, count * rho, [(place, -1)]
                for other in neighbours[site]:
                    yield count * 0.8 / len(neighbours[site]), 0, [(place, -1), (first + other, 1)]

    return master_equation(
        (0, *[1] * (sites - 1), 1, *[0] * (sites - 1)), events, [0.6, 1.5], lambda t: 1 + np.sin(3 * t)
    )


@each_method
@pytest.mark.parametrize(
    ("case", "runs"),
    [
        ("two apart", 150),
        ("three together", 150),
        *(pytest.param(case, 10_000, marks=pytest.mark.slow) for case in FEW_SITES),
    ],
)
def test_a_few_sites_follow_their_master_equation(case, runs):
    shape, sites, reach, *_ = FEW_SITES[case]
    written = birth_death("b*max(0, 0.6 - rho)", "0.2 + rho*(1 + sin(3*t))", parameters={"b": 3})
    fields = {"initial": {"S": 1}, "volume": 2, "mutant": {"parameters": {"b": 9}}, "runs": runs}
    result = loose(written, shape, sites, reach=reach, moves={"S": 0.8}, times=[0.6, 1.5], **fields)
    states, chances = few_sites_law(case)
    total, mutants = states.sum(axis=1), states[:, sites:].sum(axis=1)
    assert chances[:, total == 9].sum() < 1e-3
    for output, chance in enumerate(chances):
        assert_mean(
            [result.mean["S"][output]], chance @ total, (chance @ total**2 - (chance @ total) ** 2) / runs
        )
        assert_shares(result.mutant_clones.probabilities[output], np.bincount(mutants, chance, 13), runs)
        assert_shares(result.extinct[output], chance[total == 0].sum(), runs)


# The formula; and of the counts (a, b) in a volume of 2, its steady part and that per `pace`.
LONE_SITES = {
    "steep": ("5*hill_up(A + B, 1.5, 12)", lambda a, b: (5 / (1 + (3 / (a + b)) ** 12), 0)),
    "a cap": ("if(A + B > 1.6, 50, 0.1)", lambda a, b: (50 if a + b > 3 else 0.1, 0)),
    "a share": ("2*B/(A + B)", lambda a, b: (2 * b / (a + b), 0)),
    "its own inverse": ("1/A", lambda a, b: (2 / a, 0)),
    "a pulse": ("A*(0.1 + 40*exp(-((t - 0.5)/0.03)^2))", lambda a, b: (0.05 * a, 20 * a)),
}


@cache
def lone_site_law(case):
    def events(state):
        a, b = state
        yield 2 * max(0, 2 - (a + b) / 2), 0, [(0, 1)]
        yield 0.7 * b, 0, [(1, -1)]
        if a:
            yield a * 0.5 * (a + b < 4), 0, [(0, -1), (1, 3)]
            yield *(a * part for part in LONE_SITES[case][1](a, b)), [(0, -1)]

    return master_equation((2, 1), events, [0.55, 1.2], lambda t: np.exp(-(((t - 0.5) / 0.03) ** 2)))


@steered("by cell", "by site", "switching")
@pytest.mark.parametrize("sites", [1500, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", LONE_SITES)
def test_sites_on_their_own_follow_the_master_equation_of_one(case, sites):
    written = model(
        ("-> A", "max(0, 2 - (A + B))"),
        ("A -> B + B + B", "if(A + B < 2, 0.5, 0)"),
        ("A ->", LONE_SITES[case][0]),
        ("B ->", 0.7),
    )
    result = loose(written, "ring", sites, initial={"A": 2, "B": 1}, volume=2, times=[0.55, 1.2])
    states, chances = lone_site_law(case)
    for a, b, chance in zip(cells(result, "A"), cells(result, "B"), chances, strict=True):
        seen = np.bincount((10 * a + b).ravel(), minlength=100) / sites
        assert_shares(seen, np.bincount(states @ (10, 1), chance, 100), sites)


@each_method
@pytest.mark.parametrize(
    ("sites", "reach"), [((9, 8), 1), ((11, 7), 2), ((3, 14), 2), ((14, 2), 3), ((6, 5), 3)]
)
def test_a_cell_senses_the_distinct_sites_within_reach(sites, reach):
    """Cells die at the density of markers, which stay where they were put."""
    written = model(("S ->", "M"), states=["S", "M"], initial={"S": 300, "M": 0.3})
    result = loose(written, "sheet", sites, reach=reach, times=[2])
    is_near = map_steps(*sites) <= reach
    alive = np.exp(-2 * is_near @ cells(result, "M").ravel() / is_near.sum(axis=1))
    assert_shares(cells(result).ravel() / 300, alive, 300)


@each_method
def test_what_is_sensed_follows_cells_that_move_and_change():
    """Once all is at rest, only those cells are left that sense no marker."""
    written = model(
        ("A -> M + M", 1), ("A ->", 1), ("S ->", "if(t > 40, 1e4*M, 0) + 1e3*A"), initial={"A": 0.1, "S": 0}
    )
    late = [{"time": 35, "add": {"S": 1}}]
    result = loose(written, "sheet", (13, 9), reach=1, moves={"A": 5}, times=[41], interventions=late)
    is_spared = (map_steps(13, 9) <= 1) @ cells(result, "M").ravel() == 0
    assert 20 < is_spared.sum() < 100
    assert (cells(result).ravel() == is_spared).all()


@cache
def well_mixed():
    request = GillespieRequest(
        model=SIGNALLED, initial={"S": 400, "D": 100}, volume=100, times=[1, 3], runs=100, seed=1
    )
    return GILLESPIE.run(tissue_of(SIGNALLED), request)


@pytest.mark.parametrize(("shape", "sites", "reach"), [("mixed", 100, 1), ("sheet", (10, 10), 9)])
def test_a_reach_over_all_sites_gives_the_well_mixed_tissue(shape, sites, reach):
    """With stages, and a molecule."""
    result = loose(SIGNALLED, shape, sites, reach=reach, initial={"S": 4, "D": 1}, times=[1, 3], runs=8)
    mixed = well_mixed()
    for name in ("S", "D", "c"):
        for mean, expected, sd in zip(result.mean[name], mixed.mean[name], mixed.sd[name], strict=True):
            assert_mean([mean], expected, sd**2 * (1 / 8 + 1 / 100))


@each_method
def test_clones_are_those_of_a_branching_process_wherever_their_cells_hop():
    """A clone survives with the chance 1/(1 + t), and is then geometric. Molecules are in no clone."""
    written = with_molecules(model(("S -> S + S", 1), ("S -> c", 1), ("c -> X", 1)), "c")
    result = loose(written, "sheet", (40, 40), initial={"S": 3}, moves={"S": 1, "c": 2}, times=[2])
    expected = [2 / 3, *stats.geom.pmf(np.arange(1, 13), 1 / 3) / 3]
    assert result.clones.founders == 4800
    assert result.mean["X"][0] > 1000
    assert_shares(result.clones.probabilities[0], expected, 4800)


@each_method
def test_mutants_have_rates_of_their_own():
    written = birth_death("b", 1, parameters={"b": 1})
    mutant = {"parameters": {"b": 2}, "freeze": {"lose": 0.5}}
    result = loose(written, "ring", 1000, initial={"S": 4}, mutant=mutant, mutant_share=0.25, times=[0, 1])
    mutants = np.array(result.maps.mutants)
    assert mutants[0].sum() == 1000
    assert_mean(mutants[0, 0, :500], 1)
    assert_mean(mutants[1], np.exp(1.5))
    assert_mean(cells(result)[1] - mutants[1], 3)
    assert_shares(result.mutant_clones.surviving[1], 1.5 / (2 - 0.5 * np.exp(-1.5)), 1000)


def test_a_mutants_freeze_holds_the_steady_rate():
    """Its cells divide at 1.5 however crowded they are, and are lost at 1."""
    fields = {"mutant": {"freeze": {"divide": 1.5}}, "mutant_share": 0.5, "initial": {"S": 20}}
    result = loose(CROWDED, "ring", 200, volume=0.02, times=[1], **fields)
    assert_shares(result.mutant_clones.surviving, 0.5 / (1.5 - np.exp(-0.5)), 2000)


@each_method
def test_a_graft_diffuses():
    """On a ring a cell is at x with the chance exp(-mt) I_x(mt). On a sheet, the mean of r^2 is mt."""
    still = model(("S ->", 0))

    def grafted(shape, sites, centre):
        graft = [{"time": 0, "add": {"S": 4000}, "region": {"centre": centre, "radius": 0}}]
        return loose(still, shape, sites, initial={}, moves={"S": 1.5}, times=[2], interventions=graft)

    ring = grafted("ring", 41, 1)
    assert ring.clones.founders == 4000
    assert ring.clones.surviving == [1]
    assert_shares(np.roll(cells(ring).ravel(), 19) / 4000, ive(np.arange(-20, 21), 3), 4000)
    row, column = np.divmod(
        np.repeat(np.arange(900), cells(grafted("sheet", (30, 30), (15, 14))).ravel()), 30
    )
    x, y = column + row % 2 / 2 - 15, (row - 14) * np.sqrt(3) / 2
    for values, mean in ((x, 0), (y, 0), (x * x, 1.5), (y * y, 1.5), (x * y, 0)):
        assert_mean(values, mean)
    away = (1 - np.exp(-3 * 5 / 4)) / 5
    assert_shares(cells(grafted("mixed", 5, 4)).ravel() / 4000, [away] * 4 + [1 - 4 * away], 4000)


def test_stages_make_the_wait_an_erlang_one():
    written = staged(model(("S -> D", 1, "mature")), mature=4)
    fields = {"initial": {"S": 1}, "moves": {"S": 3}, "times": [0.5, 1]}
    fresh, spread = (loose(written, "ring", 5000, synchronised=own, **fields) for own in (True, False))
    left = np.array([stats.gamma.sf([0.5, 1], stages, scale=1 / 4) for stages in (1, 2, 3, 4)])
    assert_shares(np.array(fresh.mean["S"]) / 5000, left[3], 5000)
    assert_shares(np.array(spread.mean["S"]) / 5000, left.mean(axis=0), 5000)
    assert fresh.clones.surviving == [1, 1]


def test_a_ring_breaks_into_clusters_at_the_predicted_wavelength():
    """Of 8 sites; with more movement than 0.384657 it stays even."""

    def power(movement):
        result = loose(CROWDED, "ring", 200, reach=5, moves={"S": movement}, volume=0.3, times=[20, 30])
        return (abs(np.fft.rfft(cells(result)[:, 0])) ** 2).mean(axis=0)[1:]

    space = {"shape": "ring", "sites": 200, "reach": 5, "moves": {"S": 0.1}}
    wavelength = patterns(tissue_of(CROWDED), PatternsRequest(model=CROWDED, space=space)).fastest.wavelength
    clustered, even = power(0.1), power(1.0)
    assert 200 / (clustered.argmax() + 1) == pytest.approx(wavelength, abs=1)
    assert clustered[20:30].sum() > 8 * even[20:30].sum()


@pytest.mark.slow
def test_the_fastest_wave_grows_at_the_predicted_rate():
    """The slope of each wave's amplitude on what it was a time of 5 before, in sites too full to saturate."""
    before, after = np.array(
        [
            np.fft.rfft(
                cells(
                    loose(
                        CROWDED, "ring", 200, reach=5, moves={"S": 0.1}, volume=10, times=[10, 15], seed=seed
                    )
                )[:, 0]
            )[:, 25]
            for seed in range(40)
        ]
    ).T
    slope = (after * before.conj()).real.sum() / (abs(before) ** 2).sum()
    error = np.sqrt((abs(after - slope * before) ** 2).mean() / 2 / (abs(before) ** 2).sum())
    assert error < 0.1
    assert abs(slope - np.exp(5 * 0.080448)) < 4 * error
