"""Each question, from its form to its words, plot and table."""

import json
import math

import pytest
from selenium.webdriver import Keys

from tests.service.page.models import MARKUP, TISSUE

UNNAMED = """
[...document.querySelectorAll("input, select, textarea, button")]
  .filter((e) => e.checkVisibility() && !e.ariaLabel && !e.labels[0]?.textContent)
  .filter((e) => !(e.matches("button") && e.textContent))
  .map((e) => e.outerHTML);
"""


def result_of(page, question):
    return json.loads(page.download(f"#{question} [value=json]").read_text())


def test_every_question_is_answered_at_one_click(open_page):
    page = open_page(TISSUE)
    page.set_width(360)
    for question, method, words, column in [
        ("course", None, "from 150 to 299.", "density"),
        ("course", "gillespie", "100 runs", "standard deviation"),
        ("steady-states", None, "total density of 300, is stable", "stability"),
        ("holding", None, "not stable without the feedback on divide", "essential"),
        ("robustness", None, "divide × 1.05, the tissue grows without limit", "factor"),
        ("noise", None, "fades in a time of about 2.", "relative spread"),
        # A birth-death process at the rates 1.1 and 1 survives with the chance 1 - 1/1.1.
        ("mutant", None, "chance of 9.09%", "probability"),
        ("mutant", "jobs/mutation", "theory gives 9.09%", "overgrown"),
        ("depletion", None, "The tissue dies out.", "fate"),
        ("clones", None, "population asymmetry", "survival"),
        ("clones", "jobs/clones", "2,000 simulated clones", "survival standard error"),
        ("space", None, "Of 3,600 clones", "surviving"),
        ("patterns", None, "breaks into clusters about 8 sites apart", "wavelength"),
        ("labels", None, "100% of the cells descend", "signal"),
        ("curves", None, "The answer is below", "growth parameter"),
        ("scan", None, "with cells for a from 1 to 8.", "kind"),
    ]:
        page.open(question)
        if method:
            page.tick(f"[value='{method}']")
            assert "is for earlier settings" in page[f"#{question} .earlier"].text
        assert words in page.ask(question), page[f"#{question}"].text
        page.wait_for_plot(f"#{question}")
        first, *others = page.read_tables(f"#{question}").values()
        assert 1 < first.count("\n") + 1 <= 30, first
        assert column in others[0].splitlines()[0].split("|")
        assert page["html"].get_property("scrollWidth") <= 360, question
        assert not page.evaluate(UNNAMED)
    # The forms of any other questions are checked for their wording too, when the test ends.
    page.evaluate("document.querySelectorAll('[name=question]').forEach((choice) => choice.click())")
    page.open("mutant")
    page.tick("[value=establishment]")
    page.pick("#mutant [name=space]", "A ring, as in a crypt")
    # Among five cells, (1 - 1/1.1)/(1 - 1/1.1^5).
    assert "whole niche with a chance of 24%" in page.ask("mutant")
    page.example("single-progenitor")
    page.open("space")
    page.fill("#space [name=seed]", "1")
    page.tick("[name=has_mutants]")
    page["#space [name='wounds.add']"].click()
    words = page.ask("space")
    # A cell is replaced at the rate 0.19, so 30 times in about 160.
    assert "A wound was made at time 32. It had closed by" in words
    assert result_of(page, "space")["mutant_share"][-1] > 0.1
    page["#space label:has(> [value=mixed])"].click()
    assert "It had closed by" in page.ask("space")


def test_doses_and_triggers_are_set_by_keyboard(open_page):
    page = open_page(f"states: [S, '{MARKUP}']\nprocesses: [{{from: S, to: [], rate: 1}}]\ninitial: {{S: 8}}")
    page.fill("[name=end]", "3")
    page["[name='treatments.add']"].send_keys(Keys.ENTER)
    page.press(
        "Add", Keys.TAB, Keys.TAB, "6", Keys.TAB, "When", Keys.TAB, Keys.TAB, "2", Keys.TAB, Keys.SPACE
    )
    page.fill("[name='treatments.0.threshold']", "2\n")
    assert "1 time, first at time 1.386" in page.answer("course")
    # It falls from 8 to 2 in log 4, is filled up to 8 once, and then falls for the rest of the time.
    assert result_of(page, "course")["total"][-1] == pytest.approx(8 * math.exp(math.log(4) - 3))
    page.pick("#course .table select", "Densities")
    page.wait_for_view("#course .table")
    # More rows come as it is scrolled.
    frame = page["#course .table .frame"]
    page.wait(lambda: frame.run("(e) => e.scrollTo(0, e.scrollHeight)") or MARKUP in frame.text)

    page["[name='treatments.0.remove']"].send_keys(Keys.ENTER)
    page.press(Keys.ENTER)
    page.pick("[name='treatments.0.action']", "Add a dose or graft")
    page.pick("[name='treatments.0.target']", MARKUP)
    page.pick("[name='treatments.0.cue']", "Again and again")
    page.tick("[value=gillespie]")
    for name, value in {"volume": "10", "treatments.0.add": "0.3", "treatments.0.time": "0.5"}.items():
        page.fill(f"[name='{name}']", value)
    page.fill("[name='treatments.0.every']", "1")
    page.ask("course")
    assert result_of(page, "course")["mean"][MARKUP][-1] == 3 * 3


def test_cycles_of_a_drug_give_a_nadir_and_a_day_of_recovery(open_page):
    processes = "[{from: S, to: [], rate: 1 + drug}, {from: ~, to: [S], rate: 8}]"
    page = open_page(f"states: [S]\nparameters: {{drug: 0}}\nprocesses: {processes}\ninitial: {{S: 8}}")
    for row, action, cue in (
        (0, "Set a parameter", "Again and again"),
        (1, "Only note the time", "When a density rises"),
    ):
        page["[name='treatments.add']"].send_keys(Keys.ENTER)
        page.pick(f"[name='treatments.{row}.action']", action)
        page.pick(f"[name='treatments.{row}.cue']", cue)
    fields = {"0.time": 0, "0.every": 30, "0.until": 30, "0.duration": 20, "1.threshold": 6, "1.after": 31}
    for name, value in fields.items():
        page.fill(f"[name='treatments.{name}']", str(value))
    page.fill("[name=end]", "60")
    # The drug takes it from 8 to 4, and it is half way back a time of log 2 after the second cycle.
    words = page.ask("course")
    assert "S has its nadir of 4 at" in words
    assert "The watch for total > 6 was set off 1 time, first at time 50.69" in words


def test_molecules_are_concentrations_unless_that_is_unticked(open_page):
    page = open_page(
        "states: [S]\nmolecules: [c]\nprocesses: [{from: c, to: [], rate: 1}]\ninitial: {S: 8, c: 0.5}"
    )
    page.tick("[value=gillespie]")
    page["[name='treatments.add']"].send_keys(Keys.ENTER)
    page.pick("[name='treatments.0.action']", "Add a dose or graft")
    page.pick("[name='treatments.0.target']", "c")
    for name, value in {
        "end": "2",
        "volume": "1",
        "treatments.0.add": "0.3",
        "treatments.0.time": "1",
    }.items():
        page.fill(f"[name='{name}']", value)
    page.ask("course")
    expected = (0.5 / math.e + 0.3) / math.e
    assert result_of(page, "course")["mean"]["c"][-1] == pytest.approx(expected, rel=1e-3)
    page.tick("[name=continuous]")
    page.fill("[name='treatments.0.add']", "1")
    page.ask("course")
    assert not result_of(page, "course")["continuous"]


def test_fields_with_no_form_of_their_own_follow_from_the_schema(open_page):
    page = open_page(TISSUE)
    page.tick("[value=gillespie]")
    page["#course details summary"].click()
    assert not page.all("#course [name='more.runs']")
    page.pick("#course [name='more.method']", "Tau leaping")
    page.fill("#course [name='more.quantiles']", "0.1, 0.9")
    page.fill("#course [name='more.tolerance']", "5")
    page["#course details summary"].click()
    assert not page.ask("course")
    assert page.focused.get_attribute("name") == "more.tolerance"
    page.fill("#course [name='more.tolerance']", "0.02")
    page.ask("course")
    options = result_of(page, "course")["provenance"]["options"]
    assert (options["method"], options["quantiles"], options["tolerance"]) == (
        "tau_leaping",
        [0.1, 0.9],
        0.02,
    )


def test_a_refusal_stands_beside_its_field(open_page):
    page = open_page(TISSUE)

    def refused(question, name, text):
        page.fill(f"#{question} [name='{name}']", text)
        assert not page.ask(question)
        field = page.focused
        assert (field.get_attribute("name"), field.get_attribute("aria-invalid")) == (name, "true")
        return page[f"#{field.get_attribute('aria-describedby')} .fault"].text

    assert "Give a number" in refused("course", "end", "")
    page.fill("[name=end]", "5")
    # It rises from half of its steady state, and a start is no nadir.
    assert "nadir" not in page.ask("course")
    page["[name='treatments.add']"].click()
    # The request has an intervention before this one, which halves the steady state.
    assert "or equal to 0" in refused("course", "treatments.0.scale", "-1")
    page.open("clones")
    assert "Times must rise" in refused("clones", "times", "3, 1")
    page.open("mutant")
    assert "or equal to 0" in refused("mutant", "freeze.0.value", "-2")

    page.open("noise")
    page.fill("#noise [name=volume]", "0.01")
    assert "A tissue of 3 cells" in page.ask("noise")
    assert "Too small a count" in page["#noise .answer > :first-child > .doubts:first-child"].text
    page["[data-parameter=a]"].send_keys(Keys.HOME)
    assert not page.ask("noise")
    assert "no stable steady state" in page["#noise .faults"].text
