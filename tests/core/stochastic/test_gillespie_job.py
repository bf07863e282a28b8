import json
import os
import subprocess
import sys

import pytest

from core.kernels.cache import FOLDER
from service.catalogue import question_named
from tests.models import SIGNALLED, birth_death, model
from tests.processes import ROOT


def test_a_runaway_population_ends_with_what_was_reached(run_job):
    body = {"model": birth_death(2, 1), "initial": {"S": 100}, "times": [0, 1, 100], "seed": 1}
    result = run_job("gillespie", body)["result"]
    assert (result["outcome"], result["stopped_runs"]) == ("budget_exceeded", 100)
    assert result["mean"]["S"] == [100, pytest.approx(271.83, abs=4 * result["sd"]["S"][1] / 10), None]


def test_a_rate_that_overflows_fails_the_job(run_job):
    job = run_job("gillespie", {"model": birth_death("exp(rho)", 1), "initial": {"S": 1000}, "times": [1]})
    assert job["status"] == "failed"
    assert "'divide'" in json.dumps(job["error"])


def test_part_of_a_cell_is_refused(client):
    body = {"model": birth_death(1, 1), "initial": {"S": 0.3}, "times": [1]}
    response = client.post("/v1/jobs/gillespie", json=body)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/initial/S")


_RESTARTED = """
import json, sys
from numba.core import event
from core.kernels.deferred import KERNELS
from core.stochastic.engine import advance_runs
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest
from tests.models import tissue_of

reached = []
with event.install_recorder("numba:compile") as recorder:
    for body in json.load(sys.stdin):
        GILLESPIE.run(tissue_of(body["model"]), GillespieRequest(**body))
        reached.append(sorted(name for (_, name), kernel in KERNELS.items() if kernel.signatures))
print(json.dumps([[str(entry.data) for _, entry in recorder.buffer], advance_runs.stats.cache_path, reached]))
"""


def test_after_the_examples_no_request_compiles_even_in_a_new_process(run_job):
    for body in question_named("gillespie").examples.values():
        assert run_job("gillespie", body)["status"] == "succeeded"
    timed = model(("S -> S + D", "0.3 - 0.1*D", "make"), ("S ->", "t"), definitions={"both": "S + D"})
    step = {"time": 1, "set": {"D": 3}, "scale": {"S": 2}, "freeze": {"make": 1}}
    dose = {"when": "c > 1", "scale": {"c": 0.5}}
    bodies = [
        {"model": birth_death(1, 1), "initial": {"S": 3}, "times": [1]},
        {"model": timed, "initial": {"S": 9}, "times": [0, 2], "interventions": [step], "keep": 2},
        {"model": birth_death(1, 1), "initial": {"S": 1e9}, "times": [1], "runs": 1, "method": "tau_leaping"},
        {"model": SIGNALLED, "initial": {"S": 9}, "times": [1], "continuous": True, "interventions": [dose]},
        {"model": {"states": ["S"], "processes": []}, "initial": {}, "times": [0], "quantiles": []},
    ]
    output = subprocess.check_output(
        [sys.executable, "-c", _RESTARTED],
        input=json.dumps(bodies).encode(),
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    compiled, folder, reached = json.loads(output)
    assert compiled == []
    # From an empty cache, the first would have waited for no other method.
    assert [name for name in reached[0] if name != "run_bounds"] == ["step_directly"]
    # Not beside the source, which may be read-only.
    assert folder == str(FOLDER)
