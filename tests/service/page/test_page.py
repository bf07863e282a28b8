"""The model, its sliders and its verdict, in a real browser."""

import csv
import json
import math
import re
from pathlib import Path

import pytest
from selenium.webdriver import Keys

from tests.models import example
from tests.service.files.sbml_files import sbml
from tests.service.page.controls import Control
from tests.service.page.models import DECAY, MARKUP, TISSUE
from tests.service.page.wording import assert_plain, raw_words

# Holds back the first verdict that is asked for, until `release()`, and counts them all.
HOLD_BACK = """
const plain = fetch, held = new Promise((resolve) => (window.release = resolve));
window.verdicts = 0;
window.fetch = async (url, options) => {
  const isFirst = url.endsWith("conditions") && !verdicts++;
  const response = await plain(url, options);
  if (isFirst) await held;
  return response;
};
"""
OUT_OF_SIGHT = """
scrollTo(0, 0);
[...document.querySelectorAll("#headline, #summary, #verdict, #questions label")]
  .filter((e) => e.getBoundingClientRect().bottom > innerHeight)
  .map((e) => e.textContent);
"""


def test_an_example_shows_its_verdict_and_pictures(open_page, client):
    page = open_page()
    assert page["#builder"].is_displayed()
    assert page["#status"].text == "3 states, 9 processes"
    assert page["#verdict"].text == "strict"
    assert "1.0011" in page["#summary"].text
    assert page.wait_for_plot("#analysis") == "Lineage and feedback"
    assert "+ gamma1" in page.download("#analysis [value=svg]").read_text()
    assert page.download("#analysis [value=pdf]").read_bytes().startswith(b"%PDF")
    page.pick("#analysis select", "Growth against density")
    assert page.wait_for_plot("#analysis") == "Growth against density"
    page.example("amplifier")
    assert "without settling" in page["#headline"].text
    page["#conditions summary"].click()
    page.wait_for_text("#conditions", "Routh-Hurwitz no")
    assert_plain(page["#conditions"])
    page.example("hormone-loop")
    assert page["#headline"].text == "The tissue holds, depending on the start"
    assert "dies out from Z =" in page["#conditions"].text
    assert "Responds to y." in page["#conditions"].text
    fetched = page.evaluate("performance.getEntriesByType('resource').map(e => e.name)")
    paths = {name.removeprefix(str(client.base_url)) for name in fetched}
    assert {path for path in paths if not path.startswith(("/v1/", "/page/"))} <= {"/health"}
    page.set_width(340)
    assert page["html"].get_property("scrollWidth") <= 340


def test_a_browser_may_keep_only_the_files_that_the_present_page_names(client):
    index = client.get("/")
    script = re.search(r'src="(page/\w+/main.js)"', index.text)[1]
    assert "immutable" in client.get(f"/{script}").headers["cache-control"]
    for answer in (index, client.get("/page/older/main.js")):
        assert answer.headers["cache-control"] == "no-cache"


def test_the_verdict_and_the_questions_come_first_and_terms_explain_themselves(open_page):
    # It has two steady states with cells, and so the longest verdict.
    page = open_page(json.dumps(example("hormone-loop")), pictures=True)
    page.set_width(1400, 900)
    page.wait_for_plot("#analysis")
    assert page.evaluate(OUT_OF_SIGHT) == []
    page["#pictures summary"].click()
    page.set_width(390, 844)
    assert page.evaluate(OUT_OF_SIGHT) == []

    strict = "Strict\nThe tissue has a stable steady state with cells"
    for reach in (Control.hover, Control.tap, Control.send_keys):
        reach(page["#verdict .term"])
        page.wait_for_text("#explanation", strict)
        assert page["#explanation"].run("(e) => e.offsetLeft >= 0 && e.offsetLeft + e.offsetWidth <= 390")
        page.press(Keys.ESCAPE)
        assert not page["#explanation"].is_displayed()
        page.focused.run("(e) => e.blur()")
    page.open("robustness")
    page["#robustness label .term"].tap()
    page.wait_for_text("#explanation", "How far a frozen rate may lie")
    assert page.focused.get_property("className") == "term"

    manual = (Path(__file__).parents[3] / "docs" / "glossary.md").read_text(encoding="utf-8")
    for heading, _, meaning in page.call("glossary", "GLOSSARY"):
        assert f"### {heading}\n\n{meaning}" in manual


def test_fields_become_words_and_a_users_names_stay(open_page):
    page = open_page("states: ['a`b`', gain, min_size]\nprocesses: []")
    for said, shown in {
        "It is above `max_size`, 5.": "It is above “Largest size”, 5.",
        "The model's `initial` isn't 'x_`y`'.": "The model's “Start” isn't 'x_`y`'.",
        "`/v1/conditions` or the `ode` job says why.": "“Does it hold?” or “Time course” says why.",
        "Give `some_new_field`, for a`b` and min_size.": "Give “Some new field”, for a`b` and min_size.",
    }.items():
        assert page.call("prose", f"plain({json.dumps(said)})") == shown
    raw = ["`x`", "max_size", "p = 0", "p = 0", "se"]
    assert raw_words("`x` max_size k_1 (p = 0), p = 0.00 and p = 0.01\ntime|se", "processes: k_1") == raw
    marked = "prose('At a gain of 2, the apex gains an apex.').querySelectorAll('.term').length"
    assert page.call("prose", marked) == 1
    assert [page.call("words", f"pValue({p})") for p in (0, 0.0312)] == ["p < 0.0001", "p = 0.031"]


def test_a_fault_is_shown_at_its_line_and_an_edit_survives_a_reload(open_page):
    page = open_page(TISSUE)
    page.fill("#source", DECAY.replace("0.1", "0,1"))
    page.wait_for_text("#faults", "Line 3: '0,1' has a comma")
    assert "0,1" in page["#mirror .faulty"].get_property("textContent")
    assert page["#course .run"].get_attribute("aria-disabled") == "true"
    assert "earlier model" in page["#analysis"].text
    page["#faults button"].click()
    page.paste(DECAY.splitlines()[2])
    page.wait_for_text("#headline", "dies out")
    page.driver.refresh()
    page.wait_for_text("#summary", MARKUP)
    assert not page["#faults"].text


def test_an_opened_file_is_simulated_and_downloaded(open_page, tmp_path):
    page, path = open_page(DECAY), tmp_path / "decay.xml"
    path.write_text(
        sbml({"t": 50}, ("t ->", "0.1 * t"), events=[("time >= 10", {"t": 8})]), encoding="utf-16"
    )
    page["#file"].choose(path)
    page.wait_until("document.querySelector('#model-card').textContent.includes(`renamed 't_'`)")
    page.wait_for_text("#status", "1 state, 1 process")
    page.fill("[name=end]", "20")
    page.ask("course")
    *_, last = csv.DictReader(page.download("#course [value=csv]").read_text().splitlines())
    assert float(last["density"]) == pytest.approx(8 * math.exp(-1))
    assert page.download("#course [value=png]").read_bytes().startswith(b"\x89PNG")
    saved = page.download("#save-sbml")
    assert saved.name == "test.xml"
    assert "<listOfEvents>" in saved.read_text()


def test_the_verdict_follows_a_slider_to_its_last_value(open_page):
    page = open_page(TISSUE)
    assert "stable 300 100 200" in page["#steady"].text
    page.evaluate(HOLD_BACK)
    slider = page["[data-parameter=a]"]
    slider.send_keys(Keys.HOME)
    page.wait(lambda: page.evaluate("verdicts"))
    slider.send_keys(Keys.RIGHT * 10, Keys.END)
    assert page.source == TISSUE.replace("a: 2 ", "a: 20 ")
    assert page["#analysis"].get_attribute("aria-busy") == "true"
    page.evaluate("release()")
    page.wait_for_verdict()
    assert "stable 5700 1900 3800" in page["#steady"].text
    assert page.evaluate("verdicts") == 2
    page.open("steady-states")
    assert "total density of 5700" in page.ask("steady-states")

    slider.send_keys(Keys.HOME)
    page.wait_for_text("#headline", "dies out")
    assert "earlier model, with a = 20." in page["#steady-states .earlier"].text
    assert page.all("#steady-states .answer.stale")
    page["#steady-states .earlier button"].click()
    page.wait_for_text("#steady", "5700")
    assert not page["#steady-states .earlier"].is_displayed()
    page.write(TISSUE.replace("rate: 0.5", "rate: 0.25"))
    assert "is for an earlier model." in page["#steady-states .earlier"].text


def test_a_slider_can_leave_a_faulty_value_and_a_text_that_it_cannot_edit(open_page):
    page = open_page(TISSUE.replace("K: 100", "K: 1 × 10²\n  b: 1").replace("rate: 1}", "rate: b}"))
    page.fill("[aria-label='Value of b']", "-1\n")
    page.wait_for_text("#faults", "negative")
    page["#sliders .reset"].click()
    page.wait_for_verdict()
    assert "divisions a day" in page.source
    page.fill("[aria-label='Value of K']", "50\n")
    page.wait_for_text("#steady", "stable 150 50 100")
    assert "K: 50\n" in page.source

    page.pick("#more-sliders", "A factor on shed")
    page["#add-slider"].click()
    page.wait(lambda: page.focused.get_attribute("data-parameter") == "shed_factor")
    page.press(Keys.END)
    page.wait_for_text("#steady", "stable 60 50 10")
    assert "# divisions a day" in page.source
