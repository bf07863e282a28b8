import numpy as np
import pytest
from pydantic import ValidationError

from core.model.observe import Observer
from core.model.resolve import resolve
from core.model.schedule import build_schedule
from core.model.tissue import bind
from schemas.faults import InvalidInput
from schemas.simulation import Intervention, SimulationRequest

MODEL = {
    "states": ["S", "D"],
    "molecules": ["m"],
    "parameters": {"k": 2},
    "definitions": {"load": "k * D"},
    "processes": [
        {"from": "S", "to": ["S", "D"], "rate": 1, "stages": 2},
        {"from": "D", "to": ["D", "m"], "rate": "k"},
    ],
}
GRAFT = {"add": {"S": 1}}


def schedule(*interventions, end=10):
    request = SimulationRequest(model=MODEL, initial={}, times=[end], interventions=interventions)
    return build_schedule(resolve(request.model), request, values_per_time=1)


def value(formula, densities):
    return Observer(bind([formula], MODEL["parameters"]), 4)(np.array(densities, dtype=float))[0]


def test_repeats_fall_on_round_times_and_include_the_last():
    changes = schedule({"time": 0, "every": 0.1, "until": 0.3, **GRAFT}, {"time": 0.2, **GRAFT}).changes
    assert [(c.time, c.intervention) for c in changes] == [(0, 0), (0.1, 0), (0.2, 0), (0.2, 1), (0.3, 0)]
    assert [c.time for c in schedule({"time": 1, "every": 4, **GRAFT}).changes] == [1, 5, 9]


def test_formulas_see_all_stages_and_the_tissue_as_it_was():
    step = {"when": "total + m > load", "set": {"D": "S"}, "add": {"S": "load"}, "scale": {"D": 2}}
    (trigger,) = schedule(step).triggers
    densities = [1, 5, 3, 2]
    assert (value(trigger.test, densities), value(trigger.test, [1, 5, 2, 2])) == (1, 0)
    amounts = [value(amount.formula, densities) for amount in trigger.amounts]
    assert trigger.applied_to(np.array(densities, dtype=float), amounts).tolist() == [6, 6, 3, 7]


@pytest.mark.parametrize(
    ("step", "place", "words"),
    [
        ({"when": "S"}, "when", "a trigger needs a comparison"),
        ({"when": "S < 1 and D > 2"}, "when", "one comparison"),
        ({"when": "Z < 1"}, "when", "'Z'"),
        ({"when": "rho < 1"}, "when", "several cell types"),
        ({"time": 1, "set": {"D": "1 - 2"}}, "set/D", "not negative"),
        ({"time": 1, "every": 1e-300}, "every", "CELLFATE_MAX_FIRINGS"),
        ({"when": "S < 1", "parameters": {"k": -1}}, "parameters", "cannot be negative"),
    ],
)
def test_a_fault_names_its_place(step, place, words):
    with pytest.raises(InvalidInput) as error:
        schedule({**step, **GRAFT})
    (fault,) = error.value.faults
    assert fault.pointer == f"/interventions/0/{place}"
    assert words in fault.detail


@pytest.mark.parametrize(
    ("cue", "words"),
    [
        ({}, "either `time` or `when`"),
        ({"time": 1, "when": "S < 1"}, "either `time` or `when`"),
        ({"when": "S < 1", "every": 1}, "go with `time`"),
        ({"time": 1, "once": True}, "go with `when`"),
        ({"time": 1, "until": 2}, "repeats of `every`"),
        ({"time": 3, "every": 1, "until": 2}, "before `time`"),
    ],
)
def test_an_intervention_has_one_cue(cue, words):
    with pytest.raises(ValidationError, match=words):
        Intervention.model_validate({**cue, **GRAFT})


def test_an_intervention_is_written_without_the_cues_that_it_lacks():
    written = Intervention.model_validate({"time": 0, "add": {"S": "1e3"}}).model_dump()
    assert written == {"time": 0, "set": {}, "scale": {}, "add": {"S": 1000}, "parameters": {}, "freeze": {}}
    assert "when" in Intervention.model_json_schema(mode="serialization")["properties"]
