"""A store that neither answers nor refuses."""

import os
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest

from service.http import store_calls
from service.jobs.database import Database
from service.settings import Settings
from tests.processes import Deployment, eventually
from tests.service.jobs.following import run_probe

ODE = {"model": "three-state", "initial": {"X1": 1}, "times": [1]}
# The promise is 2 s. The rest is for a busy machine; an answer that waits for the store takes 30 s or more.
DEADLINE = 8


@contextmanager
def locked(file):
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("BEGIN EXCLUSIVE")
        yield


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_what_needs_no_store_goes_on_and_the_rest_is_told(api_with, request, monkeypatch, tmp_path, kind):
    if kind == "sqlite":
        client, stalled = api_with(threads=1), locked(tmp_path / "jobs.sqlite")
    else:
        server = request.getfixturevalue("postgresql")
        client, stalled = api_with(threads=1, database_url=server.new_database()), server.frozen()
    path = client.post("/v1/jobs/ode", json=ODE).headers["Location"]
    client.timeout = DEADLINE
    monkeypatch.setattr(store_calls, "_CALL_SECONDS", 2)
    with ThreadPoolExecutor(61) as pool, stalled:
        stuck = [pool.submit(client.post, "/v1/jobs/ode", json=ODE) for _ in range(10)]
        stuck += [pool.submit(client.post, f"{path}/cancel") for _ in range(50)]
        time.sleep(0.5)
        assert client.post("/v1/models/validate", json={"model": "three-state"}).status_code == 200
        assert client.post("/v1/models/validate", json={}).status_code == 422
        metrics = pool.submit(client.get, "/metrics")
        ready = client.get("/ready")
        assert (ready.status_code, "does not answer" in ready.text) == (503, True)
        assert metrics.result().status_code == 200
        assert {answer.result().status_code for answer in stuck} == {503}
    eventually(lambda: client.get("/ready").is_success)
    assert client.post("/v1/jobs/ode", json=ODE).status_code == 202


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="Only Linux has this option.")
@pytest.mark.parametrize(("query", "milliseconds"), [("", 25_000), ("?tcp_user_timeout=60000", 60_000)])
def test_data_that_is_never_acknowledged_ends_the_connection(postgresql, query, milliseconds):
    database = Database(Settings(database_url=postgresql.new_database() + query))
    with closing(database), database.reading() as connection:
        descriptor = connection.connection.driver_connection.fileno()
        with socket.socket(fileno=os.dup(descriptor)) as own:
            assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == milliseconds


def test_a_process_holds_at_most_nine_connections(postgresql, tmp_path):
    url = postgresql.new_database()
    others = (
        "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database() AND usename IS NOT NULL"
    )
    with Deployment(tmp_path, database_url=url) as deployment, ThreadPoolExecutor(20) as pool:
        client = deployment.serve().client
        with psycopg.connect(url) as holder, psycopg.connect(url, autocommit=True) as counter:
            holder.execute("LOCK cellfate_jobs")
            waiting = [pool.submit(client.get, "/v1/jobs") for _ in range(20)]
            eventually(lambda: counter.execute(others).fetchone()[0] - 1 >= 9)
            time.sleep(1)
            assert counter.execute(others).fetchone()[0] - 1 == 9
        assert all(answer.result().is_success for answer in waiting)
        assert run_probe(client)["status"] == "succeeded"
