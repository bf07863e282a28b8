import csv
import json
import math
from itertools import groupby

import numpy as np
import pytest
from scipy.stats import chi2, poisson

from core.budget import Budget
from core.clones.sizes import clone_sizes
from core.model.resolve import resolve
from schemas.clones import CloneSizesRequest
from tests.calls import answer, refusal, result_of
from tests.models import EXPECTED, birth_death, competitor, example, model
from tests.networks import network_model, networks
from tests.outside import outside_path


def sizes(client, written, start, times, **fields):
    return answer(client, "clone-sizes", written, start=start, times=times, **fields)


def kendall(divide, lose, time, largest):
    """The linear birth-death process: a zero class, then a geometric law."""
    growth = math.exp((divide - lose) * time)
    ratio = (
        divide * time / (1 + divide * time)
        if divide == lose
        else divide * (growth - 1) / (divide * growth - lose)
    )
    lost = ratio * lose / divide
    return np.append(lost, (1 - lost) * (1 - ratio) * ratio ** np.arange(largest))


def fits(counts, probabilities):
    """Pearson's test at the level 1e-5, with the rare sizes, and those not listed, pooled."""
    total = sum(counts)
    counts = np.pad(counts, (0, max(0, len(probabilities) - len(counts))))[: len(probabilities)]
    common = total * np.array(probabilities) >= 10
    observed, expected = counts[common], total * np.array(probabilities)[common]
    observed, expected = (
        np.append(observed, total - observed.sum()),
        np.append(expected, total - expected.sum()),
    )
    return ((observed - expected) ** 2 / np.maximum(expected, 5)).sum() < chi2.isf(1e-5, len(observed) - 1)


@pytest.mark.parametrize(
    ("divide", "lose", "time"), [(1, 1, 3), (1, 1, 1e5), (2, 1, 1), (2, 1, 25), (1, 3, 2)]
)
def test_birth_and_death_with_tails_of_any_weight(client, divide, lose, time):
    result = sizes(client, birth_death(divide, lose), "S", [0, time], max_size=15)
    expected = kendall(divide, lose, time, 15)
    assert result["probabilities"] == [
        pytest.approx(np.eye(16)[1], abs=1e-11),
        pytest.approx(expected, abs=1e-10),
    ]
    assert result["survival"][1] == pytest.approx(1 - expected[0], rel=1e-8)
    assert result["beyond"][1] == pytest.approx(1 - expected.sum(), abs=1e-10)
    assert result["mean"] == pytest.approx([1, math.exp((divide - lose) * time)])


def test_only_counted_states_count(client):
    # One S for ever, and a Poisson number of D.
    result = sizes(client, model(("S -> S + D", 6), ("D ->", 2)), "S", [1], counted=["D"], max_size=12)
    assert result["probabilities"][0] == pytest.approx(
        poisson.pmf(range(13), 3 * (1 - math.exp(-2))), abs=1e-10
    )
    assert (result["asymmetry"], result["self_renewing"]) == ("invariant", ["S"])


def test_stiff_rates(client):
    written = model(("A -> B", 1e7), ("B -> A", 1e7), ("A -> A + A", 2), ("B ->", 2))
    assert sizes(client, written, "A", [5], max_size=8)["probabilities"][0] == pytest.approx(
        kendall(1, 1, 5, 8), abs=1e-6
    )


def test_with_feedback_the_rates_are_those_of_the_steady_state(client):
    result = sizes(client, birth_death("6/(1 + rho)", 2), "S", [4], max_size=30)
    assert result["probabilities"][0] == pytest.approx(kendall(2, 2, 4, 30), abs=1e-10)
    assert result["asymmetry"] == "population"


def test_the_oesophagus(client):
    survival = sizes(client, "single-progenitor", "A", [12])["survival"]
    assert survival == pytest.approx([EXPECTED["single-progenitor"]["survival_at_12"]], abs=1e-9)


def test_published_parameter_sets(client):
    with outside_path("clones", "exact_clone_sizes.csv").open() as file:
        sets = [list(rows) for _, rows in groupby(csv.DictReader(file), key=lambda row: row["set"])]
    assert len(sets) == 4
    for rows in sets:
        written = example(
            "single-progenitor", **{name: float(rows[0][name]) for name in ("lambda", "r", "gamma")}
        )
        result = sizes(client, written, "A", [float(row["t_weeks"]) for row in rows], max_size=20)
        for row, survival, probabilities in zip(
            rows, result["survival"], result["probabilities"], strict=True
        ):
            assert survival == pytest.approx(float(row["survival"]), abs=1e-9)
            assert probabilities[1:] == pytest.approx([float(row[f"P{n}"]) for n in range(1, 21)], abs=1e-9)


def test_the_authors_gillespie_histograms(client):
    for runs in json.loads(outside_path("clones", "author_gillespie_histograms.json").read_text()):
        rows = {
            key: [[rate, *map(int, states)] for rate, *states in runs[key]]
            for key in ("transitions", "divisions")
        }
        written = network_model({"n_states": len(runs["x0"]), **rows})
        result = sizes(client, written, "X1", runs["time"], counted=[f"X{n}" for n in runs["counted_states"]])
        for counts, probabilities in zip(runs["clone_size_counts"], result["probabilities"], strict=True):
            assert fits(counts, probabilities), runs["file"]


@pytest.mark.parametrize(("label", "asymmetry"), [("GIA", "invariant"), ("GPA", "population")])
def test_published_networks_are_told_apart(label, asymmetry):
    for network in networks(label):
        request = CloneSizesRequest(model=network_model(network), start="X1", times=[0], max_size=1)
        with Budget().entered():
            result = clone_sizes(resolve(request.model), request)
        assert (result.asymmetry, len(result.self_renewing)) == (asymmetry, network["n_renewing"])


@pytest.mark.parametrize(
    ("name", "start", "counted"),
    [("single-progenitor", "A", None), ("three-state", "X2", ["X1", "X3"]), ("committed", "X1", None)],
)
def test_the_job_agrees_with_the_exact_route(client, run_job, name, start, counted):
    fields = {"start": start, "times": [0.5, 4, 12], "counted": counted, "max_size": 25}
    exact = answer(client, "clone-sizes", name, **fields)
    sampled = result_of(run_job, "clones", name, runs=40_000, seed=1, **fields)
    assert sampled["asymmetry"] == exact["asymmetry"]
    for shares, beyond, probabilities in zip(
        sampled["probabilities"], sampled["beyond"], exact["probabilities"], strict=True
    ):
        assert fits(np.rint(40_000 * np.append(shares, beyond)), probabilities)
    for field in ("survival", "mean", "mean_surviving"):
        assert (
            np.abs(np.subtract(sampled[field], exact[field])) < 4 * np.array(sampled[f"{field}_se"])
        ).all()


def test_standard_errors(run_job):
    # The critical birth-death process has variance 2 t, and survival 1 / (1 + t).
    result = result_of(run_job, "clones", birth_death(1, 1), start="S", times=[1], runs=100_000, seed=2)
    assert result["mean_se"] == pytest.approx([math.sqrt(2 / 100_000)], rel=0.03)
    assert result["survival_se"] == pytest.approx([0.5 / math.sqrt(100_000)], rel=1e-3)


def test_the_likelihood_is_conditional_on_the_least_size_scored(client):
    # At t = 1, P(n | n >= 2) = 2^(1 - n).
    counts = [
        {"time": 1, "size": size, "clones": clones} for size, clones in ((2, 9), (4, 2), (4, 1), (12, 4))
    ]
    fit = sizes(client, birth_death(1, 1), "S", [5], max_size=3, observed={"min_size": 2, "counts": counts})[
        "fit"
    ]
    assert fit["log_likelihood"] == pytest.approx(-math.log(2) * (9 + 3 * 3 + 4 * 11))
    assert [(row["size"], row["observed"]) for row in fit["counts"][:3]] == [(2, 9), (3, 0), (4, 3)]
    assert [row["expected"] for row in fit["counts"]] == pytest.approx(16 * 0.5 ** np.arange(1, 12))


def test_an_impossible_clone_has_no_likelihood(client):
    result = sizes(
        client, birth_death(0, 1), "S", [1], observed={"counts": [{"time": 1, "size": 2, "clones": 1}]}
    )
    assert result["fit"]["log_likelihood"] is None
    assert "size 2 at t = 1" in result["warnings"][0]


@pytest.mark.parametrize("route", ["clone-sizes", "jobs/clones"])
def test_bad_requests(client, route):
    faults = refusal(client, route, "three-state", start="x1", times=[1], counted=["Y"], max_size=10**6)
    assert set(faults) == {"/start", "/counted/0", "/max_size"}
    assert "CELLFATE_MAX_CLONE_SIZE" in faults["/max_size"]
    assert "no stable steady state" in refusal(client, route, "amplifier", start="X1", times=[1])["/model"]


def test_clones_too_large_to_simulate_are_refused(client):
    assert (
        "CELLFATE_MAX_EVENTS"
        in refusal(client, "jobs/clones", birth_death(2, 1), start="S", times=[100])["/runs"]
    )


def test_a_clone_of_a_state_that_the_tissue_lacks_is_a_graft(client):
    written = model(*competitor("W", 1), *competitor("A", 2))
    result = answer(client, "clone-sizes", written, start="W", times=[2], max_size=5)
    assert result["mean"] == pytest.approx([math.exp(2 * (0.25 - 0.5))])
    assert "no cells in 'W'" in " ".join(result["warnings"])
