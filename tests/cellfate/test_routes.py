"""Every route is a method, and gives the same on this machine as on a server."""

import inspect
import io
import pydoc
from typing import get_type_hints

import pandas as pd
import pytest

import cellfate
from schemas.faults import Fault
from schemas.jobs import Job
from tests.cellfate.samples import DECAY
from tests.documented import QUESTION_PATHS, checked_answers
from tools import client as generate

MODEL = {"Model": cellfate.Model}
# Any other is a method of a model, named as its path ends.
METHODS = {
    "GET /health": cellfate.Client.health,
    "GET /ready": cellfate.Client.ready,
    "GET /metrics": cellfate.Client.metrics,
    "GET /v1/examples": cellfate.Client.examples,
    "GET /v1/examples/{name}": cellfate.Client.load,
    "POST /v1/models/import": cellfate.Client.import_model,
    "POST /v1/data/import": cellfate.Client.import_data,
    # `preview_data` takes the same keywords.
    "POST /v1/data/preview": cellfate.Client.import_data,
    "POST /v1/jobs/compare": cellfate.Client.compare,
    "GET /v1/jobs": cellfate.Client.jobs,
    "GET /v1/jobs/{id}": cellfate.Client.job,
    "GET /v1/jobs/{id}/result": cellfate.Job.download,
    "POST /v1/jobs/{id}/cancel": cellfate.Job.cancel,
    "DELETE /v1/jobs/{id}": cellfate.Job.delete,
}


def method_name(path):
    return path.rpartition("/")[2].replace("-", "_")


@pytest.fixture(scope="module")
def openapi(client):
    return client.get("/openapi.json").json()


def test_every_route_has_a_method_and_every_field_a_keyword(openapi):
    assert len(openapi["paths"]) > 20
    for path, operations in openapi["paths"].items():
        for verb, operation in operations.items():
            method = METHODS.get(f"{verb.upper()} {path}") or getattr(cellfate.Model, method_name(path))
            fields = {own["name"] for own in operation.get("parameters", ()) if own["in"] == "query"}
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                schema = openapi["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]
                # A model has its own interventions, and a result its own views.
                fields = (
                    fields - {"view"} if path.endswith("export") else set(schema["properties"]) - {"model"}
                )
            assert fields <= set(inspect.signature(method).parameters), path
            assert method.__doc__


def test_the_generated_types_are_current():
    for file, text in generate.MODULES.items():
        written = (generate.PACKAGE / file).read_text(encoding="utf-8")
        assert written == text(), "Run `make client`."
    assert set(Job.model_fields) <= set(dir(cellfate.Job))
    assert set(Fault.model_fields) <= set(get_type_hints(cellfate.Fault))


def test_help_shows_keywords_and_attributes():
    shown = pydoc.render_doc(cellfate.Model.submit_gillespie, renderer=pydoc.plaintext)
    assert "runs: 'SupportsInt' = 100" in shown
    assert "runs: The number of runs." in shown
    shown = pydoc.render_doc(cellfate.results.ConditionsResult, renderer=pydoc.plaintext)
    assert "The verdict and its cause" in shown


def assert_attributes(found, sent):
    if isinstance(sent, list):
        for pair in zip(found, sent, strict=True):
            assert_attributes(*pair)
    elif isinstance(sent, dict):
        for name, value in sent.items():
            attribute = "from_" if name == "from" else name
            assert isinstance(found, dict) or attribute in get_type_hints(type(found), localns=MODEL)
            assert_attributes(found[name] if isinstance(found, dict) else getattr(found, attribute), value)
    else:
        assert found == sent


def test_every_route_that_takes_a_model_is_a_declared_question(openapi):
    posts = {path for path, operations in openapi["paths"].items() if "post" in operations}
    others = {
        "/v1/models/import",
        "/v1/models/export",
        "/v1/data/import",
        "/v1/data/preview",
        "/v1/jobs/{id}/cancel",
    }
    assert posts - others == set(QUESTION_PATHS)


@pytest.mark.parametrize("path", QUESTION_PATHS)
def test_the_documented_example_gives_the_answer_of_the_api(client, openapi, path):
    examples = openapi["paths"][path]["post"]["requestBody"]["content"]["application/json"]["examples"]
    chosen = -1 if "fit" in path else 0
    fields = dict(list(examples.values())[chosen]["value"])
    sent = checked_answers(client, openapi, "post", path)[chosen].json()
    asked = cellfate.load(fields.pop("model")) if "model" in fields else cellfate
    result = getattr(asked, method_name(path))(**fields)
    assert result.to_dict() == sent.get("result", sent)
    assert_attributes(result, sent.get("result", sent))
    assert len(repr(result)) < 1000
    assert repr(result).count(type(result).__name__) == 1
    assert all(len(result.to_pandas(view).columns) for view in result.views["tables"][:1])


def test_a_table_is_that_of_the_api(either, client):
    result = either.load("bistable").steady_states(sensitivities=True)
    assert result.steady_states[-1].densities == {"S": pytest.approx(4)}
    for view in result.views["tables"]:
        body = {"model": "bistable", "sensitivities": True}
        text = client.post("/v1/steady-states", json=body, params={"format": "csv", "view": view}).text
        pd.testing.assert_frame_equal(result.to_pandas(view), pd.read_csv(io.StringIO(text)))


BURST = {"states": ["S"], "processes": [{"from": "S", "to": ["S", "S"], "rate": "exp(rho)"}]}
REFUSED = {
    "Unknown name 'rh'": lambda on: on.load(DECAY | {"definitions": {"a": "1 + rh", "b": []}}),
    "Line 2": lambda on: on.load("states: [S]\nprocesses: [{from: X, to: [], rate: 1}]"),
    "Did you mean 'three-state'": lambda on: on.load("three-stat"),
    "There is no file or example '../jobs'": lambda on: on.load("../jobs"),
    "Did you mean 'runs'": lambda on: on.load(DECAY).gillespie(times=[1], run=5),
    "'times' is required": lambda on: on.load(DECAY).ode(),
    "must be finite": lambda on: on.load(DECAY).ode(times=[float("nan")]),
    "initial/Y: Unknown state": lambda on: on.load(DECAY).ode(times=[1], initial={"Y": 1}),
    "not a finite number": lambda on: on.load(BURST).ode(times=[1], initial={"S": 1000}),
    "no stable steady state": lambda on: on.load("oscillator").noise(volume=10),
    "query parameter 'format'": lambda on: on.load(DECAY).export("json"),
    "query parameter 'time_unit'": lambda on: on.import_data("clones.xlsx", time_unit="ages"),
    "query parameter 'time'": lambda on: on.import_data("clones.xlsx", time=-1),
    "query parameter 'limit'": lambda on: on.jobs(limit=0),
    "There is no job": lambda on: on.job("0" * 32),
}


@pytest.mark.parametrize("message", REFUSED)
def test_errors_are_the_same_here_and_on_a_server(remote, message):
    errors = []
    for on in (cellfate.local(), remote):
        with pytest.raises(cellfate.Error, match=message) as caught:
            REFUSED[message](on)
        errors.append((caught.value.status, caught.value.detail, caught.value.faults))
    assert errors[0] == errors[1]


def test_an_error_has_the_services_faults(client):
    model = DECAY | {"definitions": {"a": "1 + rh", "b": []}}
    with pytest.raises(cellfate.Error) as caught:
        cellfate.load(model)
    assert caught.value.faults == client.post("/v1/conditions", json={"model": model}).json()["errors"]
    assert [(fault.pointer, fault.position) for fault in caught.value.faults] == [
        ("/model/definitions/b", None),
        ("/model/definitions/a", 5),
    ]


def test_the_routes_without_a_model(either, client):
    assert either.health().version == cellfate.__version__
    assert either.ready().threads > 0
    assert list(either.examples()) == [own["name"] for own in client.get("/v1/examples").json()["examples"]]
    found = either.import_data("clones.xlsx", time_unit="weeks", animal="*1")
    content = (generate.PACKAGE.parent / "service/examples/data/clones.xlsx").read_bytes()
    assert found == client.post("/v1/data/import?time_unit=weeks&animal=*1", content=content).json()
    assert found.data[0].counts[0].or_more is False


def test_a_service_with_keys(api_with, monkeypatch):
    url = str(api_with(api_keys=["s3cret"]).base_url)
    with pytest.raises(cellfate.Error, match="needs one of its keys") as caught:
        cellfate.connect(url, key="wrong").load("three-state")
    assert caught.value.status == 401
    with cellfate.connect(url, key="s3cret") as connected:
        assert connected.load("three-state").states == ["X1", "X2", "X3"]
        assert "cellfate_database_up" in connected.metrics()
        assert "s3cret" not in repr(connected) + repr(connected.__reduce__())
    monkeypatch.setenv("CELLFATE_API_KEY", "s3cret")
    assert cellfate.connect(url).examples()
