"""Bad requests get a problem document that names the cause."""

import pytest

from tests.calls import refusal

JSON = {"Content-Type": "application/json"}
PATH = "/v1/steady-states"


def problem(response, status):
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b'{\n"model": three-state}', "line 2, column 10"),
        (b'{"model": "three-state"} and more', "Extra data"),
        (b'{"model": "caf\xe9"}', "not UTF-8"),
    ],
)
def test_a_body_that_is_not_json(client, body, cause):
    assert cause in problem(client.post(PATH, content=body, headers=JSON), 400)["detail"]


@pytest.mark.parametrize(
    ("route", "fields", "pointer", "way_on"),
    [
        ("fit", {"estimate": ["r"]}, "/estimate", '"low"'),
        ("ode", {"interventions": [{"time": [0, 7], "add": {"A": 1}}]}, "/interventions/0/time", "`every`"),
        ("ode", {"interventions": [{"time": 0, "cycles": 4}]}, "/interventions/0/cycles", "every, until"),
        ("space", {"space": {"shape": "ring", "sites": 9}, "times": [1]}, "/initial", "`packed`"),
    ],
)
def test_a_newcomers_slip_is_told_the_way_on(client, route, fields, pointer, way_on):
    assert way_on in refusal(client, f"jobs/{route}", "single-progenitor", **fields)[pointer]


@pytest.mark.parametrize(
    ("body", "pointer", "cause"),
    [
        ("null", "", "an object"),
        ("[]", "", "an object"),
        ("{}", "/model", "required"),
        ('{"model": 3}', "/model", "an object"),
        ('{"model": "three-stat"}', "/model", "Did you mean 'three-state'"),
        ('{"model": "three-state", "tolerence": 1}', "/tolerence", "Did you mean 'tolerance'"),
        ('{"model": "three-state", "tolerance": NaN}', "/tolerance", "finite"),
        ('{"model": "three-state", "tolerance": 1e999}', "/tolerance", "finite"),
        ('{"model": "three-state", "tolerance": ' + "9" * 10_000 + "}", "/tolerance", "finite"),
        ('{"model": "three-state", "model": "three-state"}', "/model", "Duplicate key"),
        ('{"model": "three-state", "a/\\ud800": 1}', "/a~1?", "surrogate"),
        ('{"model": "three-state", "<b>": 1}', "/<b>", "Unknown field"),
        ("[" * 100_000, "", "CELLFATE_MAX_NESTING"),
        ("[" * 70 + "]" * 70, "/0" * 65, "CELLFATE_MAX_NESTING"),
        ("[" + "0," * 250_000 + "0]", "", "CELLFATE_MAX_BODY_VALUES"),
        ("[" + "{}," * 20_000 + "{}]", "/20000", "CELLFATE_MAX_BODY_OBJECTS"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_body_with_one_fault(client, body, pointer, cause):
    (fault,) = problem(client.post(PATH, content=body, headers=JSON), 422)["errors"]
    assert fault["pointer"] == pointer
    assert cause in fault["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_as_windows_saves_it(client, encoding):
    body = '{"model": "three-state"}'.encode(encoding)
    assert client.post("/v1/models/validate", content=body, headers=JSON).status_code == 200


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_a_body_that_is_not_declared_as_json(client, headers):
    response = client.post(PATH, content='{"model": "three-state"}', headers=headers)
    assert "with curl, use --json" in problem(response, 415)["detail"]


def test_a_flood_of_faults_is_cut_short(client):
    body = {"model": {"states": ["S"], "processes": [{}] * 1000}}
    assert len(problem(client.post(PATH, json=body), 422)["errors"]) == 100


def test_wrong_paths_methods_and_parameters(client):
    assert "/docs" in problem(client.get("/v2/steady-states"), 404)["detail"]
    assert "Did you mean 'ode'" in problem(client.post("/v1/jobs/odes", json={}), 404)["detail"]
    assert "'limit'" in problem(client.get("/v1/jobs?limit=0"), 422)["detail"]
    wrong_method = client.get(PATH)
    assert "does not take GET" in problem(wrong_method, 405)["detail"]
    assert wrong_method.headers["Allow"] == "POST"
