"""The promises about jobs, with the real stochastic engine."""

import sqlite3
from contextlib import closing

from tests.processes import Deployment, eventually
from tests.service.jobs.following import finished

TISSUE = {"model": "three-state", "initial": "steady", "volume": 5000, "seed": 7}


def test_a_killed_ensemble_gives_the_bits_of_an_undisturbed_one(run_job, tmp_path):
    body = {**TISSUE, "times": {"end": 50, "points": 11}, "runs": 200, "keep": 2}
    undisturbed = run_job("gillespie", body)["result"]
    with Deployment(tmp_path, threads=1) as deployment:
        server = deployment.serve()
        job_id = server.client.post("/v1/jobs/gillespie", json=body).json()["id"]
        eventually(lambda: server.client.get(f"/v1/jobs/{job_id}").json()["progress"] > 0.3)
        server.kill()
        assert "succeeded" not in server.log
        assert finished(deployment.serve(threads=3).client, job_id)["result"] == undisturbed


def test_one_very_long_run_shows_progress_and_can_be_cancelled(client, settings):
    def running_chunks():
        with closing(sqlite3.connect(settings.data_dir / "jobs.sqlite")) as store:
            return store.execute("SELECT count(*) FROM workflow_status WHERE status = 'PENDING'").fetchone()[
                0
            ]

    path = client.post("/v1/jobs/gillespie", json={**TISSUE, "times": [3e6], "runs": 1}).headers["Location"]
    eventually(lambda: client.get(path).json()["progress"] > 0)
    assert running_chunks() > 0
    assert client.post(f"{path}/cancel").json()["status"] == "cancelled"
    eventually(lambda: running_chunks() == 0)
