"""Fits, predictions and designs in a niche, against SciPy's expm of the plain chain."""

import numpy as np
import pytest

import cellfate
from core.budget import Budget
from core.fit.job import FIT
from core.fit.problem import Problem
from schemas.faults import InvalidInput
from schemas.fit import FitRequest
from tests.calls import result_of
from tests.core.clones.plain_niche import by_sites, counted, in_parts, niche
from tests.core.clones.test_packed import CRYPT, SIGNALLED
from tests.core.fit.requests import bounds
from tests.core.fit.test_design import designed
from tests.models import birth_death, example, model, staged, tissue_of
from tests.outside import outside_path

TIMES, RATE, BIASED = [4, 10, 21], bounds(b=(0.01, 1)), {"parameters": {"bias": "kras"}}


@pytest.fixture(autouse=True)
def budget():
    with Budget().entered():
        yield


def eighths(b, d, times=TIMES, sites=5):
    return by_sites("ring", sites, b, d, times) @ in_parts(sites, 8)


def crypts(b=0.1, d=0.1, clones=300, sites=5, **fields):
    counts = counted(eighths(b, d), TIMES, clones)
    return {
        "kind": "clones",
        "start": "S",
        "space": niche("ring", sites),
        "parts": 8,
        "counts": counts,
    } | fields


def request(written, estimate, *data, **fields):
    return tissue_of(written), FitRequest(model=written, estimate=estimate, data=list(data), **fields)


@pytest.mark.parametrize(("shape", "sites"), [("ring", 6), ("mixed", 70)])
def test_values_and_derivatives_in_a_regulated_tissue(shape, sites):
    """The resident rests at p = 1/2, so the mutant's p is its `top` over twice the resident's."""
    fields = {
        "start": {"S": 1, "D": "w"},
        "mutant": {"parameters": {"top": "own"}},
        "delay": "lag",
        "min_size": 0,
    }
    data = crypts(space=niche(shape, sites), **fields)
    estimate = bounds(top=(0.6, 1), own=(0.5, 1), w=(0, 5), lag=(0, 3))
    experiment = Problem(*request(SIGNALLED, estimate, data)).parts[0].experiment
    values, times = np.array([0.7, 0.8, 0.5, 0.3]), np.array([0.1, 2.0])

    def expected(top, own, w, lag):
        p = own / top / 2
        chances = by_sites(shape, sites, 3 * p, 3 * (1 - p), times - lag) @ in_parts(sites, 8)
        return (chances + w * np.eye(9)[0]) / (1 + w)

    slopes = [(expected(*values + step) - expected(*values - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    dual = np.array([expected(*values), *slopes])
    assert experiment(values, times, 8)[..., :9] == pytest.approx(dual, rel=1e-6, abs=1e-9)
    assert experiment.mean(values, times) == pytest.approx(dual @ np.arange(9), rel=1e-6, abs=1e-9)


def test_the_number_of_sites_is_found_and_predicts_fixation():
    planned = {"kind": "clones", "start": "S", "space": niche("ring", "n"), "parts": 8, "times": [50]}
    estimate = RATE | {"n": {"among": [4, 5, 6]}}
    result = FIT.run(*request(CRYPT, estimate, crypts(clones=10**5, sites="n"), predict=[planned]))
    (b, n), (fit,), (later,) = result.estimates.values(), result.data, eighths(0.1, 0.1, [50])
    assert (b.value, n.interval, fit.niche.sites) == (pytest.approx(0.1, rel=1e-3), (5, 5), 5)
    assert [(own.size, own.up_to, own.or_more) for own in fit.classes[-2:]] == [
        (7, None, False),
        (8, None, False),
    ]
    bands = result.predictions[0].quantities
    assert bands["share_fixed"].value == pytest.approx([later[8] / (1 - later[0])], rel=1e-3)
    ends = [eighths(rate, rate, [50])[0, 8] for rate in b.interval]
    assert [*bands["fixed"].low, *bands["fixed"].high] == pytest.approx(ends, rel=1e-4)


def test_a_niche_that_is_too_small_for_a_clone_is_ruled_out():
    counts = counted(by_sites("ring", 5, 0.1, 0.1, TIMES), TIMES, 300)
    result = FIT.run(
        *request(CRYPT, {"n": {"among": [4, 5, 6]}}, crypts(sites="n", parts=None, counts=counts))
    )
    assert (result.estimates["n"].interval, result.estimates["n"].ends) == ((5, 5), ("found", "found"))
    assert "With (n = 4), the model cannot give the data" in result.warnings[0]


def test_a_design_has_the_information_of_the_scores():
    candidate = {"kind": "clones", "start": "S", "space": niche("ring", 5), "parts": 8, "clones": 200}
    result = designed(CRYPT, RATE, candidate | {"times": TIMES})
    low, middle, high = (
        own[:, 1:] / (1 - own[:, :1]) for own in (eighths(b, b) for b in (0.0999, 0.1, 0.1001))
    )
    expected = (200 * ((high - low) / 2e-4) ** 2 / middle).sum(axis=1) ** -0.5
    assert [own.standard_errors["b"] for own in result.options] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("written", "estimate", "fields", "where", "reason"),
    [
        (CRYPT, bounds(n=(3, 10)), {"sites": "n"}, "/data/0/space/sites", "among"),
        (CRYPT, {"n": {"among": [4, 4.5]}}, {"sites": "n"}, "/data/0/space/sites", "whole"),
        (CRYPT, RATE, {"sites": "n"}, "/data/0/space/sites", "Unknown estimate"),
        (CRYPT, RATE, {"parts": None}, "/data/0/space", "give `parts`"),
        (CRYPT, RATE | bounds(bias=(-1, 1)), {}, "/data/0/space", "estimating 'bias' would"),
        (CRYPT, RATE, {"parameters": {"bias": 0.5}}, "/data/0/parameters", "make it a `mutant`"),
        # Balanced wherever the two are equal, as they are at their lower bounds.
        (
            birth_death("b", "d", parameters={"b": 1, "d": 1}),
            RATE | bounds(d=(0.01, 1)),
            {},
            "/data/0/space",
            "'d'",
        ),
        (staged(CRYPT, divide=2), RATE, {}, "/model", "`stages`"),
        (
            model(("S -> S + S", "b"), ("S ->", "b"), ("-> S", 1), parameters={"b": 1}),
            RATE,
            {},
            "/model",
            "outside",
        ),
        (example("single-progenitor"), bounds(r=(0, 0.5)), {"start": "B"}, "/data/0/start", "type is A"),
    ],
)
def test_refusals(written, estimate, fields, where, reason):
    with pytest.raises(InvalidInput) as caught:
        FIT.run(*request(written, estimate, crypts(**fields)))
    assert reason in {fault.pointer: fault.detail for fault in caught.value.faults}[where]


def published(name, sites, **fields):
    table = {"file": outside_path("crypts", "vermeulen.csv"), "only": name}
    return table | {"start": "S", "space": niche("ring", sites), "parts": 8, "delay": "delay"} | fields


OF_A_CRYPT = {"b": (0.001, 5), "delay": (0, 4)}


@pytest.mark.slow
def test_the_published_numbers_of_stem_cells():
    estimate = OF_A_CRYPT | {"n": {"among": range(3, 11)}}
    intestine, colon = (
        cellfate.load("crypt").fit(estimate=estimate, data=published(name, "n"))
        for name in ("SI_ahCreER_WT", "Colon_LGR5CreER_WT")
    )
    # By plain SciPy.
    assert [own.value for own in intestine.estimates.values()] == pytest.approx(
        [0.09615, 0.86759, 5], abs=2e-5
    )
    heights = [own.log_likelihood for own in intestine.estimates["n"].profile[2:4]]
    assert heights == pytest.approx([-2655.9134, -2657.6919], abs=1e-4)
    # The Bayesian fit of CryptDriftR.
    assert [own.value for own in colon.estimates.values()] == pytest.approx([0.263, 2.135, 7], rel=0.01)


@pytest.mark.slow
def test_the_published_bias_of_kras(client, run_job):
    """By plain SciPy."""
    found = client.post(
        "/v1/data/import", content=outside_path("crypts", "vermeulen.csv").read_bytes()
    ).json()
    sets = {own["name"]: crypts(**own, delay="delay") for own in found["data"]}
    data = [sets["SI_ahCreER_WT"], sets["SI_ahCreER_KRAS"] | {"mutant": BIASED}]
    result = result_of(run_job, "fit", "crypt", estimate=bounds(**OF_A_CRYPT, kras=(-1, 1)), data=data)
    b, delay, kras = result["estimates"].values()
    found = [b["value"], delay["value"], kras["value"], *kras["interval"]]
    assert found == pytest.approx([0.08769, 0, 0.56982, 0.46416, 0.68089], abs=1e-5)
    assert result["log_likelihood"] == pytest.approx(-4509.7231, abs=1e-4)
