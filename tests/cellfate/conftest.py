import pytest

import cellfate


@pytest.fixture(scope="session")
def remote(client):
    with cellfate.connect(str(client.base_url)) as connected:
        yield connected


@pytest.fixture(params=["local", "remote"])
def either(request):
    """A client of this machine, whose process all tests share, and one of the test server."""
    return cellfate.local() if request.param == "local" else request.getfixturevalue("remote")
