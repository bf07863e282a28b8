import gc
import os
import sys
from contextlib import ExitStack

import pytest

from cellfate._installation import OBJECTS_PER_COLLECTION

# Before NumPy is imported, as the command does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests must not touch the jobs of a service that this shell is set up for.
for name in [name for name in os.environ if name.startswith("CELLFATE_") and name != "CELLFATE_CACHE_DIR"]:
    del os.environ[name]
# Or each of the many processes that the tests start would compile our source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(OBJECTS_PER_COLLECTION)


def pytest_collection_finish():
    # A full collection would walk all that the libraries have loaded.
    gc.freeze()


@pytest.fixture(scope="session")
def settings(tmp_path_factory):
    from service.settings import Settings

    # With no warm-up, a first request also has to compile its kernels.
    return Settings(
        data_dir=tmp_path_factory.mktemp("data"), threads=2, warm_up=False, max_direct_seconds=300
    )


@pytest.fixture(scope="session")
def client(settings):
    """An httpx client of the real app, with its worker and a temporary SQLite store."""
    from tests.serving import serving

    with serving(settings) as client:
        yield client


@pytest.fixture(scope="session")
def run_job(client):
    """`run_job(kind, body)` gives the finished job, with its `result` if it succeeded."""

    def run(kind, body):
        response = client.post(f"/v1/jobs/{kind}", json=body, headers={"Prefer": "wait=300"})
        assert response.status_code == 200, response.text
        return response.json()

    return run


@pytest.fixture(scope="session")
def postgresql():
    from tests.postgresql import PostgreSQL, find_binaries

    if not find_binaries():
        pytest.skip("PostgreSQL is not installed (on Debian: apt-get install postgresql).")
    with PostgreSQL() as server:
        yield server


@pytest.fixture
def api_with(tmp_path):
    """`api_with(**settings)` gives a client of another app, with a store of its own and no worker."""
    from service.settings import Settings
    from tests.serving import serving

    with ExitStack() as stack:
        yield lambda **values: stack.enter_context(
            serving(Settings(**{"data_dir": tmp_path, **values}), with_worker=False)
        )
