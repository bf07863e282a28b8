import pytest


@pytest.mark.parametrize(
    "path", ["/health", "/ready", "/", "/docs", "/docs/swagger-ui.css", "/v1/examples", "/v1/jobs/none"]
)
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    for name in ("Content-Type", "Content-Length"):
        assert head.headers[name] == get.headers[name]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/health", "GET, HEAD"),
        ("/", "GET, HEAD"),
        ("/openapi.json", "GET, HEAD"),
        ("/v1/jobs", "GET, HEAD"),
        ("/v1/jobs/ode", "POST"),
        ("/v1/jobs/" + "0" * 32, "DELETE, GET, HEAD"),
        ("/v1/jobs/" + "0" * 32 + "/cancel", "POST"),
    ],
)
def test_allow_lists_every_method_of_the_path(client, path, allowed):
    response = client.put(path)
    assert (response.status_code, response.headers["Allow"]) == (405, allowed)
