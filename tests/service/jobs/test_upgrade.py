"""A store that the released commit wrote, and was killed over, is finished by this one."""

import io
import subprocess
import tarfile

import pytest

from tests.processes import ROOT, Deployment
from tests.service.jobs.following import HeldJob, finished, run_probe, undisturbed_values

RELEASE = "3079f70"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("It needs the repository's history.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_finished_queued_and_half_done_jobs_outlast_the_upgrade(release, request, tmp_path, kind):
    url = request.getfixturevalue("postgresql").new_database() if kind == "postgresql" else None
    settings = {"database_url": url, "api_keys": "alice,bob"}
    body, key = {"model": "three-state", "seconds": 1e4}, {"Idempotency-Key": '"monday"'}
    with Deployment(tmp_path, prefix=["env", f"--chdir={release}", "PYTHONPATH=."], **settings) as deployment:
        client = deployment.serve().client
        client.headers["Authorization"] = "Bearer alice"
        done = run_probe(client, chunks=3)
        assert "filling" not in done["result"], "This is not the release."
        half_done = HeldJob(client, tmp_path, chunks=30, hold_from=20, seconds=100)
        half_done.wait_for(22, "start")
        queued = client.post("/v1/jobs/probe", json=body, headers=key).json()
    half_done.release()
    with Deployment(tmp_path, **settings) as deployment:
        client = deployment.serve().client
        client.headers["Authorization"] = "Bearer alice"
        assert finished(client, done["id"]) == done
        assert finished(client, half_done.id)["result"]["values"] == undisturbed_values(30)
        assert finished(client, queued["id"])["result"]["values"] == undisturbed_values(1)
        assert client.post("/v1/jobs/probe", json=body, headers=key).json()["id"] == queued["id"]
    assert sorted(chunk for chunk, _ in half_done.events("start")) == sorted([*range(30), 20, 21])
