"""The checks that every kind of data must pass. A new kind needs its entry in `SAMPLES`."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pytest
from scipy.stats import kstest

import service
from cellfate import _kinds as client_side
from core.budget import Budget
from core.fit.job import FIT
from core.fit.problem import Problem
from core.model.resolve import resolve
from schemas.data import DataKind
from schemas.fit import FitRequest
from schemas.limits import Limits
from service.files.data.tables.kind import kinds
from service.questions.fit import QUESTION
from tests.models import birth_death, model

TRUTH = np.array([1.2, 0.8])
PARAMETERS = {"b": 1, "d": 1}
ESTIMATE = {name: {"low": 0.1, "high": 10} for name in PARAMETERS}
STUDIES = 200


class Sample(NamedTuple):
    # With the parameters b and d, both of which the data must fix.
    model: dict
    # The fields of the data set, but for its kind and its rows.
    experiment: dict
    # (generator, b, d) -> rows
    simulate: Callable
    # (times, b, d) -> the first outcomes that its `Experiment` predicts, each by time, in closed form
    predicted: Callable


def kendall(time, b, d):
    """A linear birth-death clone's chance to be lost, and the ratio of its geometric law."""
    grown = np.exp((b - d) * time)
    return d * (grown - 1) / (b * grown - d), b * (grown - 1) / (b * grown - d)


def clones(generator, b, d):
    sizes = {time: generator.geometric(1 - kendall(time, b, d)[1], 300).tolist() for time in (0.4, 2)}
    return [
        {"time": time, "size": size, "clones": count}
        for time, own in sizes.items()
        for size, count in sorted(Counter(own).items())
    ]


def smallest_clones(times, b, d):
    lost, ratio = kendall(times, b, d)
    return [lost, (1 - lost) * (1 - ratio)]


def mixed_clones(generator, b, d):
    """Beside each S, d cells are labelled that stay alone."""
    rows = []
    for time in (0.4, 2):
        lost, ratio = kendall(time, b, 1)
        sizes = np.where(generator.random(300) < d / (d + 1 - lost), 1, generator.geometric(1 - ratio, 300))
        rows += [{"time": time, "size": size, "clones": n} for size, n in Counter(sizes.tolist()).items()]
    return rows


def filling(times, b, d):
    return [-b / d * np.expm1(-d * times)]


def course(generator, b, d):
    times = np.arange(1, 13) / 2
    values = generator.normal(filling(times, b, d)[0], 0.05)
    return [{"time": t, "quantity": "S", "value": v, "sd": 0.05} for t, v in zip(times, values, strict=True)]


# A cell of P was born an exponential time ago, from a line that divides at b.
LINEAGE = model(("S -> S + P", "b"), ("P ->", "d"), parameters=PARAMETERS)


def signals(times, b, d):
    old, stem = np.exp(-d * times), np.exp(-b * times / 2)
    return [stem, old + d * (old - stem) / (b - 2 * d)]


def label_course(generator, b, d):
    times = np.arange(1, 7) / 2
    return [
        {"time": time, "quantity": name, "value": value, "sd": 0.02}
        for name, own in zip("SP", signals(times, b, d), strict=True)
        for time, value in zip(times, generator.normal(own, 0.02), strict=True)
    ]


def fewest_divisions(times, b, d):
    return [np.exp(-d * times), d * (np.exp(-d * times) - np.exp(-b * times)) / (b - d)]


def divisions(generator, b, d):
    rows = []
    for time in (0.7, 3):
        births = np.maximum(time - generator.exponential(1 / d, 400), 0)
        counts = Counter(((births > 0) + generator.poisson(b * births)).tolist())
        rows += [{"time": time, "divisions": own, "cells": cells} for own, cells in sorted(counts.items())]
    return rows


def division_moments(times, b, d):
    born = -np.expm1(-d * times)
    birth, square = times - born / d, times**2 - 2 * times / d + 2 * born / d**2
    mean = born + b * birth
    return [mean, born + 3 * b * birth + b**2 * square - mean**2]


def intensities(generator, b, d):
    """Two cells give each animal its mean and variance."""
    times = np.repeat([0, 0.5, 1.5, 4], 8)
    means, variances = division_moments(times, b, d)
    means, variances = generator.normal(10 - means, 0.2), (0.1 + variances) * generator.lognormal(0, 0.2, 32)
    return [
        {"time": time, "intensity": 2 ** (mean + sign * np.sqrt(variance / 2)), "animal": f"m{index}"}
        for index, (time, mean, variance) in enumerate(zip(times, means, variances, strict=True))
        for sign in (-1, 1)
    ]


SAMPLES = {
    "clones": Sample(birth_death("b", "d", parameters=PARAMETERS), {"start": "S"}, clones, smallest_clones),
    "time_course": Sample(
        model(("-> S", "b"), ("S ->", "d"), parameters=PARAMETERS), {"initial": {"S": 0}}, course, filling
    ),
    "label_course": Sample(LINEAGE, {"measure": "signal"}, label_course, signals),
    "divisions": Sample(LINEAGE, {"counted": ["P"]}, divisions, fewest_divisions),
    "intensities": Sample(LINEAGE, {"counted": ["P"]}, intensities, division_moments),
}
# Further ways in which an estimate enters a kind's likelihood.
VARIANTS = {
    "clones: a mutant and a delay": Sample(
        birth_death("k", 1, parameters={"k": 1}),
        {"start": "S", "mutant": {"parameters": {"k": "b"}}, "delay": "d"},
        lambda generator, b, d: [row | {"time": row["time"] + d} for row in clones(generator, b, 1)],
        lambda times, b, d: smallest_clones(np.maximum(times - d, 0), b, 1),
    ),
    "clones: a mixed start": Sample(
        model(("S -> S + S", "b"), ("S ->", 1), ("P ->", 0), parameters={"b": 1}),
        {"start": {"S": 1, "P": "d"}},
        mixed_clones,
        lambda times, b, d: (smallest_clones(times, b, 1) + np.array([[0], [d]])) / (1 + d),
    ),
}
SAMPLES |= VARIANTS

every_kind = pytest.mark.parametrize("kind", get_args(DataKind))
every_sample = pytest.mark.parametrize("kind", [*get_args(DataKind), *VARIANTS])


@pytest.fixture(autouse=True)
def budget():
    with Budget().entered():
        yield


def study(kind, seed):
    sample, kind = SAMPLES[kind], kind.partition(":")[0]
    rows = {client_side.KINDS[kind].rows: sample.simulate(np.random.default_rng(seed), *TRUTH)}
    data = [{"kind": kind, **sample.experiment, **rows}]
    return FitRequest(model=sample.model, estimate=ESTIMATE, data=data)


@cache
def likelihoods(kind):
    """Each study is a data set of one fit, so that they share the model."""
    requests = [study(kind, seed) for seed in range(STUDIES)]
    together = requests[0].model_copy(update={"data": [own.data[0] for own in requests]})
    return Problem(resolve(together.model, Limits(max_data_sets=STUDIES)), together).parts


def differences(function, values):
    return np.array([(function(values + step) - function(values - step)) / 2e-5 for step in 1e-5 * np.eye(2)])


@every_sample
def test_the_gradient_is_that_of_differences(kind):
    likelihood, values = likelihoods(kind)[0], TRUTH * [1.3, 0.9]
    expected = differences(lambda own: likelihood.evaluate(own).log_likelihood, values)
    assert likelihood.evaluate(values).gradient == pytest.approx(expected, rel=1e-5)


@every_sample
def test_the_information_is_the_covariance_of_the_score(kind):
    found = [likelihood.evaluate(TRUTH) for likelihood in likelihoods(kind)]
    root = np.linalg.cholesky(np.mean([own.information for own in found], axis=0))
    scores = np.linalg.solve(root, np.transpose([own.gradient for own in found]))
    for terms, mean in ((scores, 0), (scores[:, None] * scores, np.eye(2))):
        assert (np.abs(terms.mean(axis=-1) - mean) < 3.5 * terms.std(axis=-1) / np.sqrt(STUDIES)).all()


@every_sample
def test_it_predicts_what_was_not_measured(kind):
    times = np.array([0.25, 7.5])
    first, second = (likelihood.experiment(TRUTH, times) for likelihood in likelihoods(kind)[:2])
    assert first == pytest.approx(second)

    def closed_form(values):
        return np.transpose(SAMPLES[kind].predicted(times, *values))

    expected = np.array([closed_form(TRUTH), *differences(closed_form, TRUTH)])
    assert first[..., : expected.shape[-1]] == pytest.approx(expected, rel=1e-5)


@every_sample
def test_its_test_of_fit_is_calibrated_and_rejects_wrong_values(kind):
    chances = [likelihood.report(TRUTH, 0).goodness.p_value for likelihood in likelihoods(kind)]
    assert kstest(chances, "uniform").pvalue > 1e-3
    assert likelihoods(kind)[0].report(TRUTH * [1.6, 1], 0).goodness.p_value < 1e-4


@every_kind
def test_a_fit_reports_it_in_every_view(kind):
    request = study(kind, 0)
    result = FIT.run(resolve(request.model), request)
    (fit,), rows = result.data, getattr(request.data[0], client_side.KINDS[kind].rows)
    assert (fit.kind, fit.log_likelihood) == (kind, pytest.approx(result.log_likelihood))
    assert len(fit.expected) == len(rows)
    table = list(csv.DictReader(io.StringIO(QUESTION.views.present(result, "csv", "fit").decode())))
    assert {float(row["time"]) for row in table} == {row.time for row in rows}
    assert all(row["observed"] and row["expected"] for row in table)
    for view in ("fit", "residuals"):
        assert b'id="axes_1"' in QUESTION.views.present(result, "svg", view)


@pytest.mark.parametrize("is_named", [False, True])
@every_kind
def test_its_own_table_is_read_back(kind, is_named, client):
    rows = SAMPLES[kind].simulate(np.random.default_rng(0), *TRUTH)
    text = "\n".join(",".join(map(str, line)) for line in [rows[0], *(row.values() for row in rows)])
    response = client.post("/v1/data/import", content=text, params={"kind": kind} if is_named else {})
    (data,) = response.json()["data"]
    expected = kind if is_named else kinds()[kind].looks_like or kind
    assert (data["kind"], data[client_side.KINDS[kind].rows]) == (expected, rows)


@every_kind
def test_the_client_and_the_page_know_it_as_its_schema_does(kind):
    known, fields = client_side.KINDS[kind], type(study(kind, 0).data[0]).model_fields
    columns = get_args(fields[known.rows].annotation)[0].model_fields
    assert set(known.required.split()) == {name for name, own in columns.items() if own.is_required()}
    assert set(known.optional.split()) == {name for name, own in columns.items() if not own.is_required()}
    assert {"kind", "name", "parameters", "steady_state", known.rows, *known.experiment.split()} == {*fields}
    assert kind in get_args(client_side.DataKind)
    page = (Path(service.__file__).parent / "page" / "data-kinds.js").read_text()
    assert re.search(rf'\n  {kind}: {{[^}}]*rows: "{known.rows}"', page)
