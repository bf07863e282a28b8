"""An accepted job ends with its result or a clear error, whatever happens to the processes."""

import os
import signal
import sqlite3
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psycopg
import pytest

from tests.postgresql import PostgreSQL
from tests.probe import WALK_STEPS
from tests.processes import Deployment, eventually
from tests.service.jobs.following import HeldJob, finished, run_probe, undisturbed_values


def starts(job):
    return Counter(chunk for chunk, _ in job.events("start"))


def test_a_killed_server_resumes_from_its_stored_chunks(tmp_path):
    with Deployment(tmp_path) as deployment:
        server = deployment.serve()
        job = HeldJob(server.client, tmp_path, chunks=30, hold_from=20, seconds=100)
        job.wait_for(22, "start")
        waiting = HeldJob(server.client, tmp_path, seconds=1e4, hold_from=None)
        server.kill()
        job.release()
        client = deployment.serve(threads=1).client
        assert finished(client, job.id)["result"]["values"] == undisturbed_values(30)
        assert finished(client, waiting.id)["status"] == "succeeded"
    assert starts(job) == Counter([*range(30), 20, 21])


def test_a_long_chunk_goes_on_from_its_save_after_a_crash_and_after_a_stop(tmp_path):
    def saves():
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as store:
            return store.execute("SELECT count(*) FROM cellfate_saves").fetchone()[0]

    with Deployment(tmp_path, save_seconds=1000) as deployment:
        server = deployment.serve(save_seconds=0.1)
        job = HeldJob(server.client, tmp_path, walks=True)
        eventually(saves)
        server.kill()
        before_the_crash = [step for step, _ in job.events("saved")]
        worker = deployment.worker()
        job.wait_for(2, "resumed")
        assert worker.terminate() == 0
        *_, (at_the_stop, pid) = job.events("saved")
        job.release()
        (end,) = finished(deployment.serve().client, job.id)["result"]["values"]
    first, second, third = (step for step, _ in job.events("resumed"))
    assert (first, second in before_the_crash, third, pid) == (0, True, at_the_stop, worker.pid)
    assert end == np.cumsum(np.random.default_rng(1).normal(size=WALK_STEPS))[-1]
    assert saves() == 0


def test_sigterm_answers_those_who_wait_and_hands_the_work_back(tmp_path):
    with Deployment(tmp_path) as deployment, ThreadPoolExecutor() as pool:
        server = deployment.serve()
        job = HeldJob(server.client, tmp_path, chunks=4, hold_from=2)
        body = {"model": "three-state", "seconds": 1e4}
        waiter = pool.submit(server.client.post, "/v1/jobs/probe", json=body, headers={"Prefer": "wait=300"})
        job.wait_for(4, "start")
        eventually(lambda: server.log.count("is accepted") == 2)
        assert server.terminate() == 0
        assert waiter.result().status_code == 202
        assert "Traceback" not in server.log

        job.release()
        restarted = deployment.serve()
        assert finished(restarted.client, job.id)["result"]["values"] == undisturbed_values(4)
        assert "Returned" not in restarted.log


@pytest.mark.slow
def test_a_job_that_kills_its_worker_fails_and_its_neighbour_does_not(tmp_path):
    with Deployment(tmp_path, max_crashes=3, worker_timeout_seconds=3) as deployment:
        api, worker = deployment.serve("--no-worker"), deployment.worker()
        neighbour = HeldJob(api.client, tmp_path)
        neighbour.wait_for(1, "start")
        killer = HeldJob(api.client, tmp_path, ending="crash", hold_from=None)

        def restart_until_it_ends():
            nonlocal worker
            if not worker.is_alive:
                if len(killer.events("start")) == 2:
                    neighbour.release()
                worker = deployment.worker()
            return api.client.get(killer.path).json()["status"] == "failed"

        eventually(restart_until_it_ends)
        assert "died 3 times" in api.client.get(killer.path).json()["error"]
        assert len(killer.events("start")) == 3
        assert finished(api.client, neighbour.id)["status"] == "succeeded"


@pytest.fixture
def shared(postgresql, tmp_path):
    url = postgresql.new_database()
    with Deployment(tmp_path, database_url=url, threads=1, worker_timeout_seconds=2) as deployment:
        yield deployment


@pytest.mark.slow
def test_a_job_spreads_over_workers_and_outlasts_a_silent_and_a_killed_one(shared, tmp_path):
    api, first, second = shared.serve("--no-worker"), shared.worker(), shared.worker()
    job = HeldJob(api.client, tmp_path, chunks=12, hold_from=4, seconds=100)
    job.wait_for(6, "start")
    assert {pid for _, pid in job.events("start")} == {first.pid, second.pid}
    first.kill()
    job.release()
    assert finished(api.client, job.id)["result"]["values"] == undisturbed_values(12)
    assert sum(starts(job).values()) == 13

    # A machine that is cut off: only its missing heartbeat tells, and it may come back.
    job = HeldJob(api.client, tmp_path, chunks=3, seconds=100)
    job.wait_for(1, "start")
    os.kill(second.pid, signal.SIGSTOP)
    job.release()
    third = shared.worker()
    end = finished(api.client, job.id)
    assert end["result"]["values"] == undisturbed_values(3)
    os.kill(second.pid, signal.SIGCONT)
    eventually(lambda: api.client.get("/ready").json()["workers"] == 2)
    assert third.terminate() == 0
    assert run_probe(api.client)["status"] == "succeeded"
    assert finished(api.client, job.id) == end


@pytest.mark.usefixtures("postgresql")
@pytest.mark.slow
def test_a_job_outlasts_a_crash_of_postgresql(tmp_path):
    with (
        PostgreSQL() as database,
        Deployment(tmp_path, database_url=database.new_database(), worker_timeout_seconds=2) as deployment,
    ):
        api, worker = deployment.serve("--no-worker"), deployment.worker()
        job = HeldJob(api.client, tmp_path, chunks=30, hold_from=10, seconds=100)
        job.wait_for(12, "start")
        database.crash()
        # These chunks end while there is nowhere to store them.
        job.release()
        job.wait_for(12, "end")
        worker.wait_for_line("Waiting for the job database")
        assert api.client.get("/health").status_code == 200
        assert "cellfate_database_up 0" in api.client.get("/metrics").text
        refused = [
            api.client.get("/ready"),
            api.client.get(job.path),
            api.client.post("/v1/jobs/probe", json={"model": "three-state"}),
        ]
        assert [(answer.status_code, "Retry-After" in answer.headers) for answer in refused] == [
            (503, True)
        ] * 3

        database.start()
        assert finished(api.client, job.id)["result"]["values"] == undisturbed_values(30)
        assert starts(job) == Counter(range(30))
        assert database.password not in api.log + worker.log


@pytest.mark.parametrize("status", ["PENDING", "ERROR"])
@pytest.mark.slow
def test_a_chunk_whose_workflow_went_astray_is_run_again(shared, tmp_path, status):
    """As when a claim is committed but its answer is lost, or DBOS fails to read its own tables."""
    server = shared.serve()
    first = HeldJob(server.client, tmp_path, seconds=100)
    first.wait_for(1, "start")
    job = HeldJob(server.client, tmp_path, seconds=100, hold_from=None)
    with psycopg.connect(shared.settings["database_url"]) as connection:
        astray = (
            "UPDATE dbos.workflow_status SET status = %s, executor_id = (SELECT id FROM cellfate_workers)"
        )
        assert connection.execute(f"{astray} WHERE status = 'ENQUEUED'", [status]).rowcount == 1
    first.release()
    assert finished(server.client, job.id)["status"] == "succeeded"
