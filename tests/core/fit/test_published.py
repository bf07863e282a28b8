"""Measured data, against the values of an independent calculation."""

import pytest

from tests.calls import answer, result_of
from tests.core.jobs import computed
from tests.models import example, model, staged
from tests.outside import outside_path

# Data, lambda, stages, then r and gamma with their intervals, and the log-likelihood.
MICE = [
    ("OE_Lrig1", 2.9, 1, (0.09698, 0.0706, 0.1408), (6.3135, 3.311, 33.55), -2461.383),
    ("OE_Lrig1", 2.9, 8, (0.094268, 0.07599, 0.11848), (5.3829, 3.4897, 10.774), -2456.391),
    ("Ear_Doupe2010", 1.5, 8, (0.035435,), (1.75638,), -1516.510),
    ("OE_Doupe2012", 2.9, 1, (0.09366, 0.0744, 0.1101), (27.5, 9.09, None), -3211.032),
    ("OE_Herms_wild_type", 2.9, 1, (0.093639,), (3.98376,), -3594.601),
]


def imported(client, *path, **query):
    response = client.post("/v1/data/import", content=outside_path(*path).read_bytes(), params=query)
    (data,) = response.json()["data"]
    return data


def check(result, log_likelihood, **estimates):
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)
    for name, expected in estimates.items():
        own = result["estimates"][name]
        assert [own["value"], *own["interval"]][: len(expected)] == [
            x and pytest.approx(x, rel=6e-4) for x in expected
        ]


def check_mice(client, name, division, stages, r, gamma, log_likelihood):
    written = example("single-progenitor", **{"lambda": division})
    for process in written["processes"][:3]:
        process["stages"] = stages
    data = imported(client, "tracing", f"{name}.csv") | {"start": "A", "min_size": 2}
    # Where gamma is open, the upper end of r lies on gamma's bound. It is 0.1101 for a bound of 200.
    estimate = {"r": {"low": 0.005, "high": 0.5}, "gamma": {"low": 0.1, "high": 100 if all(gamma) else 200}}
    result = computed("fit", written, estimate=estimate, data=[data])
    check(result, log_likelihood, r=r, gamma=gamma)
    observed = {"min_size": 2, "counts": [row for row in data["counts"] if row["size"] >= 2]}
    fit = answer(client, "clone-sizes", result["model"], start="A", times=[1], observed=observed)["fit"]
    assert fit["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)


def test_mouse_clones_with_a_timed_cycle(client):
    check_mice(client, *MICE[1])


TIMED = staged(example("single-progenitor", gamma=5.4, k=1), renew="k", split="k", commit="k")
DIVISION = {"lambda": {"low": 0.2, "high": 6}, "k": {"among": [1, 2, 4, 8, 16, 32, 64]}}


def test_the_dilution_of_a_label_rejects_an_exponential_cycle(client):
    data = imported(client, "dilution", "oesophagus.csv", time_unit="weeks")
    result = computed("fit", TIMED, estimate=DIVISION, data=[data])
    rate, stages = result["estimates"].values()
    assert [rate["value"], *rate["interval"]] == pytest.approx([2.97793, 2.76433, 3.19110], abs=1e-4)
    assert (stages["value"], result["log_likelihood"]) == (16, pytest.approx(-12.5495, abs=1e-4))
    assert stages["profile"][0] == {"value": 1, "log_likelihood": pytest.approx(-25.8282, abs=1e-4)}


@pytest.mark.slow
def test_the_label_and_the_clones_together_fix_all_rates(client):
    data = [
        imported(client, "dilution", "oesophagus.csv", time_unit="weeks"),
        imported(client, "tracing", "OE_Lrig1.csv") | {"start": "A", "min_size": 2},
    ]
    estimate = DIVISION | {"r": {"low": 0.005, "high": 0.5}, "gamma": {"low": 0.1, "high": 100}}
    result = computed("fit", TIMED, estimate=estimate, data=data)
    # Those of the two separate fits.
    for name, value in {"lambda": 2.97793, "r": 0.094268, "gamma": 5.3829}.items():
        low, high = result["estimates"][name]["interval"]
        assert value / 3 < low < value < high < 3 * value
    # Past 16 stages a cycle's spread hardly changes, so the data bound their number only from below.
    stages = result["estimates"]["k"]
    assert (stages["value"], stages["interval"][0] > 16 / 3) == (16, True)


def test_viral_load(client, run_job):
    written = model(
        *[
            ("T ->", "delta"),
            ("T -> T + N", "480*delta"),
            ("V -> V + T", 0.00429),
            ("V ->", "c"),
            ("N ->", "c"),
        ],
        parameters={"c": 1, "delta": 1},
        definitions={"virus": "V + N"},
        initial={"T": 15_061.32, "V": 1.86e6},
    )
    data = imported(client, "time-courses", "perelson.tsv", quantity="virus") | {"noise": "lognormal"}
    estimate = {name: {"low": 0.01, "high": 100} for name in ("c", "delta")}
    result = result_of(run_job, "fit", written, estimate=estimate, data=[data])
    check(result, -222.281, c=(1.8606, 1.630, 2.123), delta=(0.54734, 0.4485, 0.6543))
