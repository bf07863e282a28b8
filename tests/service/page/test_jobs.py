"""Jobs over a reload, and requests that are copied from a service with a key."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.service.page.models import TISSUE
from tests.serving import serving

AWKWARD = 'it\'s "$(touch x)" `touch x` \\n !! ☃😀'


def newest_job(client):
    return client.get("/v1/jobs").json()["jobs"][0]


def test_a_job_is_found_again_after_a_reload(open_page, client):
    page = open_page(TISSUE)
    page.open("mutant")
    page.tick("[value='jobs/mutation']")
    page.fill("#mutant [name=runs]", "200000")
    page["#mutant .run"].click()
    page.wait(lambda: page["#mutant progress"].get_property("value") > 0)
    started = newest_job(client)["id"]
    page.fill("[aria-label='Value of K']", "50\n")
    page.driver.refresh()
    page.wait(lambda: page["#mutant progress"].get_property("value") > 0)
    page.wait_for_text("#mutant .earlier", "under way is for an earlier model, with K = 100.")
    assert page["#mutant [name=runs]"].get_property("value") == "200000"
    page["#mutant .cancel"].click()
    page.wait_for_text("#mutant .status", "Cancelled")
    assert (newest_job(client)["id"], newest_job(client)["status"]) == (started, "cancelled")

    page.open("course")
    words = page.ask("course")
    page.driver.refresh()
    page.wait_for_text("#course .words", words)
    page.wait_for_plot("#course")
    client.delete(f"/v1/jobs/{newest_job(client)['id']}")
    page.driver.refresh()
    page.wait_for_text("#course .faults", "no longer has this job")


def test_a_failed_job_gives_its_cause(open_page):
    page = open_page("states: [S]\nprocesses: [{id: odd, from: S, to: [], rate: sqrt(1 - t)}]")
    assert not page.ask("course")
    assert "The job failed." in page["#course .faults"].text
    assert "odd" in page["#course .faults"].text


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("sh")), reason="needs curl and a shell")
def test_it_asks_for_a_key_and_copied_requests_run_without_holding_it(browser, client, settings, tmp_path):
    key = "the-right-key"
    keyed = type(settings)(**settings.model_dump() | {"api_keys": [key]})
    page, folder = browser, tmp_path / "empty"
    folder.mkdir()

    def run(form, *command, more=""):
        page[f"#course [value={form}]"].click()
        page.wait_for_text("#copy-status", "CELLFATE_API_KEY")
        text = page["#copy-text"].get_property("value")
        page["#copy-dialog button"].click()
        assert key not in text
        environment = os.environ | {"CELLFATE_API_KEY": key, "PYTHONPATH": os.getcwd(), "no_proxy": "*"}
        done = subprocess.run(
            command, input=text + more, capture_output=True, encoding="utf-8", env=environment, cwd=folder
        )
        assert done.returncode == 0, done.stderr
        assert not list(folder.iterdir())
        return json.loads(done.stdout.splitlines()[-1])

    # It shares its store with `client`, whose worker runs the jobs.
    with serving(keyed, with_worker=False) as other:
        page.driver.get(str(other.base_url))
        page.wait(page["#key"].is_displayed)
        assert "this tab only" in page["#key-hint"].text
        page.fill("#key", "wrong\n")
        page.wait_for_text("#key-hint", "not known")
        page.fill("#key", f"{key}\n")
        page.wait_for_text("#verdict", "strict")
        processes = [{"from": AWKWARD, "to": [], "rate": 1}, {"from": None, "to": [AWKWARD], "rate": 9}]
        description = "\u2028\x7f\nREQUEST\ntouch x\n"
        page.write(json.dumps({"states": [AWKWARD], "description": description, "processes": processes}))
        page.tick("[value=gillespie]")
        words = page.ask("course")
        page.driver.refresh()
        page.wait_for_text("#course .words", words)
        page.wait_for_plot("#course")
        shown = json.loads(page.download("#course [value=json]").read_text())["mean"]
        assert list(shown) == [AWKWARD]
        assert run("curl", "sh")["result"]["mean"] == shown
        assert run("python", sys.executable, "-", more="import json; print(json.dumps(result.mean))") == shown
        page.driver.get("about:blank")
