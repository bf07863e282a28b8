"""From a spreadsheet to a fitted model."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import Keys

from tests.core.fit.test_animals import mice
from tests.models import birth_death, example
from tests.service.files.data.files import workbook
from tests.service.page.models import DECAY

FILES = Path(__file__).parents[2] / "cases" / "files"
EXAMPLES = Path(__file__).parents[3] / "service" / "examples" / "data"
LOSS = "states: [S]\nparameters: {k: 1}  # a guess\nprocesses: [{from: S, to: [], rate: k}]\n"
DROP = """(target, text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "counts.csv"));
  target.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def fitted(page, name):
    return float(re.search(rf"\b{name}: ([\d.]+)", page.source)[1])


def test_the_example_clones_give_the_rates_that_they_were_simulated_with(open_page):
    page = open_page(DECAY)
    page.open("fit")
    page["#fit .example"].click()
    page.wait_for_text("#fit .sets", "from 12 animals, at the times 1.429, 4.286, 12 and 25.71")
    assert "Sheet '10 days'" in page["#fit .data-file"].get_property("textContent")
    words = page.ask("fit")
    assert page["[name='estimate.r.high']"].get_property("value") == "0.5"
    assert "Above 0.5, the rate of 'split' could be negative" in page["#fit form"].text
    for name, truth in {"r": 0.1, "gamma": 5}.items():
        low, high = re.search(rf"(?m)^{name} = .* from (\S+) to (\S+)\.$", words).groups()
        assert float(low) < truth < float(high) < 10 * float(low)
    assert page.wait_for_plot("#fit") == "Data and fit"
    assert "95% interval" in page.read_tables("#fit")["At a glance"]
    page.set_width(360)
    assert page["html"].get_property("scrollWidth") <= 360
    for question, field, times in [
        ("clones", "times", "1.429, 4.286, 12, 25.71"),
        ("design", "'candidates.0.times'", "1.429, 4.286, 12, 25.71"),
        ("course", "end", "25.71"),
        ("labels", "end", "25.71"),
    ]:
        page.open(question)
        assert page[f"#{question} [name={field}]"].get_property("value") == times


def test_intensities_and_a_fate_map_in_one_fit(open_page):
    page = open_page(json.dumps(example("single-progenitor")))
    page.open("fit")
    page["#fit input[type=file]"].choose(EXAMPLES / "example-fate-map.csv")
    page.wait_for_text("#fit .sets", "30 values of A and B")
    page["#fit .options summary"].click()
    page.pick("#fit [name=kind]", "A label's share or signal over time")
    page.pick("#fit [name=time_unit]", "weeks")
    for name in ("example-intensities.csv", "example-divisions.csv"):
        page["#fit input[type=file]"].choose(EXAMPLES / name)
    page.wait_for_text("#fit", "The experiment behind example-divisions.csv")
    page.wait_for_text("#fit", "the intensities of 1,800 cells from 12 animals")
    page.tick("[name='example-fate-map.csv.0.efficiency']")
    page.tick("[name=estimate][value=r]")
    words = page.ask("fit")
    for name, truth in {"lambda": 2.9, "gamma": 5, "labelled A in example-fate-map.csv": 0.3}.items():
        assert float(re.search(rf"(?m)^{name} = ([\d.]+\d)", words)[1]) == pytest.approx(truth, rel=0.1)
    assert page.wait_for_plot("#fit") == "Data and fit"


@pytest.mark.slow
def test_a_mutant_beside_its_control_in_a_crypt(open_page):
    """The counts were simulated with 5 sites and a bias of 0.5."""
    page, ring = open_page(json.dumps(example("crypt"))), "A ring, as in a crypt"
    page.open("fit")
    page["#fit input[type=file]"].choose(EXAMPLES / "crypt-counts.csv")
    page.wait_for_text("#fit", "The experiment behind wild type")
    page.pick("[name='crypt-counts.csv.0.space']", ring)
    page.fill("[name='crypt-counts.csv.0.parts']", "8")
    page.fill("[name='crypt-counts.csv.0.delay']", "1")
    page.tick("[name='crypt-counts.csv.0.fit_sites']")
    page.fill("[name='estimate.stem cells.among']", "5, 8")
    page.tick("[name='crypt-counts.csv.sets'][value='2. mutant']")
    page.fill("[name='crypt-counts.csv.1.delay']", "1")
    page.tick("[name='crypt-counts.csv.1.is_mutant']")
    page["[name='crypt-counts.csv.1.mutant.parameters.add']"].click()
    page.pick("[name='crypt-counts.csv.1.mutant.parameters.0.name']", "bias")
    page.tick("[name='crypt-counts.csv.1.fit_mutant']")
    words = page.ask("fit")
    assert "stem cells = 5" in words
    low, high = re.search(r"(?m)^mutant bias in mutant = .* from (\S+) to (\S+)\.$", words).groups()
    assert float(low) < 0.5 < float(high)
    page.open("mutant")
    page.pick("#mutant [name=space]", ring)
    page["#mutant [name='parameters.add']"].click()
    # With the same rates, it is one of five.
    assert "whole niche with a chance of 20%" in page.ask("mutant")


def test_stages_a_mixed_start_and_a_mutant(open_page):
    """Half of the labelled cells are P, and stay. The mutant's S leaves at 0.5, after one stage."""
    page = open_page(
        "states: [S, P]\nparameters: {k: 1, n: 2}\nprocesses: [{from: S, to: [], rate: k, stages: n}]\n"
    )
    page["[data-parameter=n]"].send_keys(Keys.RIGHT)
    assert fitted(page, "n") == 3
    page.wait_for_verdict()
    page.open("fit")
    lost = {time: round(5000 * (1 - math.exp(-time / 2))) for time in (1, 2, 4, 8)}
    rows = [f"{time},0,{count}\n{time},1,{10_000 - count}" for time, count in lost.items()]
    page["#fit .drop"].run(DROP, "\n".join(["time,size,clones", *rows]))
    page.wait_for_text("#fit", "The experiment behind counts.csv")
    page.tick("[name=estimate][value=k]")
    page.fill("[name='counts.csv.0.min_size']", "0")
    page.pick("[name='counts.csv.0.start']", "A mix of states")
    page.tick("[name='counts.csv.0.is_mutant']")
    page["[name='counts.csv.0.mutant.parameters.add']"].click()
    for what in ("weights", "mutant", "delay"):
        page.tick(f"[name='counts.csv.0.fit_{what}']")
    page.fill("[name='estimate.delay in counts.csv.among']", "0, 0.5")
    words = page.ask("fit")
    for name, truth in {
        "n": 1,
        "weight of P in counts.csv": 1,
        "mutant k in counts.csv": 0.5,
        "delay in counts.csv": 0,
    }.items():
        assert float(re.search(rf"(?m)^{name} = ([\d.]*\d)", words)[1]) == pytest.approx(truth, rel=0.01)
    page.open("clones")
    page.pick("#clones [name=start]", "Any, as they come")
    page.fill("#clones [name=min_size]", "1")
    assert "100% of all clones then have 1 cell or more" in page.ask("clones")
    page.open("fit")
    page.write("states: [S]\nparameters: {k: 1, bias: 0}\nprocesses: [{from: S, to: [], rate: k + bias}]")
    # A parameter that is new is fitted, and one that was left out stays so.
    assert [own.get_property("checked") for own in page.all("#fit [name=estimate]")] == [False, True]


def test_an_unclear_time_course_is_read_by_choice_and_fitted(open_page):
    page = open_page(LOSS)
    page.open("fit")
    rows = [f"{t};{1000 * 8 * math.exp(-t / 2):,.0f};1" for t in range(4)]
    page["#fit .drop"].run(DROP, "\n".join(["time;alive;alive sd", *rows]))
    page.wait_for_text("#fit .spreadsheet", "was not read")
    assert page["#fit td.faulty"].text == "8,000"
    next(own for own in page.all("#fit .advice button") if own.text == "It is 8").click()
    page.wait_for_text("#fit .sets", "4 values of alive")
    assert not page.ask("fit")
    page.press("S")
    assert "The best fit has k = 0.5." in page.ask("fit")

    page["#fit .next"].click()
    page.wait_for_text("#fit .earlier", "now has these values")
    assert fitted(page, "k") == pytest.approx(0.5, rel=1e-3)
    assert "# a guess" in page.source
    page.open("course")
    page.fill("[name=end]", "2")
    assert "from 1 to 0.36" in page.ask("course")


def test_a_mutant_and_its_control_get_their_own_rates(open_page, tmp_path):
    page, path = open_page(LOSS + "initial: {S: 8}"), tmp_path / "both.csv"
    rates = {"control": 0.5, "mutant": 2}
    rows = [f"{name},{t},S,{8 * math.exp(-k * t)},0.01" for name, k in rates.items() for t in (0.5, 1, 2)]
    path.write_text("\n".join(["genotype,time,quantity,value,sd", *rows]))
    # Data that are opened as a model go to the fit.
    page["#file"].choose(path)
    page.wait_for_text("#fit .sets", "mutant")
    assert page.source == LOSS + "initial: {S: 8}"
    page.tick("[name='both.csv.sets'][value^='2.']")
    page.tick("[name='both.csv.1.own']")
    assert re.search(r"k = 0.5 and k in .*mutant = 2\.", page.ask("fit"))


def test_kept_fits_of_mice_that_differ_are_compared(open_page, tmp_path):
    page, path = (
        open_page(json.dumps(birth_death("a", "a*b", parameters={"a": 1, "b": 1}))),
        tmp_path / "mice.csv",
    )
    rows = mice(np.random.default_rng(1), [1, 3] * 3, spread=0.6)["counts"]
    path.write_text("\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]))
    page.open("fit")
    page["#fit [type=file]"].choose(path)
    page.wait_for_text("#fit .sets", "6 animals")
    for name in ("biased", "neutral"):
        assert "At 95%, between animals: from" in page.ask("fit")
        page.fill("#fit .keep-as", name)
        page["#fit .keep"].click()
        page.wait_for_text("#fit .kept", f"Kept as “{name}”")
        page.tick("[name=estimate][value=b]")
    page.fill("[name='mice.csv.0.min_size']", "3")
    page.example("single-progenitor")
    assert page["[name='mice.csv.0.min_size']"].get_property("value") == "3"
    page.open("compare")
    assert "“neutral” is “biased” with b = 1." in page.ask("compare")
    assert page.wait_for_plot("#compare") == "The rivals over the data"
    assert not page["#compare .earlier"].is_displayed()
    best = page.read_tables("#compare")["Ranking"].splitlines()[1].split("|")[0]
    assert page["#compare .next"].text == f"Go on with “{best}”"
    page.pick("#compare .plot select", f"“{best}” alone")
    assert page.wait_for_plot("#compare") == f"“{best}” alone"
    page["#compare .next"].click()
    page.wait_for_text("#compare .earlier", "now has these values")
    assert json.loads(page.source)["parameters"]["a"] != 1
    page.tick("[name='fits.biased']")
    page["#compare [name=discard]"].click()
    page.wait_for_text("#compare", "fit two models or more")


def choose(page, *paths):
    page["#fit [type=file]"].choose(*paths)


def roles(page):
    return [own.get_property("value") for own in page.all("#fit .sheet thead select")]


def test_a_role_is_corrected_above_its_column_and_what_is_unused_is_grey(open_page):
    page = open_page(LOSS)
    page.open("fit")
    choose(page, FILES / "several-measures.xlsx")
    page.wait_for_text("#fit .spreadsheet", "No header says which column is the size")
    page.pick("[name='column.C']", "clone size")
    page.wait_for_text("#fit .sets", "24 clones, at the times 1 and 4")
    page.pick("[name='column.A']", "animal")
    page.wait_for_text("#fit .sets", "24 clones from 2 animals")
    page.pick("[name='column.E']", "clone size")
    page.wait(lambda: roles(page) == ["animal", "unused", "unused", "unused", "size"])
    first = page.all("#fit .sheet tbody tr:nth-child(2) td")
    assert ["unused" in cell.get_property("className") for cell in first] == [False, True, True, True, False]
    assert first[1].get_attribute("title") == "Not used: they number the clones"
    page.tick("[name=isOn]")
    page.wait_for_text("#fit .sets", "12 clones from 2 animals, at the time 4")
    page.set_width(360)
    assert page["html"].get_property("scrollWidth") <= 360


def test_rows_of_headers_and_a_time_are_given_at_the_sheet(open_page, tmp_path):
    page, path = open_page(LOSS), tmp_path / "book.xlsx"
    rows = [["Sex", "M", "F", "M"], ["clone size", "a", "b", "<b>c"], [1, 5, 6, 7], [2, 1, 2, 3]]
    path.write_bytes(workbook(counts=rows))
    page.open("fit")
    choose(page, path)
    page.wait_for("#fit [name=time][aria-invalid]")
    page.fill("#fit [name=time]", "2 weeks")
    page.wait_for_text("#fit .sets", "24 clones from 3 animals, at the time 2")
    assert "<b>c" in page["#fit .sheet"].text
    page.pick("[name='row.1']", "groups")
    page.wait_for_text("#fit .sets", "M: 16 clones from 2 animals")
    page.pick("[name='column.D']", "not used")
    page.wait_for_text("#fit .sets", "M: 6 clones from 1 animal")
    page.fill("#fit [name=range]", "A2:D3")
    page.wait_for_text("#fit .sets", "11 clones from 2 animals")


def test_files_in_different_units_go_into_one_fit(open_page, tmp_path):
    page, paths = open_page(LOSS + "initial: {S: 8}"), [tmp_path / "early.csv", tmp_path / "late.csv"]
    for path, (unit, hours) in zip(paths, [("hours", 1), ("days", 24)], strict=True):
        rows = [f"{t},{8 * math.exp(-t * hours / 48)},0.01" for t in (1, 2, 3)]
        path.write_text("\n".join([f"time ({unit}),S,S sd", *rows]))
    page.open("fit")
    choose(page, *paths)
    page.wait_for_text("#fit .spreadsheet", "One file is in hours, and another in days")
    page.pick("#fit [name=time_unit]", "days")
    page.wait_for_text("#fit .sets", "at the times 0.04167")
    page.wait_for("[name='late.csv.0.own']")
    words = page.ask("fit")
    assert "The best fit has k = 0.5." in words
    assert "early.csv: the test" in words
    assert "late.csv: the test" in words
    assert "no unit of time" not in page["#fit .answer"].text
    page.driver.refresh()
    page.wait_for_text("#fit .spreadsheet", "late.csv was read as")
    page["#fit .remove"].click()
    assert "early.csv" not in page["#fit .spreadsheet"].text
    page.write(LOSS + "units: {time: hour}")
    page.wait_for_text("#fit .spreadsheet", "The model is in hours, and the data in days.")
    choose(page, paths[1])
    page.wait_for_text("#fit .sets", "at the times 24, 48 and 72")
    page.write(LOSS)
    assert page["#fit [name=time_unit]"].get_property("value") == "hours"
    page["#fit .remove"].click()
    choose(page, paths[1])
    page.wait_for_text("#fit .sets", "at the times 24, 48 and 72")
    assert "Kept from an earlier model" in page["#fit .spreadsheet"].text
    page.pick("#fit [name=time_unit]", "As the file says")
    page.wait_for_text("#fit .sets", "at the times 1, 2 and 3")
    page.write(LOSS + "initial: {S: 8}")
    page.ask("fit")
    assert "taken to be per day, as in the data" in page["#fit .answer .doubts"].text


def test_a_prediction_and_a_design(open_page):
    page = open_page(LOSS)
    page.open("fit")
    rows = "".join(f"{time},S,{100 * math.exp(-time / 2)},1\n" for time in range(5))
    page["#fit"].run(DROP, f"time,quantity,value,sd\n{rows}")
    page.wait_for_text("#fit", "Predict at the times")
    page["#fit [name='predict.times']"].send_keys("8, 6")
    told = re.search(r"at time 8: S is 1.83. At 95%: from (\S+) to (\S+)\.", page.ask("fit"))
    assert 1.5 < float(told[1]) < 100 * math.exp(-4) < float(told[2]) < 2.1
    page.open("design")
    page.pick("#design [name='candidates.0.kind']", "A time course")
    page.fill("#design [name='candidates.0.times']", "1, 2, 5")
    # Two values with an error of 10% each fix k to 0.1 / (5 sqrt 2).
    assert "0.0141 for 'k'" in page.ask("design")
    assert page.wait_for_plot("#design") == "Standard errors by time"
    assert "standard error" in page.read_tables("#design")["All options"]
