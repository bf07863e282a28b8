"""The page, in a real browser."""

import csv
import math

import pytest
from selenium.webdriver.support.select import Select

from tests.service.files.sbml_files import sbml
from tests.service.page.browser import chromium
from tests.serving import serving

MARKUP = "<img src=x onerror=alert(1)>"
DECAY = f"""\
states: ["{MARKUP}"]
processes:
- {{from: "{MARKUP}", to: [], rate: 0.1}}
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("downloads")) as page:
        yield page


@pytest.fixture
def page(browser, client):
    browser.driver.set_window_size(1400, 1000)
    browser.driver.get(str(client.base_url))
    browser.wait_for_text("#status", "3 states, 9 processes")
    yield browser
    browser.driver.execute_script("sessionStorage.clear()")
    # Refusals by the API are logged too, and are expected.
    assert not [entry for entry in browser.driver.get_log("browser") if "/v1/" not in entry["message"]]


def test_an_example_shows_its_verdict_and_pictures(page, client):
    assert page["#verdict"].text == "strict"
    assert "1.0011" in page["#summary"].text
    page.wait(lambda: page.shows_plot("#lineage") and page.shows_plot("#growth"))
    Select(page["#examples"]).select_by_visible_text("amplifier")
    page.wait_for_text("#headline", "without settling")
    page.wait_for_text("#status", "processes")
    page["#conditions summary"].click()
    assert "routh hurwitz no" in page["#conditions"].text
    fetched = page.driver.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert all(name.removeprefix(str(client.base_url)).startswith(("/v1/", "/page/")) for name in fetched)

    page.driver.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride",
        {"width": 340, "height": 700, "deviceScaleFactor": 1, "mobile": False},
    )
    assert page["html"].get_property("scrollWidth") <= 340
    page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_fault_is_shown_at_its_line_and_an_edit_survives_a_reload(page):
    page.fill("#source", DECAY.replace("0.1", "0,1"))
    page.wait_for_text("#faults", "Line 3: '0,1' has a comma")
    assert "0,1" in page["#mirror .faulty"].get_property("textContent")
    assert not page["#run"].is_enabled()
    page["#faults button"].click()
    page.driver.switch_to.active_element.send_keys(DECAY.splitlines()[2])
    page.wait_for_text("#headline", "dies out")
    page.driver.refresh()
    page.wait_for_text("#summary", MARKUP)
    assert not page["#faults"].text


def test_an_opened_file_is_simulated_and_downloaded(page, tmp_path):
    path = tmp_path / "decay.xml"
    path.write_text(
        sbml({"t": 50}, ("t ->", "0.1 * t"), events=[("time >= 10", {"t": 8})]), encoding="utf-16"
    )
    page["#file"].send_keys(str(path))
    page.wait_for_text("#status", "1 state, 1 process")
    assert "renamed 't_'" in page["#file-warnings"].text
    page["#run"].click()
    page.wait(lambda: page.shows_plot("#course"))
    *_, last = csv.DictReader(page.download("[value=csv]", "test.result.csv").splitlines())
    assert float(last["density"]) == pytest.approx(8 * math.exp(-1))
    assert "<listOfEvents>" in page.download("#save-sbml", "test.xml")


def test_an_ensemble_shows_progress_and_can_be_cancelled(page, client):
    page["label:has([value=gillespie])"].click()
    page.fill("[name=runs]", "20")
    page.fill("[name=seed]", "7")
    page["#run"].click()
    page.wait_for_text("#job-status", "with the seed 7")
    page.wait(lambda: page.shows_plot("#course"))

    page.fill("[name=runs]", "50000")
    page["#run"].click()
    page.wait(lambda: page["#progress"].get_property("value") > 0)
    page["#cancel"].click()
    page.wait_for_text("#job-status", "Cancelled")
    assert client.get("/v1/jobs").json()["jobs"][0]["status"] == "cancelled"
    assert page["#run"].is_enabled()


def test_it_asks_for_a_key(browser, client, settings):
    keyed = type(settings)(**settings.model_dump() | {"api_keys": ["right"]})
    with serving(keyed, with_worker=False) as other:
        browser.driver.get(str(other.base_url))
        browser.wait(browser["#key"].is_displayed)
        browser["#key"].send_keys("wrong\n")
        browser.wait_for_text("#key-hint", "not known")
        browser["#key"].send_keys("right\n")
        browser.wait_for_text("#verdict", "strict")
        browser.driver.get("about:blank")


def test_the_page_says_when_the_end_depends_on_the_start(page):
    Select(page["#examples"]).select_by_visible_text("hormone-loop")
    page.wait_for_text("#headline", "The tissue holds, depending on the start")
    page["#conditions summary"].click()
    assert "dies out from Z =" in page["#conditions"].text
    assert "Responds to y." in page["#conditions"].text
