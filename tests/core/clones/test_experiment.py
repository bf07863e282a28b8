"""Mixed starts, mutants, delays and `min_size`, against Kendall's law of a linear birth-death clone."""

import numpy as np
import pytest
from scipy import optimize, stats

from core.budget import Budget
from core.fit.problem import Problem
from schemas.fit import FitRequest
from tests.calls import answer, refusal, result_of
from tests.core.fit.requests import bounds
from tests.core.fit.test_kinds import kendall
from tests.core.fit.test_no_false_interval import fit
from tests.models import birth_death, model, staged, tissue_of, with_molecules

SIZES = np.arange(31)
# Each state keeps up by itself, at the densities 1 and 3, where S divides at 1 and P at 0.5.
TWO = model(
    ("S -> S + S", "b*room", "divide"),
    ("S ->", 1),
    ("P -> P + P", "2/(1 + P)"),
    ("P ->", 0.5),
    parameters={"b": 2},
    definitions={"room": "1/(1 + S)"},
)
# At constant rates there are 2 B for each A.
FLOWING = model(("A -> A + B", "b"), ("B ->", "d"), parameters={"b": 1, "d": 0.5})


def law(time, b, d, sizes=SIZES):
    if time <= 0:
        return 1.0 * (sizes == 1)
    lost, ratio = (b * time / (1 + b * time),) * 2 if b == d else kendall(time, b, d)
    return np.where(sizes == 0, lost, (1 - lost) * (1 - ratio) * ratio ** (sizes - 1.0))


def sizes_of(client, written, **fields):
    return answer(client, "clone-sizes", written, **{"times": [2], "max_size": 30, **fields})


@pytest.mark.parametrize("start", [{"S": 2, "P": 6}, {"S": 0.5e308, "P": 1.5e308}, "steady"])
def test_a_mixed_start_is_a_mixture(client, start):
    result = sizes_of(client, TWO, start=start)
    assert result["start"] == pytest.approx({"S": 0.25, "P": 0.75})
    assert result["probabilities"][0] == pytest.approx(
        0.25 * law(2, 1, 1) + 0.75 * law(2, 0.5, 0.5), rel=1e-8
    )


def test_constant_rates_settle_the_mix(client):
    secreting = with_molecules(model(("A -> A + B", 1), ("B ->", 0.5), ("A -> A + c", "1/(1 + c)")), "c")
    for written in (FLOWING, secreting):
        result = sizes_of(client, written, start="steady")
        assert result["start"] == pytest.approx({"A": 1 / 3, "B": 2 / 3})
        assert (result["mean"], result["warnings"]) == (pytest.approx([1]), [])


def test_cells_as_they_come_have_the_stages_of_a_growing_tissue(client):
    growing = staged(model(("S -> S + S", 1, "divide")), divide=4)
    assert sizes_of(client, growing, start="steady")["mean"] == pytest.approx([np.exp(8 * (2**0.25 - 1))])
    together = sizes_of(client, growing, start="steady", synchronised=True)
    assert together["probabilities"][0][1] == pytest.approx(stats.gamma.sf(2, 4, scale=1 / 4))


def test_a_mix_that_a_sink_takes_over_is_warned_of(client):
    assert (
        "almost all cells come to be in 'B'"
        in sizes_of(client, model(("A -> A + B", 1)), start="steady")["warnings"][0]
    )


def test_a_state_named_steady_keeps_its_meaning(client):
    result = sizes_of(client, model(("A -> A + steady", 1), ("steady ->", 0.5)), start="steady")
    assert (result["start"], result["survival"]) == ({"steady": 1}, pytest.approx([np.exp(-1)]))


@pytest.mark.parametrize(
    ("mutant", "division"),
    [
        ({"parameters": {"b": 3}}, 1.5),
        ({"freeze": {"divide": 1.2}, "parameters": {"b": 3}}, 1.2),
        ({"freeze": {"room": 1.2}, "parameters": {"b": 3}}, 1.8),
    ],
)
def test_a_mutant_has_its_own_rates_at_the_residents_density(client, mutant, division):
    result = sizes_of(client, TWO, start="S", mutant=mutant)
    assert result["probabilities"][0] == pytest.approx(law(2, division, 1), rel=1e-8)


def test_a_mutant_may_have_a_process_that_the_resident_lacks(client):
    written = model(("S -> T", "k"), ("T ->", 0), parameters={"k": 0})
    result = sizes_of(client, written, start="S", counted=["T"], mutant={"parameters": {"k": 1}})
    assert result["survival"] == pytest.approx([1 - np.exp(-2)])


def test_before_the_delay_a_clone_is_its_one_cell(client):
    counts = [{"time": 3, "size": 2, "clones": 5}]
    result = sizes_of(
        client,
        birth_death(1.5, 1),
        start="S",
        times=[0, 0.5, 1, 3],
        delay=1,
        min_size=2,
        observed={"counts": counts},
    )
    grown, scored = law(2, 1.5, 1), result["scored"]
    assert result["probabilities"] == pytest.approx(np.array([law(0, 1.5, 1)] * 3 + [grown]), rel=1e-8)
    assert result["mean"] == pytest.approx([1, 1, 1, np.e])
    share, ratio = 1 - grown[:2].sum(), kendall(2, 1.5, 1)[1]
    assert scored["share"] == pytest.approx([0, 0, 0, share])
    assert scored["mean_size"] == [None, None, None, pytest.approx(1 + 1 / (1 - ratio))]
    assert scored["probabilities"][3] == pytest.approx(np.where(SIZES < 2, 0, grown / share))
    assert result["fit"]["log_likelihood"] == pytest.approx(5 * np.log(1 - ratio))


def test_the_mean_size_of_rare_large_clones_keeps_its_digits(client):
    scored = sizes_of(client, birth_death(1, 1), start="S", times=[0.1], min_size=15)["scored"]
    assert scored["mean_size"] == pytest.approx([15.1], rel=1e-8)


def test_the_job_samples_the_same(client, run_job):
    fields = {"start": "steady", "mutant": {"parameters": {"b": 3}}, "delay": 1, "min_size": 2}
    result = result_of(run_job, "clones", TWO, times=[0.5, 1, 3], max_size=5, runs=20_000, seed=1, **fields)
    many = np.arange(400)
    chances, scored = 0.25 * law(2, 1.5, 1, many) + 0.75 * law(2, 0.5, 0.5, many), result["scored"]
    share = chances[2:].sum()
    mean, square = (chances[2:] @ many[2:] ** power / share for power in (1, 2))
    assert (result["mean"][:2], scored["mean_size"][:2]) == ([1, 1], [None, None])
    assert scored["mean_size_se"][2] == pytest.approx(np.sqrt((square - mean**2) / (20_000 * share)), rel=0.1)
    assert scored["mean_size"][2] == pytest.approx(mean, abs=4 * scored["mean_size_se"][2])
    assert scored["share"][2] == pytest.approx(share, abs=4 * scored["share_se"][2])
    assert (
        np.abs(result["probabilities"][2] - chances[:6]) < 4 * np.array(result["probabilities_se"][2])
    ).all()


def test_the_views_have_the_scored_clones(client):
    body = {"model": TWO, "start": "S", "times": [0, 2], "min_size": 2}
    for view, columns in (
        ("survival", "beyond,scored,mean_scored"),
        ("probabilities", "probability,among_scored"),
    ):
        table = client.post(f"/v1/clone-sizes?format=csv&view={view}", json=body).text
        assert table.splitlines()[0].endswith(columns)
        assert client.post(f"/v1/clone-sizes?format=svg&view={view}", json=body).status_code == 200


@pytest.mark.parametrize(
    ("fields", "where", "cause"),
    [
        ({"start": {"S": 0}}, "/start", "a weight above 0"),
        ({"start": {"S": 1, "Q": 1}}, "/start/Q", "Unknown state"),
        ({"start": {"S": -1}}, "/start/S", "greater than or equal to 0"),
        ({"delay": -1}, "/delay", "greater than or equal to 0"),
        ({"min_size": 101}, "/min_size", "above `max_size`"),
        ({"mutant": {"parameters": {"c": 1}}}, "/mutant/parameters/c", "Unknown parameter"),
        ({"mutant": {"parameters": {"b": -1}}}, "/mutant", "cannot be negative"),
    ],
)
@pytest.mark.parametrize("route", ["clone-sizes", "jobs/clones"])
def test_refusals(client, route, fields, where, cause):
    written = birth_death("b", 1, parameters={"b": 1})
    assert cause in refusal(client, route, written, **{"start": "S", "times": [1], **fields})[where]


def rows(chances, times, least):
    """As many clones as are expected among 2,000."""
    return [
        {"time": time, "size": size, "clones": clones}
        for time in times
        for size, clones in enumerate(np.rint(2000 * chances(time)).astype(int).tolist())
        if clones and size >= least
    ]


def mixture(time, b, weight, factor, delay, sizes=SIZES):
    """The resident's room is 1/b, and the mutant's b is 3."""
    return (law(time - delay, 3 * factor / b, 1, sizes) + weight * law(time - delay, 0.5, 0.5, sizes)) / (
        1 + weight
    )


def as_they_come(time, b, weight, factor, delay):
    return mixture(time, b, 3 / (b - 1), factor, delay)


MUTANT = {"mutant": {"freeze": {"room": "factor"}, "parameters": {"b": 3}}, "delay": "delay"}
ESTIMATE = bounds(b=(1.1, 5), weight=(0, 20), factor=(0.1, 3), delay=(0, 2))


@pytest.mark.parametrize(("start", "chances"), [({"S": 1, "P": "weight"}, mixture), ("steady", as_they_come)])
def test_a_fit_predicts_with_exact_sensitivities_also_before_the_delay(start, chances):
    values, times = np.array([2.5, 3, 1.1, 0.7]), np.array([0.3, 1, 3])
    counts = rows(lambda time: chances(time, *values), times, 0)
    data = [{"kind": "clones", "start": own, "counts": counts, **MUTANT} for own in (start, {"P": "weight"})]
    with Budget().entered():
        part = Problem(tissue_of(TWO), FitRequest(model=TWO, estimate=ESTIMATE, data=data)).parts[0]
        found = part.experiment(values, times, 30)[:, :, :31]

    def table(own):
        return np.array([chances(time, *own) for time in times])

    differences = [(table(values + step) - table(values - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert found == pytest.approx(np.array([table(values), *differences]), rel=1e-6, abs=1e-9)


def test_the_settled_mix_moves_with_the_estimates():
    """An A's clone has a Poisson number of B beside it."""

    def chances(b, d):
        lasts = np.exp(-2 * d)
        from_b = np.append([1 - lasts, lasts], np.zeros(4))
        return (d * stats.poisson.pmf(np.arange(6) - 1, b / d * (1 - lasts)) + b * from_b) / (b + d)

    data = [{"kind": "clones", "start": "steady", "counts": [{"time": 2, "size": 5, "clones": 1}]}]
    request, values = (
        FitRequest(model=FLOWING, estimate=bounds(b=(0, 5), d=(0, 5)), data=data),
        np.array([1.3, 0.4]),
    )
    with Budget().entered():
        found = Problem(tissue_of(FLOWING), request).parts[0].experiment(values, np.array([2.0]), 5)[:, 0, :6]
    differences = [
        (chances(*(values + step)) - chances(*(values - step))) / 2e-6 for step in 1e-6 * np.eye(2)
    ]
    assert found == pytest.approx(np.array([chances(*values), *differences]), rel=1e-6)


def test_a_fit_finds_the_peak_that_scipy_does():
    counts = rows(lambda time: mixture(time, 2, 3, 1.1, 0.4), [1, 3], 2)

    def cost(values):
        tables = {time: mixture(time, 2, *values) for time in (1, 3)}
        return -sum(
            row["clones"] * np.log(tables[row["time"]][row["size"]] / (1 - tables[row["time"]][:2].sum()))
            for row in counts
        )

    best = optimize.minimize(
        cost, [3, 1.1, 0.4], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9}
    )
    written = model(
        ("S -> S + S", "b*room"),
        ("S ->", 1),
        ("P -> P + P", 0.5),
        ("P ->", 0.5),
        parameters={"b": 2},
        definitions={"room": 0.5},
    )
    data = {"kind": "clones", "start": {"S": 1, "P": "weight"}, "min_size": 2, "counts": counts, **MUTANT}
    result = fit(written, {name: own for name, own in ESTIMATE.items() if name != "b"}, data)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [own.value for own in result.estimates.values()] == pytest.approx(best.x, rel=1e-3)
    assert result.estimates["delay"].ends == ("found", "found")


def test_a_mutants_value_and_a_delay_may_be_listed():
    counts = rows(lambda time: law(time - 0.5, 1.5, 1), [1, 2], 2)
    data = {
        "kind": "clones",
        "start": "S",
        "min_size": 2,
        "counts": counts,
        "delay": "wait",
        "mutant": {"parameters": {"b": "own"}},
    }
    estimate = {"wait": {"among": [0, 0.5, 1]}, "own": {"among": [-1, 1, 1.5, 3]}}
    result = fit(birth_death("b", 1, parameters={"b": 1}), estimate, data)
    assert [(own.interval, own.ends) for own in result.estimates.values()] == [
        ((0.5, 0.5), ("found", "found")),
        ((1.5, 1.5), ("found", "found")),
    ]
