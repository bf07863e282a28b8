"""Headless Chromium, driven as a user would."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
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
        return WebDriverWait(self.driver, _PATIENCE, 0.05, [StaleElementReferenceException]).until(
            lambda _: condition()
        )

    def wait_for_text(self, selector, text):
        self.wait(lambda: text in self[selector].text)

    def shows_plot(self, figure):
        image = self[f"{figure} img"]
        return image.is_displayed() and image.get_property("naturalWidth") > 0

    def fill(self, selector, text):
        self[selector].clear()
        self[selector].send_keys(text)

    def download(self, selector, name):
        self[selector].click()
        path = self._downloads / name
        self.wait(lambda: path.exists() and path.stat().st_size)
        return path.read_text(encoding="utf-8")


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
