"""Headless Chromium, driven as a user would."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
)
# Only a bound on a test that has gone wrong.
_PATIENCE = 240


class Page:
    def __init__(self, driver, downloads):
        self.driver, self._downloads = driver, downloads

    def __getitem__(self, selector):
        return self.driver.find_element("css selector", selector)

    def wait(self, condition):
        return WebDriverWait(
            self.driver, _PATIENCE, 0.1, [NoSuchElementException, StaleElementReferenceException]
        ).until(lambda _: condition())

    def wait_for_text(self, selector, text):
        self.wait(lambda: text in self[selector].text)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def wait_for_plot(self, within):
        """Gives its title."""
        self.wait(lambda: self[f"{within} .plot [aria-busy=false]"])
        assert self.all(f"{within} .plot img"), self[f"{within} .plot"].text
        assert self[f"{within} .plot img"].get_property("naturalWidth") > 0
        return self[f"{within} .plot img"].get_attribute("alt")

    def fill(self, selector, text):
        self[selector].send_keys(Keys.CONTROL, "a", Keys.NULL, text or Keys.DELETE)

    def pick(self, selector, text):
        Select(self[selector]).select_by_visible_text(text)

    def tick(self, selector):
        self[f"label:has(> {selector})"].click()

    def wait_for_verdict(self):
        self.wait(lambda: self["#analysis[data-standing=checked]"])

    def example(self, name):
        self.pick("#examples", name)
        self.wait(lambda: f"name: {name}\n" in self["#source"].get_property("value"))
        self.wait_for_verdict()

    def write(self, text):
        """Pastes a model."""
        script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
        self.driver.execute_script(script, self["#source"], text)
        self.wait_for_verdict()

    def open(self, question):
        self.tick(f"[name=question][value={question}]")

    def ask(self, question):
        """Gives the answer's words, or nothing if it was refused."""
        self[f"#{question} .run"].click()
        return self.answer(question)

    def answer(self, question):
        self.wait(lambda: self[f"#{question} .running[hidden]"])
        return self[f"#{question} .words"].text

    def download(self, selector):
        for old in self._downloads.iterdir():
            old.unlink()
        self.wait(self[selector].is_enabled)
        self[selector].click()
        finished = self.wait(lambda: [p for p in self._downloads.glob("[!.]*") if p.suffix != ".crdownload"])
        self.wait(lambda: finished[0].stat().st_size)
        return finished[0]

    def set_width(self, width):
        metrics = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


@contextmanager
def chromium(downloads):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not (browser and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [
        *_FLAGS.split(),
        "disable-sync",
        "hide-scrollbars",
        "disable-dev-shm-usage",
        *["no-sandbox"] * is_root,
    ]:
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield Page(driver, downloads)
