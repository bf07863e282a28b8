"""A 422 lists the faults of form and of meaning together, and invents none."""

import copy

import pytest

from schemas.faults import InvalidInput, pointer
from schemas.limits import Limits
from schemas.simulation import SimulationRequest
from service.validation import validate

BODY = {
    "model": {
        "name": "two tiers",
        "states": ["S", "P"],
        "parameters": {"k": 3},
        "definitions": {"total": "S + P", "excess": "k - 2"},
        "processes": [
            {"id": "renew", "from": "S", "to": ["S", "S"], "rate": "k / (1 + total)"},
            {"id": "commit", "from": "S", "to": ["P"], "rate": "excess"},
            {"from": None, "to": ["P"], "rate": "k - 2.5"},
        ],
        "initial": {"S": 1},
    },
    "times": {"end": 1},
    "initial": {"P": 1},
}


def places(value, path=()):
    members = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else []
    )
    for step, member in members:
        yield (*path, step)
        yield from places(member, (*path, step))


def changed(changes):
    body = copy.deepcopy(BODY)
    for path, value in changes.items():
        parent = body
        for step in path[:-1]:
            parent = parent[step]
        parent[path[-1]] = value
    return body


def pointers(body):
    with pytest.raises(InvalidInput) as raised:
        validate(SimulationRequest, body, Limits())
    return sorted(fault.pointer for fault in raised.value.faults)


@pytest.mark.parametrize("path", list(places(BODY)), ids=lambda path: pointer(*path))
def test_one_malformed_value_is_one_fault(path):
    assert pointers(changed({path: True})) == [pointer(*path)]


def test_faults_of_meaning_keep_their_indices_beside_malformed_parts():
    changes = {
        ("model", "processes", 0): "S -> S + S",
        ("model", "parameters", "k"): "3",
        ("model", "definitions", "total"): "S + + ",
        ("model", "processes", 1, "to"): [7, "Q"],
        ("model", "processes", 2, "rate"): "kk",
        ("times", "end"): -1,
    }
    assert pointers(changed(changes)) == [
        "/model/definitions/total",
        "/model/parameters/k",
        "/model/processes/0",
        "/model/processes/1/to/0",
        "/model/processes/1/to/1",
        "/model/processes/2/rate",
        "/times/end",
    ]


def test_a_misspelt_section_does_not_make_its_names_unknown():
    body = changed({("model", "processes", 0, "rate"): "k *"})
    body["model"]["paramters"] = body["model"].pop("parameters")
    assert pointers(body) == ["/model/paramters", "/model/processes/0/rate"]


@pytest.mark.parametrize("name", ["", "x" * 201])
def test_a_bad_key_is_pointed_at(name):
    assert pointers(changed({("model", "parameters", name): 1})) == [f"/model/parameters/{name}"]
