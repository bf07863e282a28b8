import time

import pytest

from service.http.guard import Allowance

ODE = {"model": "three-state", "initial": {"X1": 1}, "times": [1]}
ALICE, BOB = ({"Authorization": f"Bearer {key}"} for key in ("key-of-alice", "key-of-bob"))
KEYS = "key-of-alice, key-of-bob"


def test_with_keys_every_v1_route_needs_one(api_with):
    client = api_with(api_keys=KEYS)
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            is_guarded = path.startswith("/v1/")
            assert client.request(method, path).status_code == (401 if is_guarded else 200)
            assert bool(operation["security"]) == is_guarded
    for header in (
        b"Bearer",
        b"Bearer key-of-alic",
        b"Basic key-of-alice",
        b"Bearer \xe9",
        b"Bearer " + KEYS.encode(),
    ):
        refused = client.get("/v1/jobs", headers={"Authorization": header})
        assert (refused.status_code, refused.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert client.get(
        "/v1/jobs", headers={"Authorization": "bearer key-of-bob", "Host": "lab.example"}
    ).is_success


def test_wrong_keys_are_slowed_down_and_right_ones_are_not_locked_out(api_with):
    client = api_with(api_keys=KEYS)
    for tries in range(100):
        started = time.monotonic()
        wrong = {"Authorization": f"Bearer guess-{tries}", "X-Forwarded-For": f"192.0.2.{tries}"}
        if (refused := client.get("/v1/jobs", headers=wrong)).status_code != 401:
            break
    assert (refused.status_code, tries >= 20, time.monotonic() - started >= 1) == (429, True, True)
    assert int(refused.headers["Retry-After"]) > 0
    assert "not known" in refused.json()["detail"]
    assert client.get("/v1/jobs", headers=BOB).is_success
    assert client.get("/v1/jobs").status_code == 401


def test_a_key_sees_only_its_own_jobs(api_with, tmp_path):
    client = api_with(api_keys=KEYS)
    same = {"Idempotency-Key": "monday"}
    path = client.post("/v1/jobs/ode", json=ODE, headers=ALICE | same).headers["Location"]
    for method, ending in (("GET", ""), ("GET", "/result"), ("POST", "/cancel"), ("DELETE", "")):
        assert client.request(method, path + ending, headers=BOB).status_code == 404
    assert client.get("/v1/jobs", headers=BOB).json()["jobs"] == []
    assert client.post("/v1/jobs/ode", json=ODE, headers=BOB | same).headers["Location"] != path
    assert client.get(path, headers=ALICE).json()["status"] == "queued"
    assert not any(b"key-of-alice" in file.read_bytes() for file in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "other.example:8000", "Origin": "http://other.example:8000"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Host": "[broken"}, 403),
    ],
)
def test_without_keys_only_our_own_pages_are_answered(client, headers, status):
    response = client.get("/v1/jobs", headers=headers)
    assert response.status_code == status
    assert "Access-Control-Allow-Origin" not in response.headers


def test_a_name_can_be_allowed(api_with):
    assert (
        api_with(allowed_hosts="Lab.example").get("/v1/jobs", headers={"Host": "lab.example:80"}).is_success
    )


def test_a_large_body_is_refused_whether_its_size_is_declared_or_not(api_with):
    client = api_with(max_body_bytes=1000)

    def post(content):
        return client.post(
            "/v1/models/validate", content=content, headers={"Content-Type": "application/json"}
        )

    body = b'{"model": "three-state"}'.ljust(1000)
    assert post(body).is_success
    for refused in (post(body + b" "), post(iter([body, b" "]))):
        assert refused.status_code == 413
        assert "CELLFATE_MAX_BODY_BYTES" in refused.json()["detail"]


def test_each_key_has_its_own_rate_of_requests(api_with):
    client = api_with(api_keys=KEYS, max_requests_per_minute=1)
    assert client.get("/v1/jobs", headers=ALICE).is_success
    refused = client.get("/v1/jobs", headers=ALICE)
    assert refused.status_code == 429
    assert "CELLFATE_MAX_REQUESTS_PER_MINUTE" in refused.json()["detail"]
    assert 0 < int(refused.headers["Retry-After"]) <= 60
    assert client.get("/v1/jobs", headers=BOB).is_success


def test_an_allowance_refills_up_to_a_minute_of_requests():
    allowance = Allowance(per_minute=2)
    waits = [allowance.spend(now) for now in (0, 0, 0, 15, 30, 1000, 1000, 1000)]
    assert waits == pytest.approx([0, 0, 30, 15, 0, 0, 0, 30])


def test_each_key_has_its_own_limit_of_unfinished_jobs(api_with):
    client = api_with(api_keys=KEYS, max_queued_jobs=1)

    def submit(headers):
        return client.post("/v1/jobs/ode", json=ODE, headers=headers)

    first, refused = submit(ALICE | {"Idempotency-Key": "1"}), submit(ALICE)
    assert refused.status_code == 429
    assert "CELLFATE_MAX_QUEUED_JOBS" in refused.json()["detail"]
    assert submit(ALICE | {"Idempotency-Key": "1"}).json() == first.json()
    assert submit(BOB).status_code == 202
    client.post(f"{first.headers['Location']}/cancel", headers=ALICE)
    assert submit(ALICE).status_code == 202
    assert len(client.get("/v1/jobs", headers=ALICE).json()["jobs"]) == 2


@pytest.mark.parametrize("path", ["/v1/jobs/fit", "/v1/data/import"])
def test_measurements_get_a_larger_body(api_with, path):
    client, headers = api_with(max_body_bytes=1000, data_body_factor=3), {"Content-Type": "application/json"}
    assert client.post(path, content=b"{}".ljust(3000), headers=headers).status_code in (415, 422)
    refused = client.post(path, content=b"{}".ljust(3001), headers=headers)
    assert refused.status_code == 413
    assert "3,000 (CELLFATE_MAX_BODY_BYTES x CELLFATE_DATA_BODY_FACTOR)" in refused.json()["detail"]
