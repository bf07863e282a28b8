"""From a spreadsheet to a fitted model."""

import math
import re

import pytest

from tests.service.page.models import DECAY

LOSS = "states: [S]\nparameters: {k: 1}  # a guess\nprocesses: [{from: S, to: [], rate: k}]\n"
DROP = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([arguments[1]], "counts.csv"));
arguments[0].dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
"""


def fitted(page, name):
    return float(re.search(rf"\b{name}: ([\d.]+)", page["#source"].get_property("value"))[1])


def test_the_example_clones_give_the_rates_that_they_were_simulated_with(open_page):
    page = open_page(DECAY)
    page.open("fit")
    page["#fit .example"].click()
    page.wait_for_text("#fit .sets", "from 12 animals, at the times 1.429, 4.286, 12 and 25.71")
    assert "Sheet '10 days'" in page["#fit .reading"].text
    words = page.ask("fit")
    for name, truth in {"r": 0.1, "gamma": 5}.items():
        low, high = re.search(rf"(?m)^{name} = .* from (\S+) to (\S+)\.$", words).groups()
        assert float(low) < truth < float(high) < 10 * float(low)
    assert page.wait_for_plot("#fit") == "Data and fit"
    page.set_width(360)
    assert page["html"].get_property("scrollWidth") <= 360


def test_an_unclear_time_course_is_read_by_choice_and_fitted(open_page):
    page = open_page(LOSS)
    page.open("fit")
    rows = [f"{t};{1000 * 8 * math.exp(-t / 2):,.0f};1" for t in range(4)]
    page.driver.execute_script(DROP, page["#fit .drop"], "\n".join(["time;alive;alive sd", *rows]))
    page.wait(lambda: page["#fit [name=decimal][aria-invalid]"])
    assert "was not read" in page["#fit .spreadsheet"].text
    page.pick("#fit [name=decimal]", "Comma: 1,5")
    page.wait_for_text("#fit .sets", "4 values of alive")
    assert not page.ask("fit")
    page.driver.switch_to.active_element.send_keys("S")
    assert "The best fit has k = 0.5." in page.ask("fit")

    page["#fit .next"].click()
    page.wait_for_text("#fit .earlier", "now has these values")
    assert fitted(page, "k") == pytest.approx(0.5, rel=1e-3)
    assert "# a guess" in page["#source"].get_property("value")
    page.open("course")
    page.fill("[name=end]", "2")
    assert "from 1 to 0.36" in page.ask("course")


def test_a_mutant_and_its_control_get_their_own_rates(open_page, tmp_path):
    page, path = open_page(LOSS + "initial: {S: 8}"), tmp_path / "both.csv"
    rates = {"control": 0.5, "mutant": 2}
    rows = [f"{name},{t},S,{8 * math.exp(-k * t)},0.01" for name, k in rates.items() for t in (0.5, 1, 2)]
    path.write_text("\n".join(["genotype,time,quantity,value,sd", *rows]))
    page.open("fit")
    page["#fit [type=file]"].send_keys(str(path))
    page.wait_for_text("#fit .sets", "mutant")
    page.tick("[name='both.csv.sets'][value^='2.']")
    page.tick("[name='both.csv.1.own']")
    assert re.search(r"k = 0.5 and k in .*mutant = 2\.", page.ask("fit"))
