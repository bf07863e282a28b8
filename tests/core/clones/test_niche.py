"""Clones in a ring or a mixed niche, against SciPy's expm, closed forms, and a lattice of single sites."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from scipy.special import ive

from core.budget import Budget
from core.clones.niche import stepping
from core.clones.niche.chain import Chain, fixation
from core.clones.niche.chances import NicheChances
from core.clones.niche.uniformisation import uniformised
from core.errors import LimitExceeded
from tests.calls import answer, refusal
from tests.core.clones.plain_niche import by_sites, generator, in_parts, niche
from tests.core.clones.test_packed import SIGNALLED
from tests.models import birth_death, competitor, example, model

RING, KRAS = niche("ring", 5), {"parameters": {"bias": 0.5}}


@pytest.fixture(autouse=True)
def budget():
    with Budget().entered():
        yield


def outcomes(shape, sites, b, d, times, largest=None, parts=None):
    largest = np.full(len(times), largest or parts or sites)
    chances = NicheChances(Chain(shape, sites), parts)
    found = chances(np.array([[b, d]], dtype=float), np.ones(1), np.zeros(1), np.array(times, float), largest)
    return type(found)(*(own[0] for own in found))


@pytest.mark.parametrize("shape", ["ring", "mixed"])
@pytest.mark.parametrize(
    ("sites", "b", "d"), [(2, 1, 3), (5, 0.1, 0.1), (12, 2, 0), (30, 0, 1), (80, 1.2, 0.8)]
)
def test_against_the_matrix_exponential(shape, sites, b, d):
    times = [0, 0.3, 9, 150]
    expected, found = by_sites(shape, sites, b, d, times), outcomes(shape, sites, b, d, times, parts=8)
    assert found.table[:, :9] == pytest.approx(expected @ in_parts(sites, 8), rel=1e-8, abs=1e-13)
    assert found.mean == pytest.approx(expected @ in_parts(sites, 8) @ np.arange(9), rel=1e-8, abs=1e-13)
    assert found.fixed == pytest.approx(expected[:, -1], rel=1e-8, abs=1e-13)


def test_against_every_colouring_of_a_ring():
    """Cell i takes the site of neighbour j at b_i d_j / (2 d)."""
    gains, losses, rates = [1.0, 1.7], [1.0, 0.4], np.zeros((32, 32))
    for colours, i, step in np.ndindex(32, 5, 2):
        j = (i + 2 * step - 1) % 5
        taker, loser = colours >> i & 1, colours >> j & 1
        rates[colours, colours ^ (taker ^ loser) << j] += gains[taker] * losses[loser] / 2
    chances = expm(3 * (rates - np.diag(rates.sum(axis=1))))[1]
    expected = np.bincount([colours.bit_count() for colours in range(32)], chances)
    assert outcomes("ring", 5, 1.7, 0.4, [3]).table[0, :6] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sites", "b", "d", "time"), [(60, 1, 1, 1e-3), (10**6, 1, 1, 2), (3000, 1.5, 0.5, 200)]
)
def test_the_far_tail_of_a_long_ring_is_bessels(sites, b, d, time):
    sizes, mean = np.arange(1, min(sites - 5, 150)), np.sqrt(b * d) * time
    logs = np.log(sizes / mean * ive(sizes, 2 * mean)) + (sizes - 1) / 2 * np.log(b / d)
    expected = np.exp(logs + 2 * mean - (b + d) * time)
    assert expected.min() < 1e-25
    assert outcomes("ring", sites, b, d, [time], 150).table[0, sizes] == pytest.approx(
        expected, rel=1e-8, abs=0
    )


def test_a_clone_that_never_shrinks_is_poisson():
    found, law = outcomes("ring", 100, 1, 0, [300]), stats.poisson(300)
    assert found.table[0, 1:100] == pytest.approx(law.pmf(np.arange(99)), rel=1e-8, abs=0)


def test_the_last_undecided_clones_keep_their_digits():
    """Only the slowest mode of the ring is left."""
    time, angles = 1000, np.pi * np.arange(1, 5) / 5
    expected = 2 / 5 * np.sin(angles[0]) * np.sin(angles) * np.exp(-2 * time * (1 - np.cos(angles[0])))
    table = outcomes("ring", 5, 1, 1, [time, 1e300]).table
    assert table[0, 1:5] == pytest.approx(expected, rel=1e-9, abs=0)
    assert table[1] == pytest.approx([0.8, 0, 0, 0, 0, 0.2, 0], rel=1e-12, abs=0)


@pytest.mark.parametrize(("shape", "b", "d"), [("ring", 1, 1), ("mixed", 1.9, 0.1)])
def test_stepping_agrees_with_squaring_and_so_do_the_derivatives(shape, b, d):
    chain, rates, times = Chain(shape, 100), np.array([[b, d], [1, 0], [0, 1]]), np.array([40, 3000, 1e300])
    expected = uniformised(chain.contacts(100), rates, times)
    found = np.concatenate(list(stepping.distributions(chain, rates, times, 1e-30)), axis=1)
    assert (np.abs(found - expected) <= 1e-7 * (np.abs(expected) + expected[0]) + 1e-30).all()


@pytest.mark.parametrize(("shape", "sites", "b", "d"), [("ring", 2000, 1, 1), ("mixed", 1000, 1.5, 0.5)])
def test_thousands_of_sites_end_as_the_closed_form_says(shape, sites, b, d):
    chance = 1 / sites if b == d else 1 - d / b
    chain, rates = Chain(shape, sites), np.array([[b, d]], dtype=float)
    (found,) = stepping.distributions(chain, rates, np.array([1e9]), 1e-12)
    assert found[0, 0, [0, -1]] == pytest.approx([1 - chance, chance], rel=1e-8)


def test_a_clone_that_reaches_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(stepping, "MOST_REACHED", 100)
    with pytest.raises(LimitExceeded, match="`space` job"):
        outcomes("ring", 1000, 1, 1, [1000])


@pytest.mark.parametrize("shape", ["ring", "mixed"])
@pytest.mark.parametrize(("b", "d"), [(1, 1), (1 + 1e-12, 1), (1.5, 0.5), (0.2, 1), (2, 0)])
def test_fixation_against_the_fundamental_matrix(shape, b, d):
    rates = generator(shape, 9, b, d)
    stays = np.linalg.inv(-rates[1:-1, 1:-1])
    chances = stays @ rates[1:-1, -1]
    assert fixation(Chain(shape, 9), b, d) == pytest.approx((chances[0], stays[0] @ chances / chances[0]))


def test_fixation_at_the_extremes():
    assert fixation(Chain("ring", 10**5), 2, 2) == pytest.approx((1e-5, (1e10 - 1) / 12), rel=1e-12)
    chance, time = fixation(Chain("ring", 10**5), 0.5, 1.5)
    assert (chance, time) == (0, pytest.approx(1e5, rel=1e-4))
    assert fixation(Chain("ring", 5), 0, 1) == (0, None)
    assert fixation(Chain("mixed", 1), 0, 1) == (1, 0)
    assert outcomes("ring", 1, 1, 1, [0, 5], parts=4).table.tolist() == [[0, 0, 0, 0, 1, 0]] * 2


def test_the_route(client):
    counts = [
        {"time": 9, "size": 2, "up_to": 4, "clones": 3},
        {"time": 9, "size": 7, "or_more": True, "clones": 2},
    ]
    fields = {"times": [0.5, 9], "max_size": 6, "min_size": 2, "delay": 1, "observed": {"counts": counts}}
    result = answer(client, "clone-sizes", "crypt", start="S", space=RING, parts=8, mutant=KRAS, **fields)
    expected = by_sites("ring", 5, 0.15, 0.05, [0, 8]) @ in_parts(5, 8)
    assert np.array(result["probabilities"]) == pytest.approx(expected[:, :7])
    assert result["beyond"] == pytest.approx(expected[:, 7:].sum(axis=1))
    assert result["fixed"] == pytest.approx(expected[:, 8])
    assert result["survival"] == pytest.approx(1 - expected[:, 0])
    scored = expected[1, 2:] / expected[1, 2:].sum()
    assert result["scored"]["mean_size"][1] == pytest.approx(scored @ np.arange(2, 9))
    assert result["fit"]["log_likelihood"] == pytest.approx(
        np.log([scored[:3].sum(), scored[5:].sum()]) @ [3, 2]
    )
    assert result["niche"] == pytest.approx(
        {"shape": "ring", "sites": 5, "parts": 8, "gain": 0.15, "loss": 0.05}
    )


def test_only_cells_that_hold_sites_count(client):
    """At rest there are 1 B for each A, which gains and loses at 0.2."""
    written = example("single-progenitor", **{"lambda": 2, "gamma": 2})
    fields = {"start": "steady", "times": [3], "max_size": 4, "space": niche("mixed", 4)}
    result = answer(client, "clone-sizes", written, **fields)
    expected = (by_sites("mixed", 4, 0.2, 0.2, [3])[0] + np.eye(5)[0]) / 2
    assert (result["probabilities"][0], result["counted"]) == (pytest.approx(expected), ["A"])
    assert "'B' holds no site" in result["warnings"][0]


RIVALS = model(*competitor("W", 1), *competitor("A", 1.2))


@pytest.mark.parametrize(
    ("written", "fields", "b", "d", "by_state"),
    [
        ("crypt", {"mutant": KRAS}, 0.15, 0.05, ["S"]),
        (SIGNALLED, {"mutant": {"parameters": {"top": 0.9}}}, 1.8, 1.2, ["S", "D"]),
        (RIVALS, {"invader": "A"}, 0.6, 0.5, ["A"]),
    ],
)
def test_establishment(client, written, fields, b, d, by_state):
    result = answer(client, "establishment", written, space=RING, **fields)
    chance = (1 - d / b) / (1 - (d / b) ** 5)
    assert (result["probability"], result["mu"]) == pytest.approx((chance, b - d))
    assert result["by_state"] == pytest.approx(dict(zip(by_state, [chance, 0], strict=False)))
    assert result["fixation_time"] == pytest.approx(fixation(Chain("ring", 5), b, d)[1])


def test_the_mutation_arises_in_the_type_that_it_changes(client):
    written = model(
        ("S -> S + S", "a"), ("S ->", 1), ("P -> P + P", "c"), ("P ->", 2), parameters={"a": 1, "c": 2}
    )
    result = answer(client, "establishment", written, space=RING, mutant={"parameters": {"c": 4}})
    assert (result["states"], result["probability"]) == (["P"], pytest.approx(16 / 31))
    other = answer(
        client, "establishment", written, space=RING, mutant={"parameters": {"c": 4}}, cell_type="S"
    )
    assert (other["probability"], other["fixation_time"]) == pytest.approx((1 / 5, 24 / 6))
    assert "as the wild type does" in other["warnings"][0]


FED_ONCE = model(("Q -> S", 1), ("S -> S + S", 1), ("S ->", 1))
LARGE = {"counts": [{"time": 1, "size": 8, "clones": 1}]}


@pytest.mark.parametrize(
    ("written", "fields", "where", "reason"),
    [
        ("crypt", {"space": niche("sheet", [5, 5])}, "/space", "`space` job"),
        ("crypt", {"space": RING | {"packed": False}}, "/space", "`space` job"),
        ("crypt", {"space": niche("ring", 10**7)}, "/space/sites", "CELLFATE_MAX_SITES"),
        ("crypt", {"space": None, "parts": 8}, "/parts", "give its `space`"),
        ("crypt", {"observed": LARGE}, "/space", "give `parts`"),
        ("crypt", {"min_size": 9, "parts": 8}, "/parts", "whole niche is 8"),
        ("single-progenitor", {"start": "A", "counted": ["A", "B"]}, "/counted", "only cells of 'A'"),
        ("single-progenitor", {"start": "B"}, "/start", "self-renewing type is A"),
        (FED_ONCE, {"start": {"Q": 1, "S": 1}}, "/start", "can give rise to 'S'"),
        (birth_death(2, 1), {}, "/model", "make it a `mutant`"),
    ],
)
def test_refusals(client, written, fields, where, reason):
    assert (
        reason
        in refusal(client, "clone-sizes", written, **{"start": "S", "times": [1], "space": RING} | fields)[
            where
        ]
    )


def test_the_well_mixed_simulations_refuse_a_space(client):
    faults = refusal(client, "jobs/clones", "crypt", start="S", times=[1], space=RING, parts=8)
    assert faults.keys() == {"/space", "/parts"}
    assert "`space` job" in refusal(client, "jobs/mutation", "crypt", mutant=KRAS, space=RING)["/space"]
