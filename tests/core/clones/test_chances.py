"""Rare sizes, bins, stages and molecules."""

import math

import numpy as np
import pytest
from scipy.stats import gamma, nbinom, poisson

from tests.calls import answer, refusal, result_of
from tests.models import birth_death, model


def sizes(client, written, start, times, **fields):
    return answer(client, "clone-sizes", written, start=start, times=times, **fields)


def relatively(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-279)


def with_stages(written, stages, *processes):
    for index in processes:
        written["processes"][index]["stages"] = stages
    return written


@pytest.mark.parametrize(
    ("divide", "lose", "time", "largest"),
    [(1, 1, 1, 400), (1, 1, 1e-3, 90), (1, 3, 40, 60), (2, 1, 25, 9), (1, 1e-20, 2, 9), (1, 1, 1e5, 9)],
)
def test_every_chance_of_birth_and_death_has_its_own_digits(client, divide, lose, time, largest):
    # Kendall's law, written with no difference of near numbers.
    span = math.expm1((divide - lose) * time) / (divide - lose) if divide != lose else time
    ratio, single = divide * span / (1 + divide * span), 1 / (1 + divide * span)
    survival = math.exp((divide - lose) * time) * single
    result = sizes(client, birth_death(divide, lose), "S", [time], max_size=largest)
    geometric = survival * single * ratio ** np.arange(largest)
    assert result["probabilities"][0] == relatively([lose * span * single, *geometric])
    assert result["beyond"] == relatively([survival * ratio**largest])
    assert result["survival"] == relatively([survival])


@pytest.mark.parametrize("rate", [6, 400])
def test_both_tails_of_a_poisson_law(client, rate):
    result = sizes(client, model(("S -> S + D", rate), ("D ->", 2)), "S", [1], counted=["D"], max_size=300)
    law = poisson(rate / 2 * -math.expm1(-2))
    assert result["probabilities"][0] == relatively(law.pmf(range(301)))
    assert result["beyond"] == relatively([law.sf(300)])


def test_many_daughters_leave_exact_gaps(client):
    # A cell becomes six: the number of events has a negative binomial law.
    chances = sizes(client, model(("S -> " + " + ".join("S" * 6), 1)), "S", [0.05], max_size=200)[
        "probabilities"
    ][0]
    assert chances[1::5] == relatively(nbinom.pmf(range(40), 1 / 5, math.exp(-0.25)))
    assert np.count_nonzero(chances) == 40


def test_a_rare_way_into_huge_clones_is_not_lost_beside_1(client):
    written = model(("A -> M", 1e-20), ("A ->", 1), ("M -> M + M", 5))
    assert sizes(client, written, "A", [60], max_size=5)["beyond"] == relatively([1e-20])


def test_the_likelihood_of_rare_sizes_and_bins(client):
    # At t = 1, P(n | n >= 2) = 2^(1 - n).
    counts = [
        {"time": 1, "size": 351, "clones": 1, "animal": 7},
        {"time": 1, "size": 3, "up_to": 4, "clones": 5},
        {"time": 1, "size": 400, "or_more": True, "clones": 2},
    ]
    fit = sizes(client, birth_death(1, 1), "S", [1], observed={"min_size": 2, "counts": counts})["fit"]
    assert fit["log_likelihood"] == pytest.approx(
        5 * math.log(3 / 8) - math.log(2) * (350 + 2 * 398), rel=1e-11
    )
    assert [row["expected"] for row in fit["counts"][-2:]] == relatively([3, 8 * 2.0**-398])


@pytest.mark.parametrize("synchronised", [True, False])
def test_a_staged_cell_lives_as_the_gamma_law_says(client, run_job, synchronised):
    written = with_stages(
        model(("S ->", 0.5), ("S -> S + F", 30), ("F ->", 1), states=["S"], molecules=["F"]), 4, 0
    )
    fields = {"start": "S", "times": [1, 3], "max_size": 2, "synchronised": synchronised}
    expected = np.mean(
        [gamma.sf([1, 3], left, scale=0.5) for left in ([4] if synchronised else [1, 2, 3, 4])], axis=0
    )
    exact = answer(client, "clone-sizes", written, **fields)
    assert (exact["survival"], exact["mean"], exact["counted"]) == (
        relatively(expected),
        relatively(expected),
        ["S"],
    )
    sampled = result_of(run_job, "clones", written, runs=20_000, seed=1, **fields)
    assert (np.abs(sampled["mean"] - expected) < 4 * np.array(sampled["mean_se"])).all()


def test_a_labelled_cell_is_at_a_stage_of_the_steady_state(client):
    # Division at 2 a stage balances loss at d where (2 + d)^2 = 8, and the stages are as (2 + d) : 2.
    written = with_stages(model(("S -> S + S", 1), ("S ->", "S")), 2, 0)
    loss = math.sqrt(8) - 2
    by_hand = model(("A -> B", 2), ("B -> A + A", 2), ("A ->", loss), ("B ->", loss))
    first, second = (
        np.array(sizes(client, by_hand, start, [2], max_size=9)["probabilities"][0]) for start in "AB"
    )
    result = sizes(client, written, "S", [2], max_size=9)
    assert result["probabilities"][0] == relatively(((2 + loss) * first + 2 * second) / (4 + loss))
    assert (result["self_renewing"], result["asymmetry"]) == (["S"], "population")


@pytest.mark.parametrize("route", ["clone-sizes", "jobs/clones"])
def test_a_molecule_is_no_part_of_a_clone(client, route):
    written = model(("S -> S + F", 1), ("F ->", 1), states=["S"], molecules=["F"])
    faults = refusal(client, route, written, start="F", counted=["S", "F"], times=[1])
    assert set(faults) == {"/start", "/counted/1"}
    assert all("'F' is a molecule" in detail for detail in faults.values())


def test_secreting_is_no_division(client):
    written = model(("S -> S + F", 1), ("F ->", 1), states=["S"], molecules=["F"])
    result = sizes(client, written, "S", [5], max_size=2)
    assert (result["probabilities"], result["asymmetry"]) == ([[0, 1, 0]], None)
