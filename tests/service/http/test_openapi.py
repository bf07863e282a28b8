import re
import subprocess
import sys

import pytest

from tests.documented import QUESTION_PATHS, checked_answers, examples_of


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield method, path, operation


def test_every_route_is_described_and_typed(document):
    for _, path, operation in operations(document):
        assert operation["summary"], path
        assert operation["description"], path
        for status, response in operation["responses"].items():
            assert status == "204" or all(content["schema"] for content in response["content"].values()), path
            assert status < "400" or list(response["content"]) == ["application/problem+json"], path
        if "requestBody" in operation:
            assert any(map(examples_of, operation["requestBody"]["content"].values())), path


def test_every_example_works_and_its_answer_fits_the_schema(client, document, run_job):
    """Those of the questions are sent, and checked alike, by tests/cellfate/test_routes.py."""
    job = run_job("ode", {"model": "three-state", "initial": {"X1": 1}, "times": [1]})
    # The job is deleted last.
    for method, path, _ in sorted(operations(document), key=lambda entry: entry[0] == "delete"):
        if not (method == "post" and path in QUESTION_PATHS):
            checked_answers(client, document, method, path, job["id"])


def test_the_docs_page_needs_no_network(client):
    page = client.get("/docs").text
    assert "//" not in page
    assert '"validatorUrl": null' in page
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(files) == 3
    assert all(client.get(f"/{file}").is_success for file in files)
    assert client.get("/docs/__init__.py").status_code == 404


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_undocumented_answer(api_with, tmp_path):
    # With no worker, a huge job that happens to be valid costs nothing.
    client = api_with(max_direct_seconds=2, max_wait_seconds=0)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = (
        f"--seed 1 --max-examples 15 --phases examples,fuzzing --checks {checks} --suppress-health-check all"
    )
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        f"{client.base_url}/openapi.json",
        *options.split(),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) generated", done.stdout)[1]) > 100
