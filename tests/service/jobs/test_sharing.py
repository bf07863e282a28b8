"""Keys share the workers and the store."""

import httpx
import pytest

from tests.processes import PATIENCE, PLAIN, Deployment
from tests.service.jobs.following import HeldJob, finished, run_probe

QUOTA = 1_500_000


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory):
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    settings = {"threads": 1, "api_keys": "alice,bob", "max_stored_bytes": QUOTA, "max_direct_seconds": 2}
    with Deployment(tmp_path_factory.mktemp("jobs"), database_url=url, **settings) as deployment:
        yield deployment.serve()


def client_of(server, key):
    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=server.client.base_url, headers=headers, timeout=PATIENCE, **PLAIN) as client:
        yield client
        for job in client.get("/v1/jobs", params={"limit": 1000}).json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")


@pytest.fixture
def alice(server):
    yield from client_of(server, "alice")


@pytest.fixture
def bob(server):
    yield from client_of(server, "bob")


def test_a_backlog_of_small_jobs_does_not_starve_the_large_job_of_another_key(alice, bob, tmp_path):
    small = [HeldJob(alice, tmp_path, hold_from=None, sleep=0.5) for _ in range(30)]
    large = HeldJob(bob, tmp_path, chunks=20, seconds=1e6, hold_from=None)
    assert finished(bob, large.id)["status"] == "succeeded"
    assert alice.get(small[-1].path).json()["status"] == "queued"


def test_endless_chunks_of_one_key_do_not_keep_out_the_large_job_of_another(alice, bob, tmp_path):
    endless = HeldJob(alice, tmp_path, chunks=5, seconds=100)
    endless.wait_for(1, "start")
    assert run_probe(bob, chunks=3, seconds=1e6)["status"] == "succeeded"
    assert (len(endless.events("start")), endless.events("end")) == (1, [])


def test_a_result_past_the_quota_fails_its_job_until_room_is_made(alice, bob):
    # Each number takes 19 bytes.
    first, second = (run_probe(alice, filling=50_000) for _ in range(2))
    assert (first["status"], second["status"]) == ("succeeded", "failed")
    assert "CELLFATE_MAX_STORED_BYTES" in second["error"]
    assert run_probe(bob, filling=50_000)["status"] == "succeeded"
    alice.delete(f"/v1/jobs/{first['id']}")
    assert run_probe(alice, filling=50_000)["status"] == "succeeded"


def test_a_request_past_the_quota_is_refused_and_makes_no_job(alice):
    body = {"model": "three-state", "ending": "x" * (QUOTA * 2 // 3)}
    first, refused = (alice.post("/v1/jobs/probe", json=body) for _ in range(2))
    assert (first.status_code, refused.status_code) == (202, 429)
    assert "CELLFATE_MAX_STORED_BYTES" in refused.json()["detail"]
    assert len(alice.get("/v1/jobs").json()["jobs"]) == 1


def test_a_submission_keeps_the_time_limit_though_its_planning_does_not(alice):
    refused = alice.post("/v1/jobs/probe", json={"model": "three-state", "planning": 2 * PATIENCE})
    assert refused.status_code == 422
    assert "CELLFATE_MAX_DIRECT_SECONDS" in refused.json()["detail"]
    assert alice.get("/v1/jobs").json()["jobs"] == []
