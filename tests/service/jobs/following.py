"""Submits and follows the jobs of tests/probe.py."""

import random
import tempfile
from pathlib import Path

from tests.processes import PATIENCE, eventually

WAIT = {"Prefer": f"wait={PATIENCE}"}


def undisturbed_values(chunks):
    return [random.Random(index).random() for index in range(chunks)]


def finished(client, job_id):
    return client.get(f"/v1/jobs/{job_id}", headers=WAIT).json()


def run_probe(client, **body):
    response = client.post("/v1/jobs/probe", json={"model": "three-state", **body}, headers=WAIT)
    assert response.status_code == 200, response.text
    return response.json()


class HeldJob:
    """A job whose chunks from `hold_from` on run until it is released."""

    def __init__(self, client, folder, *, hold_from=0, **body):
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        (self._folder / "log").touch()
        body = {"model": "three-state", "folder": str(self._folder), "hold_from": hold_from, **body}
        self.response = client.post("/v1/jobs/probe", json=body)
        assert self.response.status_code == 202, self.response.text
        self.id = self.response.json()["id"]
        self.path = self.response.headers["Location"]

    def events(self, kind):
        """The chunk and the process id of each `start`, or each `end`."""
        lines = map(str.split, (self._folder / "log").read_text().splitlines())
        return [(int(chunk), int(pid)) for event, chunk, pid in lines if event == kind]

    def wait_for(self, count, kind):
        eventually(lambda: len(self.events(kind)) >= count)

    def release(self):
        (self._folder / "go").touch()
