"""Other people's SBML files, against their own reference results."""

import numpy as np
import pytest

from tests.calls import answer, result_of
from tests.core.stochastic import test_dsmts as dsmts
from tests.outside import outside_path
from tests.service.files.sbml_files import imported


def _biomodel(client, number):
    return imported(client, outside_path("biomodels", f"BIOMD{number:010}.xml").read_bytes())


@pytest.mark.parametrize("number", [519, 520, 521, 662, 774, 799, 800, 819, 825])
def test_a_biomodel_matches_its_time_course(client, run_job, number):
    file = _biomodel(client, number)
    reference = np.genfromtxt(outside_path("biomodels", f"BIOMD{number:010}.csv"), delimiter=",", names=True)
    times = reference["time"].tolist()
    result = result_of(run_job, "ode", file["model"], times=times, interventions=file["interventions"])
    for name in reference.dtype.names[1:]:
        ours = (result["densities"] | result["definitions"])[name]
        assert ours == pytest.approx(reference[name], abs=1e-6 * reference[name].max())


def test_the_crypt_starts_at_its_stable_steady_state(client):
    model = _biomodel(client, 519)["model"]
    (stable,) = [
        s for s in answer(client, "steady-states", model)["steady_states"] if s["stability"] == "stable"
    ]
    assert stable["densities"] == pytest.approx(model["initial"], rel=1e-6)
    assert stable["leading_eigenvalue"] == pytest.approx(-0.00846, abs=5e-6)


def test_the_stochastic_suite_passes_from_its_sbml(client, monkeypatch):
    for case in dsmts.CASES:
        file = imported(client, outside_path("dsmts", f"{case:05}-sbml-l3v1.xml").read_bytes())
        assert not [warning for warning in file["warnings"] if "stochastic meaning" in warning]
        monkeypatch.setitem(
            dsmts.CASES, case, (file["model"], file["model"]["initial"], file["interventions"])
        )
    dsmts.test_the_suite_passes()


@pytest.mark.parametrize("case", [944, 945, 1395])
def test_a_semantic_case_of_the_sbml_test_suite(client, run_job, case):
    file = imported(client, outside_path("semantic", f"{case:05}-sbml-l3v2.xml").read_bytes())
    reference = np.genfromtxt(outside_path("semantic", f"{case:05}-results.csv"), delimiter=",", names=True)
    times = reference[reference.dtype.names[0]].tolist()
    result = result_of(run_job, "ode", file["model"], times=times, interventions=file["interventions"])
    for name, ours in result["densities"].items():
        assert ours == pytest.approx(reference[name], rel=1e-4, abs=1e-4)
    assert result["steps"] < 2000
    # S1^2 = 1 + 2 t reaches 2.1^2.
    assert [firing["time"] for firing in result["fired"]] == pytest.approx([1.705] * (case < 1000), abs=1e-9)
