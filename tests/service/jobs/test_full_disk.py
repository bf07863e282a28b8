"""SQLite on a small disk in memory, which only the test's own processes see."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.processes import Deployment, eventually
from tests.service.jobs.following import HeldJob, finished, run_probe

# A result of 7.7 MB.
LARGE = 400_000


class Disk:
    def __init__(self, holder, folder):
        self.folder = folder
        self.prefix = [
            "nsenter",
            f"--target={holder.pid}",
            "--user",
            "--mount",
            "--preserve-credentials",
            "--wd=.",
        ]
        self._filler = Path(f"/proc/{holder.pid}/root{folder}/filler")

    def fill(self):
        with suppress(OSError), self._filler.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(4096))

    def clear(self):
        self._filler.unlink()


@pytest.fixture
def disk(tmp_path):
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("It needs Linux's unshare and nsenter.")
    (folder := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=40m none "$0" && echo mounted && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("This user may not mount a file system of their own.")
        yield Disk(holder, folder)


@pytest.fixture
def deployment(disk, tmp_path):
    with Deployment(
        tmp_path, prefix=disk.prefix, data_dir=disk.folder, worker_timeout_seconds=2
    ) as deployment:
        yield deployment


def says_full(client):
    ready = client.get("/ready")
    return ready.status_code == 503 and "is full" in ready.json()["detail"]


@pytest.mark.slow
def test_a_job_waits_on_a_disk_that_others_filled_and_deleting_lets_it_go_on(disk, deployment, tmp_path):
    client = deployment.serve().client
    old, kept = run_probe(client, filling=LARGE), run_probe(client, filling=10)
    job, unwanted = (
        HeldJob(client, tmp_path, chunks=3, filling=LARGE // 10),
        HeldJob(client, tmp_path, seconds=1e4),
    )
    job.wait_for(2, "start")
    disk.fill()
    job.release()
    assert says_full(client)
    assert client.get(job.path, headers={"Prefer": "wait=2"}).json()["status"] == "running"
    refused = client.post("/v1/jobs/probe", json={"model": "three-state"})
    assert (refused.status_code, "is full" in refused.text) == (503, True)
    assert client.get(f"/v1/jobs/{kept['id']}/result").json() == kept["result"]
    assert client.post(f"{unwanted.path}/cancel").json()["status"] == "cancelled"

    assert client.delete(f"/v1/jobs/{old['id']}").status_code == 204
    assert len(finished(client, job.id)["result"]["filling"]) == LARGE // 10
    assert len(job.events("start")) == 3
    eventually(lambda: client.get("/ready").is_success)


@pytest.mark.slow
def test_a_disk_that_the_jobs_filled(deployment, tmp_path):
    client = deployment.serve().client
    old = [run_probe(client, filling=LARGE) for _ in range(3)]
    job = HeldJob(client, tmp_path, hold_from=None, filling=LARGE)
    eventually(lambda: says_full(client))
    assert client.delete(f"/v1/jobs/{old[0]['id']}").status_code == 204
    assert finished(client, job.id)["result"]["filling"] == old[0]["result"]["filling"]


@pytest.mark.slow
def test_a_start_on_a_full_disk(disk, deployment, tmp_path):
    server = deployment.serve()
    old, job = run_probe(server.client, filling=LARGE), HeldJob(server.client, tmp_path)
    assert server.terminate() == 0
    disk.fill()
    client = deployment.serve().client
    assert client.delete(f"/v1/jobs/{old['id']}").status_code == 204
    job.release()
    assert finished(client, job.id)["status"] == "succeeded"
