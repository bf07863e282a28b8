"""Calls to the service that must go a given way."""


def answer(client, route, model, **fields):
    response = client.post(f"/v1/{route}", json={"model": model, **fields})
    assert response.status_code == 200, response.text
    return response.json()


def refusal(client, route, model, **fields):
    """The faults of a 422, as {pointer: detail}."""
    response = client.post(f"/v1/{route}", json={"model": model, **fields})
    assert response.status_code == 422, response.text
    faults = {}
    for error in response.json()["errors"]:
        faults[error["pointer"]] = f"{faults.get(error['pointer'], '')} {error['detail']}".strip()
    return faults


def result_of(run_job, kind, model, **fields):
    job = run_job(kind, {"model": model, **fields})
    assert job["status"] == "succeeded", job["error"]
    return job["result"]
