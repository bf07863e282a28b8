"""The commands and settings of the Dockerfile and docker-compose.yml, run as plain processes."""

import json
import math
import re
import subprocess
import sys

import pytest
import yaml

from tests.processes import ROOT, Deployment

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
REQUIRED = re.compile(r"\$\{(\w+):\?[^}]*\}")


def test_no_secret_has_a_default_and_no_port_is_public():
    for service in COMPOSE.values():
        for name, value in service["environment"].items():
            assert bool(REQUIRED.fullmatch(value)) == bool(re.search("PASSWORD|KEYS", name))
    assert [port for service in COMPOSE.values() for port in service.get("ports", [])] == [
        "127.0.0.1:8000:8000"
    ]
    assert int(re.search(r"^USER (\d+)$", DOCKERFILE, re.MULTILINE)[1]) != 0


@pytest.mark.slow
def test_the_composed_services_run_a_job(postgresql, tmp_path):
    secrets = {"POSTGRES_PASSWORD": postgresql.password, "CELLFATE_API_KEYS": "a-key-for-this-test"}
    database = postgresql.new_database().partition("@")[2]

    def start(name):
        environment = {
            variable: REQUIRED.sub(lambda match: secrets[match[1]], value).replace(
                "database:5432/cellfate", database
            )
            for variable, value in COMPOSE[name]["environment"].items()
        }
        on_loopback = [
            {"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in COMPOSE[name]["command"]
        ]
        return deployment.start(*on_loopback, environment=environment)

    with Deployment(tmp_path, "service.cli") as deployment:
        api, worker = start("api"), start("worker")
        model = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}]}
        body = {"model": model, "initial": {"S": 50}, "times": [1]}
        assert api.client.post("/v1/jobs/ode", json=body).status_code == 401
        headers = {"Authorization": "Bearer a-key-for-this-test", "Prefer": "wait=300"}
        job = api.client.post("/v1/jobs/ode", json=body, headers=headers).json()
        assert job["result"]["densities"]["S"] == pytest.approx([50 / math.e], rel=1e-5)

        check = json.loads(re.search(r'CMD (\["python".*)', DOCKERFILE)[1])[-1]
        check = [sys.executable, "-c", check.replace("8000", str(api.client.base_url.port))]
        assert subprocess.run(check).returncode == 0
        assert [api.terminate(), worker.terminate()] == [0, 0]
        assert subprocess.run(check, capture_output=True).returncode != 0
