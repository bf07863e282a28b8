from prometheus_client.parser import text_string_to_metric_families

from service.jobs.store import JobStore


def test_metrics_count_requests_by_route_and_jobs_by_status(api_with):
    client = api_with()
    client.post("/v1/jobs/ode", json={"model": "three-state", "initial": {"X1": 1}, "times": [1]})
    for path in ("/v1/jobs/one", "/v1/jobs/two", "/three"):
        client.get(path)
    families = text_string_to_metric_families(client.get("/metrics").text)
    values = {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["cellfate_requests_total", "GET", "/v1/jobs/{id}", "404"] == 2
    assert values["cellfate_requests_total", "GET", "other", "404"] == 1
    assert values["cellfate_jobs", "queued"] == 1
    assert client.get("/ready").json() == {"status": "ready", "workers": 0, "threads": 0}


def test_a_request_keeps_a_plain_id_and_gets_one_otherwise(client):
    def answered(given):
        return client.get("/health", headers={"X-Request-ID": given}).headers["X-Request-ID"]

    assert answered("run-7") == "run-7"
    assert answered("] a forged line [").isalnum()


def test_a_fault_of_ours_is_a_problem_that_points_at_the_log(client, monkeypatch, caplog):
    monkeypatch.setattr(JobStore, "page", None)
    response = client.get("/v1/jobs")
    assert response.json()["status"] == 500
    assert response.headers["X-Request-ID"] in response.json()["detail"]
    assert "TypeError" in caplog.text
    assert "TypeError" not in response.text
