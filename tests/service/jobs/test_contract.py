"""What a client sees of jobs: on SQLite in one process, and on PostgreSQL with the API and a worker apart."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from tests.processes import Deployment, eventually
from tests.service.jobs.following import WAIT, HeldJob, finished, run_probe, undisturbed_values

PROBE = {"model": "three-state"}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def deployment(request, tmp_path_factory):
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    with Deployment(
        tmp_path_factory.mktemp("jobs"), database_url=url, worker_timeout_seconds=3
    ) as deployment:
        deployment.server = deployment.serve("--no-worker") if url else deployment.serve()
        (deployment.worker() if url else deployment.server).wait_for_line("is ready")
        yield deployment


@pytest.fixture
def api(deployment):
    client = deployment.server.client
    yield client
    for job in client.get("/v1/jobs", params={"limit": 1000}).json()["jobs"]:
        client.delete(f"/v1/jobs/{job['id']}")


@pytest.fixture
def sql(deployment):
    url = deployment.settings["database_url"] or f"sqlite:///{deployment.folder}/jobs.sqlite"
    engine = sa.create_engine(url.replace("postgresql:", "postgresql+psycopg:"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        yield connection
    engine.dispose()


def test_a_job_goes_from_accepted_to_its_result(api, tmp_path):
    job = HeldJob(api, tmp_path, chunks=4, hold_from=2)
    assert job.path == f"/v1/jobs/{job.id}"
    assert (
        job.response.json().items()
        >= {"kind": "probe", "status": "queued", "progress": 0, "error": None}.items()
    )
    # Two chunks are stored, and two are half done.
    eventually(lambda: api.get(job.path).json()["progress"] == pytest.approx(0.75, abs=0.001))
    assert api.get(job.path).json()["status"] == "running"
    assert api.get(f"{job.path}/result").status_code == 409

    job.release()
    end = finished(api, job.id)
    assert (end["status"], end["progress"]) == ("succeeded", 1)
    assert end["created_at"] <= end["started_at"] <= end["finished_at"]
    assert end["result"]["values"] == undisturbed_values(4)
    assert api.get(f"{job.path}/result").json() == end["result"]
    assert api.post(f"{job.path}/cancel").json()["status"] == "succeeded"


def test_each_chunk_runs_once_and_they_are_combined_in_order(api, tmp_path):
    job = HeldJob(api, tmp_path, chunks=40, hold_from=None)
    assert finished(api, job.id)["result"]["values"] == undisturbed_values(40)
    assert sorted(chunk for chunk, _ in job.events("start")) == list(range(40))


def test_a_wait_that_runs_out_answers_202(api, tmp_path):
    body = {**PROBE, "folder": str(tmp_path), "hold_from": 0}
    response = api.post("/v1/jobs/probe", json=body, headers={"Prefer": "respond-async, wait=0.1"})
    assert response.status_code == 202
    assert response.json()["result"] is None


def test_a_failure_gives_its_cause(api):
    job = run_probe(api, chunks=3, ending="fail")
    assert (job["status"], job["error"], job["result"]) == ("failed", "The probe was told to fail.", None)
    result = api.get(f"/v1/jobs/{job['id']}/result")
    assert result.status_code == 409
    assert job["error"] in result.json()["detail"]


def test_a_fault_of_ours_fails_the_job_and_leaks_nothing(api):
    job = run_probe(api, ending="bug")
    assert job["status"] == "failed"
    assert "KeyError" in job["error"]
    assert "secret" not in job["error"]


@pytest.mark.parametrize(("table", "chunks"), [("cellfate_results", 1), ("cellfate_chunks", 2)])
def test_a_result_that_cannot_be_stored_fails_the_job(api, sql, table, chunks):
    if sql.dialect.name == "sqlite":
        refuse = f"CREATE TRIGGER no_room BEFORE INSERT ON {table} BEGIN SELECT RAISE(ABORT, 'no_room'); END"
        allow = "DROP TRIGGER no_room"
    else:
        refuse = f"ALTER TABLE {table} ADD CONSTRAINT no_room CHECK (false) NOT VALID"
        allow = f"ALTER TABLE {table} DROP CONSTRAINT no_room"
    sql.exec_driver_sql(refuse)
    try:
        job = run_probe(api, chunks=chunks)
    finally:
        sql.exec_driver_sql(allow)
    assert job["status"] == "failed"
    assert "could not be stored" in job["error"]
    assert "no_room" in job["error"]


def test_cancel_stops_the_running_chunks_and_starts_no_more(api, tmp_path):
    job = HeldJob(api, tmp_path, chunks=1000, seconds=1e4)
    job.wait_for(2, "start")
    assert api.post(f"{job.path}/cancel").json()["status"] == "cancelled"
    job.wait_for(2, "end")
    # This one is behind all that is left of the first in the queue.
    assert run_probe(api, seconds=1e6)["status"] == "succeeded"
    assert len(job.events("start")) == 2
    assert api.get(job.path).json()["status"] == "cancelled"
    assert api.get(f"{job.path}/result").status_code == 409


def test_delete_stops_a_job_and_leaves_nothing(api, sql, tmp_path):
    job = HeldJob(api, tmp_path, chunks=3, hold_from=1)
    job.wait_for(3, "start")
    assert api.delete(job.path).status_code == 204
    job.wait_for(3, "end")
    assert [api.get(job.path).status_code, api.delete(job.path).status_code] == [404, 404]
    workflows = "workflow_status" if sql.dialect.name == "sqlite" else "dbos.workflow_status"
    for table in ("cellfate_jobs", "cellfate_inputs", "cellfate_chunks", workflows):
        eventually(lambda table=table: sql.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() == 0)


def test_a_small_job_passes_a_large_one_that_holds_every_thread(api, tmp_path):
    large = HeldJob(api, tmp_path, chunks=50, seconds=1e4)
    large.wait_for(2, "start")
    assert run_probe(api, chunks=3)["status"] == "succeeded"
    assert (len(large.events("start")), large.events("end")) == (2, [])


def test_a_cheaper_job_takes_the_next_free_threads(api, tmp_path):
    first = HeldJob(api, tmp_path, chunks=2, seconds=100)
    first.wait_for(2, "start")
    costly = HeldJob(api, tmp_path, chunks=2, seconds=1e5)
    cheaper = HeldJob(api, tmp_path, chunks=2, seconds=100)
    first.release()
    cheaper.wait_for(2, "start")
    assert costly.events("start") == []


def test_pages_hold_each_job_once_while_new_ones_arrive(api):
    ids = [
        run_probe(api, ending=ending)["id"] for ending in ("succeed", "fail", "succeed", "succeed", "fail")
    ]
    seen, path = [], "/v1/jobs?limit=2"
    while path:
        page = api.get(path).json()
        seen, path = seen + [job["id"] for job in page["jobs"]], page["next"]
        run_probe(api)
    assert seen == ids[::-1]
    failed = api.get("/v1/jobs", params={"status": "failed", "kind": "probe"}).json()
    assert [job["id"] for job in failed["jobs"]] == [ids[4], ids[1]]
    assert api.get("/v1/jobs", params={"kind": "ode"}).json() == {"jobs": [], "next": None}


def test_an_idempotency_key_makes_one_job_however_it_is_raced(api):
    headers = {"Idempotency-Key": str(uuid4()), **WAIT}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: api.post("/v1/jobs/probe", json=PROBE, headers=headers), range(8)))
    assert {answer.status_code for answer in answers} == {200}
    assert {answer.json()["id"] for answer in answers} == {
        job["id"] for job in api.get("/v1/jobs").json()["jobs"]
    }
    assert len({answer.text for answer in answers}) == 1
    other = api.post("/v1/jobs/probe", json={**PROBE, "chunks": 2}, headers=headers)
    assert other.status_code == 422
    assert "Idempotency-Key" in other.json()["detail"]


def test_an_idempotency_key_is_the_same_in_quotes(api):
    def submit(*lines):
        return api.post("/v1/jobs/probe", json=PROBE, headers=[("Idempotency-Key", line) for line in lines])

    for bare, quoted in (("k", '"k"'), ('a"b\\', r'"a\"b\\"'), ("x" * 255, f'"{"x" * 255}"')):
        assert submit(bare).json()["id"] == submit(quoted).json()["id"] == submit(bare, quoted).json()["id"]
    assert [submit(*lines).status_code for lines in (['""'], ["x" * 256], ["a", "b"])] == [422] * 3
    assert len(api.get("/v1/jobs").json()["jobs"]) == 3


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        (["respond-async", "wait=300"], 200),
        (["wait=300", "handling=lenient"], 200),
        (["wait=0", "wait=300"], 202),
        (['note="a, wait=300"'], 202),
    ],
)
def test_every_line_of_prefer_is_read_and_the_first_wait_counts(api, lines, status):
    headers = [("Prefer", line) for line in lines]
    assert api.post("/v1/jobs/probe", json=PROBE, headers=headers).status_code == status


def test_a_large_result_comes_back_whole_from_its_pieces(api, sql):
    job = run_probe(api, filling=100_000)
    assert job["result"]["filling"] == np.random.default_rng(1).random(100_000).tolist()
    result = api.get(f"/v1/jobs/{job['id']}/result")
    assert result.json() == job["result"]
    assert int(result.headers["Content-Length"]) == len(result.content)
    assert sql.exec_driver_sql("SELECT count(*) FROM cellfate_pieces").scalar() > 1
    api.delete(f"/v1/jobs/{job['id']}")
    assert sql.exec_driver_sql("SELECT count(*) FROM cellfate_pieces").scalar() == 0


def test_a_job_waits_while_postgresql_has_no_room(api, sql, tmp_path):
    if sql.dialect.name == "sqlite":
        pytest.skip("test_full_disk.py fills a real disk.")
    old = run_probe(api)
    sql.exec_driver_sql(
        "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;"
        "CREATE TRIGGER no_room BEFORE INSERT ON cellfate_results EXECUTE FUNCTION no_room()"
    )
    try:
        job = HeldJob(api, tmp_path, hold_from=None)
        eventually(lambda: "is full" in api.get("/ready").text)
        assert api.delete(f"/v1/jobs/{old['id']}").status_code == 204
        assert api.get(job.path, headers={"Prefer": "wait=1"}).json()["status"] == "running"
    finally:
        sql.exec_driver_sql("DROP FUNCTION no_room CASCADE")
    assert finished(api, job.id)["status"] == "succeeded"
    assert len(job.events("start")) == 1
    eventually(lambda: api.get("/ready").is_success)


def test_finished_jobs_expire_and_unfinished_ones_never_do(api, sql, tmp_path):
    old, recent, unfinished = run_probe(api), run_probe(api), HeldJob(api, tmp_path)
    age = sa.text(
        "UPDATE cellfate_jobs SET created_at = 0, finished_at = finished_at - :days * 86400 WHERE id = :id"
    )
    sql.execute(
        age,
        [{"id": recent["id"], "days": 29}, {"id": unfinished.id, "days": 99}, {"id": old["id"], "days": 31}],
    )
    eventually(lambda: api.get(f"/v1/jobs/{old['id']}").status_code == 404)
    assert {job["id"] for job in api.get("/v1/jobs").json()["jobs"]} == {recent["id"], unfinished.id}


def test_a_job_that_has_used_up_its_time_is_stopped(api, sql, tmp_path):
    first = HeldJob(api, tmp_path, chunks=2, seconds=100)
    first.wait_for(2, "start")
    job = HeldJob(api, tmp_path, seconds=100)
    sql.execute(sa.text("UPDATE cellfate_jobs SET seconds_spent = 2591999.8 WHERE id = :id"), {"id": job.id})
    first.release()
    assert "CELLFATE_MAX_JOB_SECONDS" in finished(api, job.id)["error"]
    assert len(job.events("end")) == 1


@pytest.mark.parametrize(
    "job_id", ["0" * 32, "%00", "x" * 5000, "'; DROP TABLE jobs; --"], ids=lambda text: text[:8]
)
def test_an_unknown_job_is_404(api, job_id):
    for method, ending in (("GET", ""), ("GET", "/result"), ("POST", "/cancel"), ("DELETE", "")):
        assert api.request(method, f"/v1/jobs/{job_id}{ending}").status_code == 404
