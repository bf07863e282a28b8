import libsbml
import numpy as np
import pytest

from service.examples import examples
from tests.calls import answer, refusal, result_of
from tests.models import example, model, staged
from tests.service.files.sbml_files import imported, roadrunner_course, species_ids

TIMES = np.linspace(0, 5.1, 8).tolist()
AWKWARD = model(
    ("1 -> 1 + 1", "λ * crowding * if(t != 1, 1, 0)", "a <b> & c"),
    ("1 -> tissue", "max(0.1, time, abs(sin(t))) / sqrt(4)"),
    ("tissue -> tissue + tissue", "crowding * (1 - tissue / 50)"),
    ("tissue -> tissue", 1),
    ("tissue ->", "-2^2 + 4.5 + tanh(both) - log(exp(0.1))"),
    ("-> CD34 low", "0.1 * tissue * ceil(mod(t + 0.1, 2))"),
    name="Crypt & <villus>",
    description="Two lines,\nwith <markup> & λ.",
    parameters={"λ": 1.5, "time": 0.2},
    definitions={"both": "2 * half", "half": "tissue / 100", "crowding": "hill_down(rho, 3, 2)"},
    initial={"1": 2},
    volume=250,
)
INTERVENTIONS = [
    {"time": 0, "scale": {"1": 0.5}},
    {"time": 2, "set": {"tissue": 3}, "parameters": {"λ": 0.2}},
    {"time": 2, "scale": {"tissue": 2}},
    {"time": 3, "scale": {"tissue": 0.5}, "add": {"tissue": 1, "1": 2}},
]


RESPONSIVE = model(
    ("S -> S + S", "g*(1 - rho/50)"),
    ("S -> P", "0.2*arctan(1 + t)"),
    ("P -> S", 0.1),
    parameters={"g": 1, "dose": 0.3},
    initial={"S": 2},
)
RESPONSES = [
    {"when": "rho > 9", "parameters": {"g": 0.1}, "scale": {"P": 0.5}},
    {"time": 0.5, "every": 0.7, "until": 2.6, "add": {"P": "dose*S"}},
    {"when": "total < 3", "once": True, "at_start": True, "set": {"P": "P + 1"}},
    {"time": 0.3, "every": 1.3, "add": {"S": 1}},
    {"when": "max(S - 20, 4 - t) < 0", "set": {"S": 2}},
]


def _started(name):
    written = example(name)
    return written | {"initial": written.get("initial") or dict.fromkeys(written["states"], 0.7)}


CASES = {name: {"model": _started(name)} for name in examples()}
CASES["awkward"] = {"model": AWKWARD, "interventions": INTERVENTIONS}

CASES["responsive"] = {"model": RESPONSIVE, "interventions": RESPONSES}
TREATMENTS = [
    {"time": 0, "every": 1.25, "until": 3, "duration": 0.5, "parameters": {"g": 0.1}, "scale": {"P": 0.9}},
    {"time": 0.25, "duration": 1.1, "parameters": {"g": 2, "dose": 1}},
    {"time": 2.75, "parameters": {"g": 1.5}},
    {"when": "total > 5", "after": 2.5, "duration": 0.8, "parameters": {"g": 0}, "add": {"P": "dose"}},
    {"time": 3.5, "every": 0.25, "until": 4, "duration": 0.25, "parameters": {"g": 3}},
    {"when": "S > 3", "once": True},
]
CASES["treated"] = {"model": RESPONSIVE | {"units": {"time": "d"}}, "interventions": TREATMENTS}


def exported(client, body, format="sbml"):
    response = client.post("/v1/models/export", params={"format": format}, json=body)
    assert response.status_code == 200, response.text
    return response.text


@pytest.mark.parametrize("name", CASES)
def test_libsbml_finds_no_error(client, name):
    document = libsbml.readSBMLFromString(exported(client, CASES[name]))
    document.checkConsistency()
    found = [document.getError(index) for index in range(document.getNumErrors())]
    # A model has no unit of time, which libSBML remarks on.
    assert not [
        error.getMessage() for error in found if error.isError() or "unit" not in error.getMessage().lower()
    ]


@pytest.mark.parametrize("name", CASES)
def test_libroadrunner_gives_our_time_course(client, run_job, name):
    text = exported(client, CASES[name])
    ours = result_of(run_job, "ode", times=TIMES, **CASES[name])["densities"]
    selections = [f"[{id}]" for id in species_ids(text)]
    assert roadrunner_course(text, TIMES, selections) == pytest.approx(np.array([*ours.values()]), rel=1e-6)


def _close(value):
    if isinstance(value, dict):
        return {key: _close(member) for key, member in value.items() if key != "provenance"}
    if isinstance(value, list):
        return [_close(item) for item in value]
    return pytest.approx(value, rel=1e-7, abs=1e-9) if isinstance(value, float) else value


@pytest.mark.parametrize("name", examples())
def test_an_example_comes_back_with_the_same_analysis(client, name):
    back = imported(client, exported(client, {"model": name}))["model"]
    for route in ("steady-states", "conditions"):
        again = answer(client, route, back)
        del again["provenance"]
        assert again == _close(answer(client, route, name))


def test_an_export_that_was_edited_is_read_as_it_now_stands(client):
    text = exported(client, {"model": "three-state"})
    assert "rho^2" in imported(client, text)["model"]["processes"][0]["rate"]
    edited = imported(client, text.replace("<ci> X3 </ci>", "", 1))["model"]
    assert edited["definitions"] == {"rho_1": "X1 + X2"}
    assert "rho_1^2" in edited["processes"][0]["rate"]


def test_names_volume_and_interventions_come_back(client, run_job):
    back = imported(client, exported(client, CASES["awkward"]))
    for field in ("name", "description", "states", "parameters", "volume"):
        assert back["model"][field] == AWKWARD[field]
    assert back["interventions"] == INTERVENTIONS
    before = answer(client, "models/validate", AWKWARD)["model"]["processes"]
    assert [p | {"rate": 0} for p in back["model"]["processes"]] == [p | {"rate": 0} for p in before]
    courses = [
        result_of(run_job, "ode", written, times=TIMES, interventions=INTERVENTIONS)["densities"]
        for written in (AWKWARD, back["model"])
    ]
    assert courses[0] == _close(courses[1])


def test_triggers_repeats_and_formulas_come_back(client):
    back = imported(client, exported(client, CASES["responsive"]))
    assert (back["interventions"], back["model"]["parameters"]) == (RESPONSES, RESPONSIVE["parameters"])
    assert "definitions" not in back["model"]


@pytest.mark.parametrize(
    "written", [RESPONSIVE, staged(model(("S -> P", "g*dose", "a"), parameters={"g": 1, "dose": 2}), a=3)]
)
def test_durations_and_triggers_that_sleep_or_watch_come_back(client, written):
    back = imported(client, exported(client, {"model": written, "interventions": TREATMENTS}))
    assert (back["interventions"], back["model"]["parameters"]) == (TREATMENTS, written["parameters"])
    assert "definitions" not in back["model"]


def test_a_duration_that_was_edited_is_read_as_it_now_stands(client, run_job):
    written = model(("S ->", "k"), parameters={"k": 1}, initial={"S": 1})
    steps = [{"time": 1, "every": 2, "until": 3, "duration": 0.625, "parameters": {"k": 0}}]
    text = exported(client, {"model": written, "interventions": steps})
    faster = imported(client, text.replace('name="k" value="1"', 'name="k" value="2"'))
    assert (faster["interventions"], faster["model"]["parameters"]) == (steps, {"k": 2})
    back = imported(client, text.replace("> 0.625 <", "> 1.5 <"))
    assert any("edited since" in warning for warning in back["warnings"])
    result = result_of(run_job, "ode", back["model"], times=[6], interventions=back["interventions"])
    assert result["total"] == pytest.approx([np.exp(-3)])


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("day", 86400), ("Weeks", 604800), ("s", 1), ('<a href="x">&amp; 1e3\t%41', None), ("1", None)],
)
def test_units_come_back_as_text_and_are_sbmls_own_where_they_match(client, time, seconds):
    written = model(("S ->", 1, "lose"), volume=1, units={"time": time, "density": "cells/mm²"})
    assert imported(client, exported(client, {"model": written}, "yaml"))["model"] == written
    text = exported(client, {"model": written})
    assert imported(client, text)["model"] == written | {"name": "model"}
    document = libsbml.readSBMLFromString(text)
    unit = document.getModel().getTimeUnits()
    own = document.getModel().getUnitDefinition(unit)
    assert (own.getUnit(0).getMultiplier() if own else {"second": 1, "": None}[unit]) == seconds


@pytest.mark.parametrize("level", [(3, 2), (2, 4)])
@pytest.mark.parametrize(
    ("multiplier", "scale", "unit"), [(3600, 0, "hour"), (8.64, 4, "day"), (1, -3, None)]
)
def test_a_unit_of_time_that_another_tool_has_changed_is_read(client, level, multiplier, scale, unit):
    document = libsbml.readSBMLFromString(
        exported(client, {"model": model(("S ->", 1), units={"time": "week"})})
    )
    written = document.getModel()
    definition = written.getUnitDefinition("week")
    definition.setId("time")
    written.setTimeUnits("time")
    definition.getUnit(0).setMultiplier(multiplier)
    definition.getUnit(0).setScale(scale)
    assert document.setLevelAndVersion(*level, False)
    assert imported(client, libsbml.writeSBMLToString(document))["model"].get("units") == (
        unit and {"time": unit}
    )
    # In a file that was never ours, it would change what a fit makes of its data.
    written.unsetAnnotation()
    assert "units" not in imported(client, libsbml.writeSBMLToString(document))["model"]


@pytest.mark.parametrize("x", [0.1 + 0.2, 1 / 3, 1e-7 / 3, 1e22 / 7, 3e-30, 7.0])
def test_numbers_keep_all_their_digits(client, x):
    written = staged(model(("S ->", x, "lose"), ("-> S", f"k*{x!r}")), lose=3)
    written |= {"parameters": {"k": x}, "initial": {"S": x}, "volume": x}
    steps = [{"time": x, "scale": {"S": x}, "add": {"S": x}, "parameters": {"k": 2 * x}}]
    back = imported(client, exported(client, {"model": written, "interventions": steps}))
    assert back["interventions"] == steps
    assert [back["model"][field] for field in ("parameters", "initial", "volume")] == [{"k": x}, {"S": x}, x]
    assert [p["rate"] for p in back["model"]["processes"]] == [x, f"k*{x!r}".removesuffix(".0")]


@pytest.mark.parametrize("name", ["a&amp;b", "a&b", "&#38; &lt;x&gt; &#x41;", 'a value="1" <cn> 0 </cn>'])
def test_names_come_back_unchanged(client, name):
    written = {"name": name, "description": name, "states": [name]}
    written["processes"] = [{"id": name, "from": name, "to": [], "rate": 0.5}]
    assert imported(client, exported(client, {"model": written}))["model"] == written


@pytest.mark.parametrize("name", CASES)
def test_yaml_comes_back_unchanged(client, name):
    back = imported(client, exported(client, CASES[name], "yaml"))
    assert back["model"] == {field: value for field, value in CASES[name]["model"].items() if value}
    assert back["interventions"] == CASES[name].get("interventions", [])


def test_yaml_keeps_any_name(client):
    names = ["no", "null", "~", "1", "1e3", "a, b", "x: y", "#1", "[", "“q”", "'", "*a", "f(x", "-", "<<"]
    processes = [{"id": name, "from": name, "to": [name, name], "rate": "1e-7"} for name in names]
    written = {"states": names, "processes": processes, "initial": dict.fromkeys(names, 1e-7)}
    assert imported(client, exported(client, {"model": written}, "yaml"))["model"] == written


def test_what_cannot_be_exported_is_refused(client):
    steps = [{"time": 1, "freeze": {"lambda1": 1}}]
    assert (
        "freeze"
        in refusal(client, "models/export", "three-state", interventions=steps)["/interventions/0/freeze"]
    )
    steps = [{"time": 1, "set": {"X9": 1}}]
    assert "/interventions/0/set/X9" in refusal(client, "models/export", "three-state", interventions=steps)
