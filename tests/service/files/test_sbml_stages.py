"""Stages and molecules, through SBML and YAML and back."""

import libsbml
import numpy as np
import pytest

from tests.calls import answer, result_of
from tests.models import SIGNALLED, model, staged, with_molecules
from tests.service.files.sbml_files import imported, roadrunner_course
from tests.service.files.test_sbml_export import exported

TIMES = np.linspace(0, 5.1, 8).tolist()
AWKWARD = with_molecules(
    staged(
        model(
            ("λ -> λ + λ", "2*hill_down(rho, 3, 2)", "divide"),
            ("λ -> λ + CD34 low", "0.5/(1 + λ_stages)", "bud"),
            ("λ -> λ", 0, "idle"),
            ("λ -> λ + λ", "0.1 + 0.01*no", "burst"),
            ("λ -> λ + no + no", 1, "secrete"),
            ("CD34 low -> λ_stages", "1/(1 + rho)", "mature"),
            ("λ_stages ->", "0.3", "shed"),
            ("no -> IL 6", "0.7", "ripen"),
            ("-> λ", 0.1, "supply"),
            initial={"λ": 2, "CD34 low": 0, "λ_stages": 0.1, "no": 1, "IL 6": 0},
            volume=250,
        ),
        divide=3,
        bud=3,
        idle=3,
        mature=2,
        ripen=7,
    ),
    "no",
    "IL 6",
)
STEPS = [
    {"time": 1, "scale": {"λ": 0.5}, "set": {"no": 0}},
    {"time": 2, "set": {"CD34 low": 3}},
    {"time": 3, "scale": {"λ": 2}, "add": {"λ": 1, "no": 2}},
    {"when": "λ > 2.5", "once": True, "set": {"λ": "λ/2"}, "add": {"no": "0.5*no + λ"}},
]
CASES = {
    "signalled": {"model": SIGNALLED | {"initial": {"S": 1, "D": 0.1, "c": 0}}, "interventions": []},
    "awkward": {"model": AWKWARD, "interventions": STEPS},
}


def _course(run_job, file):
    result = result_of(run_job, "ode", file["model"], times=TIMES, interventions=file["interventions"])
    return {name: np.array(values) for name, values in (result["densities"] | result["definitions"]).items()}


@pytest.mark.parametrize("name", CASES)
def test_another_simulator_gives_our_time_course(client, run_job, name):
    text, written = exported(client, CASES[name]), CASES[name]["model"]
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)
    ids = {species.getName(): species.getId() for species in document.getModel().species}
    names, ours = written["states"] + written["molecules"], _course(run_job, CASES[name])
    theirs = roadrunner_course(text, TIMES, [f"[{ids[name]}]" for name in names])
    assert theirs == pytest.approx(np.array([ours[name] for name in names]), rel=1e-6)


@pytest.mark.parametrize("format", ["sbml", "yaml"])
@pytest.mark.parametrize("name", CASES)
def test_import_gives_stages_and_molecules_back(client, run_job, name, format):
    back, written = imported(client, exported(client, CASES[name], format)), CASES[name]["model"]
    assert (back["interventions"], back["warnings"]) == (CASES[name]["interventions"], [])
    for field in ("states", "molecules", "initial"):
        assert back["model"][field] == written[field]
    assert back["model"].get("definitions", {}).keys() == written.get("definitions", {}).keys()
    assert [p | {"rate": 0} for p in back["model"]["processes"]] == [
        p | {"rate": 0} for p in written["processes"]
    ]
    before, after = _course(run_job, CASES[name]), _course(run_job, back)
    assert np.array([*after.values()]) == pytest.approx(np.array([*before.values()]), rel=1e-7)


def _law(model, reaction, formula):
    model.getReaction(reaction).getKineticLaw().setMath(libsbml.parseL3Formula(formula))


def _dose_by_cells(model):
    assignment = model.getEvent(0).createEventAssignment()
    assignment.setVariable("c")
    assignment.setMath(libsbml.parseL3Formula("10 * D_stage_1"))


EDITS = {
    "one law": lambda m: _law(m, "shed_stage_2", "tissue * 0.9 * D_stage_2 * D_stages"),
    "a stage in a law": lambda m: _law(m, "decay", "tissue * 4 * c * S_stage_1"),
    "one start": lambda m: m.getSpecies("S_stage_3").setInitialConcentration(2),
    "the count": lambda m: m.getParameter("S_stages").setValue(5),
    "a product": lambda m: m.getReaction("renew_stage_4").getProduct(0).setSpecies("S_stage_2"),
    "a step": lambda m: m.getReaction("renew").getProduct(0).setStoichiometry(2),
    "a reaction less": lambda m: m.removeReaction("secrete_stage_3"),
    "an event": lambda m: m.getEvent(0).removeEventAssignment("S_stage_2"),
    "a dose that follows one stage": _dose_by_cells,
}


@pytest.mark.parametrize("edit", EDITS)
def test_stages_that_were_edited_are_read_as_they_now_stand(client, run_job, edit):
    body = CASES["signalled"] | {"interventions": [{"time": 1, "add": {"S": 1}}]}
    document = libsbml.readSBMLFromString(exported(client, body))
    EDITS[edit](document.getModel())
    text = libsbml.writeSBMLToString(document)
    back = imported(client, text)
    assert "stages were edited" in back["warnings"][0]
    assert back["model"]["molecules"] == ["c"]
    ours = _course(run_job, back)
    theirs = roadrunner_course(text, TIMES, ["[S]", "[D]", "[c]"])
    assert theirs == pytest.approx(np.array([ours[name] for name in "SDc"]), rel=1e-5)


def test_an_edit_that_leaves_the_stages_alike_keeps_them(client):
    text = exported(client, CASES["signalled"]).replace("<cn> 0.5 </cn>", "<cn> 0.25 </cn>")
    shed = imported(client, text)["model"]["processes"][2]
    assert (shed["rate"], shed["stages"]) == (0.25, 3)


def test_yaml_names_the_line_of_faulty_stages(client):
    text = "states: [S]\nmolecules:\nprocesses:\n  - {from: S, to: [], rate: 1, stages: %s}\n"
    written = imported(client, text % "4.0")["model"]
    assert answer(client, "models/validate", written)["cell_types"][0]["mu"] == -4
    for stages in ("2.5", "four"):
        (fault,) = client.post("/v1/models/import", content=text % stages).json()["errors"]
        assert (fault["line"], "whole number" in fault["detail"]) == (4, True)
