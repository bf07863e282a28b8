"""format-1.sql is the dump of a store in that format. It must open for ever, so it is never written again.

Both of its jobs follow 50 cells that are lost at rate 1. The second was accepted with no worker running.
"""

import hashlib
import math
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from service.jobs import tables
from service.jobs.database import Database, StoreError
from service.settings import Settings
from tests.processes import Deployment
from tests.service.jobs.following import finished


def run_sql(folder, script):
    with closing(sqlite3.connect(folder / "jobs.sqlite")) as connection:
        connection.executescript(script)


def test_a_store_of_format_1_gives_its_result_and_finishes_its_pending_job(tmp_path, api_with):
    run_sql(tmp_path, Path(__file__).with_name("format-1.sql").read_text())
    client = api_with()
    pending, done = client.get("/v1/jobs").json()["jobs"]
    assert (pending["status"], done["status"]) == ("queued", "succeeded")
    with Deployment(tmp_path, keep_results_days=1e6) as deployment:
        deployment.worker().wait_for_line("is ready")
        for job, time in ((done, 1), (pending, 2)):
            densities = finished(client, job["id"])["result"]["densities"]
            assert densities["S"] == pytest.approx([50 * math.exp(-time)], rel=1e-5)


def test_the_jobs_of_format_1_get_their_sizes_their_owners_queue_and_bare_keys(tmp_path):
    owner = hashlib.sha256(b"a-key").hexdigest()
    run_sql(tmp_path, Path(__file__).with_name("format-1.sql").read_text())
    run_sql(tmp_path, f"UPDATE cellfate_jobs SET owner = '{owner}', idempotency_key = '\"' || status || '\"'")
    with closing(Database(Settings(data_dir=tmp_path))) as database, database.reading() as connection:
        done, pending = connection.execute(sa.select(tables.jobs).order_by("id"))
        assert (done.idempotency_key, pending.idempotency_key) == ("succeeded", "queued")
        assert done.output_bytes == len(connection.scalar(sa.select(tables.results.c.content)))
        assert {done.input_bytes, pending.input_bytes} == set(
            map(len, connection.scalars(sa.select(tables.inputs.c.content)))
        )
        waiting = "SELECT queue_partition_key FROM workflow_status WHERE status = 'ENQUEUED'"
        assert connection.exec_driver_sql(waiting).all() == [(owner,)]
        assert connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == 2
        found = sa.inspect(connection)
        for name, table in tables.metadata.tables.items():
            assert {column["name"] for column in found.get_columns(name)} == set(table.columns.keys())
            assert {index["name"] for index in found.get_indexes(name)} == {
                index.name for index in table.indexes
            }


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_refused(postgresql, encoding):
    with pytest.raises(StoreError, match=f"its encoding is {encoding}, and models need UTF-8"):
        Database(Settings(database_url=postgresql.new_database(encoding)))


def test_a_store_of_a_later_format_is_refused(tmp_path):
    Database(Settings(data_dir=tmp_path)).close()
    run_sql(tmp_path, "UPDATE cellfate_format SET version = 3")
    with pytest.raises(StoreError, match=r"its format is 3, not 2\. Upgrade"):
        Database(Settings(data_dir=tmp_path))


def test_a_file_that_is_no_store_is_refused_and_left_alone(tmp_path):
    content = b"Somebody's notes. " * 100
    (tmp_path / "jobs.sqlite").write_bytes(content)
    with pytest.raises(StoreError, match=r"CELLFATE_DATA_DIR.*not a database"):
        Database(Settings(data_dir=tmp_path))
    assert (tmp_path / "jobs.sqlite").read_bytes() == content


def test_a_data_folder_may_have_any_name(api_with, tmp_path):
    folder = tmp_path / "été 100%20 #1?"
    body = {"model": "three-state", "initial": {"X1": 1}, "times": [1]}
    assert api_with(data_dir=folder).post("/v1/jobs/ode", json=body).status_code == 202
    assert list(tmp_path.iterdir()) == [folder]


def test_many_can_open_a_new_store_at_once(tmp_path):
    def opens(folder):
        with closing(Database(Settings(data_dir=folder))) as database:
            database.check_writing()
            return True

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(opens, [tmp_path / str(index // 6) for index in range(30)]))
