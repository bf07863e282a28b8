"""`stages` as the name of a parameter."""

import pytest

from tests.calls import answer, refusal
from tests.models import model, staged
from tests.service.files.sbml_files import imported
from tests.service.files.test_sbml_export import exported


def crowded(count, name="n"):
    processes = ("S -> S + S", "b/(1 + S)", "divide"), ("S ->", 0.5, "lose")
    return staged(model(*processes, parameters={"b": 2, name: count}, initial={"S": 1}), divide=name)


@pytest.mark.parametrize("count", [1, 2, 16])
def test_the_steady_state_is_that_of_the_renewal_equation(client, count):
    """A cell must live to divide with the chance 1/2 = (k r / (k r + d))^k."""
    result = answer(client, "steady-states", crowded(count), sensitivities=True)
    steady, rate = result["steady_states"][-1], 0.5 / count / (2 ** (1 / count) - 1)
    assert steady["total"] == pytest.approx(2 / rate - 1)
    assert steady["sensitivities"] == {"b": {"S": pytest.approx(1 / rate)}, "n": {"S": None}}
    assert any("'n' is a whole number of stages" in warning for warning in result["warnings"])


def test_the_lineage_keeps_the_name(client):
    response = client.post("/v1/models/validate?format=csv&view=processes", json={"model": crowded(3)})
    assert response.text.splitlines()[1].endswith(',"n"')


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (crowded(2.5), "but 'n' is 2.5"),
        (crowded(0), "but 'n' is 0"),
        (crowded(1e9), "counts as a state"),
        (staged(crowded(2), divide="m"), "Unknown parameter 'm'"),
        (staged(crowded(2), divide="2*n"), "or the name of a parameter"),
        (staged(model(("-> S", 1, "feed"), parameters={"n": 1}), feed="n"), "An influx"),
    ],
)
def test_what_is_no_number_of_stages_is_refused(client, written, cause):
    assert cause in refusal(client, "models/validate", written)["/model/processes/0/stages"]


def test_an_unreadable_parameter_is_one_fault(client):
    assert list(refusal(client, "models/validate", crowded("many"))) == ["/model/parameters/n"]


STEP = {"times": [1], "interventions": [{"time": 0.5, "parameters": {"n": 4}}]}
MUTANT = {"mutant": {"parameters": {"n": 4}}}
SECOND = {"parameter": "b", "range": [1, 2], "second": {"parameter": "n", "range": [1, 4]}}


@pytest.mark.parametrize(
    ("route", "fields", "where"),
    [
        ("jobs/ode", STEP, "/interventions/0/parameters/n"),
        ("jobs/gillespie", STEP | {"volume": 10}, "/interventions/0/parameters/n"),
        ("labels", STEP, "/interventions/0/parameters/n"),
        ("establishment", MUTANT, "/mutant/parameters/n"),
        ("jobs/mutation", MUTANT, "/mutant/parameters/n"),
        ("jobs/scan", {"parameter": "n", "range": [1, 5]}, "/parameter"),
        ("jobs/scan", SECOND, "/second/parameter"),
    ],
)
def test_it_cannot_change_within_one_tissue(client, route, fields, where):
    assert "'n' is a number of `stages`" in refusal(client, route, crowded(2), **fields)[where]


@pytest.mark.parametrize("written", [crowded(1), crowded(3), crowded(2, "κ")])
def test_files_keep_the_name(client, written):
    yaml = client.post("/v1/models/export?format=yaml", json={"model": written}).text
    for text in (exported(client, {"model": written}), yaml):
        file = imported(client, text)
        assert [own.get("stages") for own in file["model"]["processes"]] == [
            written["processes"][0]["stages"],
            None,
        ]
        assert (file["model"]["parameters"], file["warnings"]) == (written["parameters"], [])


def test_sbml_whose_parameter_was_edited_keeps_the_stages_that_it_spells_out(client):
    text = exported(client, {"model": crowded(3)}).replace('name="n" value="3"', 'name="n" value="5"')
    file = imported(client, text)
    assert file["model"]["processes"][0]["stages"] == 3
    assert "'n' is no longer the number of stages" in file["warnings"][0]
