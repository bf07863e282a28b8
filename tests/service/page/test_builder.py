"""The editor of states and processes."""

import json
import math

import pytest
import yaml
from selenium.webdriver import Keys

from tests.service.page.models import DECAY, MARKUP

ODD = """\
model:
  description: S is for stem  # stays
  states: [S, e]
  parameters: {K: 1e2, k: 2}
  definitions: {crowd: S + 1e-9*e}
  initial: {S: K/2}
  processes:
  # the odd one
  - {from: S, to: [S, S], rate: "k*exp(-crowd/K)^1"}
  - {id: commit, from: S, to: [e], rate: 1}  # measured
  - {from: e, to: [], rate: 0.5}
interventions:
- {when: S > 500, scale: {S: 0.5}, freeze: {S->S+S: 1}}
"""


def field(name):
    return f"#builder [name='{name}']"


def drawer(name):
    return f"#builder [data-name='{name}']"


def fault_at(page, name):
    page.wait_for(f"{field(name)}[aria-invalid]")
    return page[f"#{page[field(name)].get_attribute('aria-describedby')} .fault"].text


def test_a_model_is_built_from_nothing_by_keyboard(open_page):
    page = open_page("states: [old]\nprocesses: []")
    page.set_width(360)
    page["#new"].click()
    page.wait_for("#builder:not([inert]) [name='states.0.name']")
    page[field("states.add")].send_keys(Keys.ENTER)
    page.focused.fill(MARKUP, Keys.ENTER)
    page[field("process.add")].send_keys(Keys.ENTER)
    # Past the cell, what it does and its two daughters.
    page.press(Keys.TAB * 4, "Falls")
    page.fill(field("process.0.steepness"), "1")
    page.fill(field("process.0.most"), "0.3/day")
    assert "unit of time goes under “Name and units”" in fault_at(page, "process.0.value.day")
    page.fill(field("process.0.most"), "2*birth")
    assert fault_at(page, "process.0.value.birth") == "Give it a value, such as 0.25."
    page.fill(field("process.0.value.birth"), "1.5")
    page[field("process.add")].send_keys(Keys.ENTER)
    page[field("process.add")].send_keys(Keys.ENTER)
    page.press(Keys.TAB, "Turns")
    page.fill(field("process.2.rate"), "leave")
    page.wait_for_verdict()
    # 3/(1 + S/100) = 1.
    assert "stable 400 200 200" in page["#steady"].text
    assert page["html"].get_property("scrollWidth") <= 360

    page[f"{drawer('molecules')} summary"].click()
    page[field("molecules.add")].click()
    page[field("process.add")].click()
    page.pick(field("process.3.from"), "S")
    page.pick(field("process.3.kind"), "Secretes")
    page[field("process.add")].click()
    page[f"{drawer('process.0')} summary"].click()
    page.pick(field("process.0.sensed"), "c")
    page.fill(field("process.0.stages"), "4")
    page[f"{drawer('about')} summary"].click()
    page.fill(field("units.time"), "day\n")
    assert yaml.safe_load(page.download("#save-yaml").read_text()) == {
        "units": {"time": "day"},
        "states": ["S", MARKUP],
        "molecules": ["c"],
        "parameters": {"K1": 100, "birth": 1.5, "k1": 1, "leave": 1, "k2": 1, "k3": 1},
        "processes": [
            {"from": "S", "to": ["S", "S"], "rate": "2*birth*hill_down(c, K1, 1)", "stages": 4},
            {"from": MARKUP, "to": [], "rate": "k1"},
            {"from": "S", "to": [MARKUP], "rate": "leave"},
            {"from": "S", "to": ["S", "c"], "rate": "k2"},
            {"from": "c", "to": [], "rate": "k3"},
        ],
    }
    page.wait_for_text("#course form", "End time (days)")


def test_the_editor_and_the_text_keep_in_step_and_lose_nothing(open_page):
    page = open_page(ODD, editing="editor")
    page.wait_for(field("states.0.name"))
    for name, cause in [
        ("K", "already has something named K"),
        ("CD34+", "formula of crowd and a treatment"),
    ]:
        page.fill(field("states.0.name"), f"{name}\n")
        assert cause in fault_at(page, "states.0.name")
    page.fill(field("states.0.name"), "HSC\n")
    page.fill(field("states.1.name"), "D\n")
    page[field("states.1.remove")].click()
    assert "It is used by commit, D → ∅ and crowd." in page["#builder"].text
    page[f"{drawer('process.0')} summary"].click()
    page[field("process.0.law")].send_keys(Keys.HOME, Keys.DOWN, Keys.END)
    page.wait_for_verdict()
    renamed = ODD.replace("S", "HSC").replace("HSC is", "S is")
    for old in ("[HSC, e]", "*e}", "[e]", "from: e"):
        renamed = renamed.replace(old, old.replace("e", "D"))
    assert page.source == renamed

    page.fill("[aria-label='Value of k']", "3\n")
    page.wait_until(f"document.querySelector({json.dumps(field('process.0.value.k'))}).value === '3'")
    page[field("process.0.remove")].click()
    page.wait_for_text("#builder", "Unknown")
    page["#undo"].click()
    page.wait_for_verdict()
    assert page.source == renamed.replace("k: 2", "k: 3")

    page.tick("[name=editing][value=text]")
    page.fill("#source", ODD.replace("rate: 0.5", "rate: 0.5*ee"))
    page.tick("[name=editing][value=editor]")
    page.wait_for("#builder input[name$='.rate'][aria-invalid]")
    assert "Unknown name 'ee'" in page["#builder .drawer:last-of-type:has([aria-invalid])"].text
    page.tick("[name=editing][value=text]")
    page.fill("#source", "states: [S")
    page.tick("[name=editing][value=editor]")
    page.wait_for_text("#builder", "This is not JSON or YAML")
    page["#show-text"].click()
    assert page.focused.get_property("value") == "states: [S"

    page.write("model: single-progenitor")
    page.tick("[name=editing][value=editor]")
    page.wait_for_text("#builder", "Write it out as YAML")
    page.fill("[aria-label='Value of r']", "0.2\n")
    page.wait_for_text("#builder", "A → A + B (split)")
    assert yaml.safe_load(page.source)["parameters"]["r"] == 0.2


def test_each_kind_of_feedback_is_what_its_name_says_and_nothing_else_is_taken_for_it(open_page):
    page = open_page(DECAY)

    def law_of(formula):
        return page.call("rate-laws", f"lawOf({json.dumps(formula)}, new Set(['x', 'y', 't']))")

    names = {
        "exp": math.exp,
        "hill_up": lambda x, half, n: x**n / (half**n + x**n),
        "hill_down": lambda x, half, n: half**n / (half**n + x**n),
    }
    parts = {"sensed": "x", "most": "a+1", "scale": "2*K", "steepness": "2", "basal": "1e+1"}
    for kind, factor in {
        "hill-down": 16 / 17,
        "hill-up": 1 / 17,
        "linear-down": 3 / 4,
        "linear-up": 1 / 4,
        "exponential-down": math.exp(-1 / 4),
        "exponential-up": math.exp(1 / 4),
    }.items():
        formula = page.call("rate-laws", f"formulaOf({json.dumps(parts | {'kind': kind})})")
        assert eval(formula, names | {"x": 1, "a": 2, "K": 2}) == pytest.approx(10 + 3 * factor)
        assert law_of(formula) == parts | {"kind": kind, "steepness": "2" if "hill" in kind else "1"}
    assert law_of("a/(1 + (x/K)^n)")["steepness"] == "n"
    assert law_of("(1 - 2*r)*a") == {"kind": "constant"}
    for odd in (
        "c - a*exp(x/K)",
        "a*(1 - x/K)",
        "y*x/K",
        "a*exp(x/y)",
        "a*x/K + c",
        "a*t",
        "1/x",
        "a^x/K",
        "a**x",
    ):
        assert law_of(odd) == {"kind": "formula"}, odd
