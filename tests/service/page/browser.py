"""Headless Chromium, driven as a user would."""

import json
import os
import shutil
import time
from contextlib import contextmanager, suppress

import pytest
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, WebDriverException

from tests.service.page.controls import TEXT, Control, outcome, press
from tests.service.page.wording import assert_plain

# The shell has the same engine, and none of the windows and services.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Chromium would load pages of its own, keep each page that is left, and start a process for the next.
_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,BackForwardCache,RenderDocument,"
    "SpareRendererForSitePerProcess,ProactivelySwapBrowsingInstance,AutofillServerCommunication,"
    "OptimizationHints,Translate"
)
_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update "
    "disable-smooth-scrolling force-prefers-reduced-motion in-process-gpu "
    f"disable-site-isolation-trials enable-features=NetworkServiceInProcess2 disable-features={_FEATURES}"
)
# Only a bound on a test that has gone wrong.
_PATIENCE = int(os.environ.get("PAGE_PATIENCE", 240))
# A low window has less to paint, and no plot is drawn that is not scrolled to.
_HEIGHT = 300
# It looks whenever the page changes, and gives up after a second so that the test can.
_WATCH = """new Promise((resolve) => {
  const look = (isLast) => {
    const holds = Boolean(CONDITION);
    if (holds || isLast === true) resolve(holds), observer.disconnect(), clearTimeout(timer);
  };
  const [observer, timer] = [new MutationObserver(look), setTimeout(look, 1000, true)];
  observer.observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
  look();
})"""
_EACH_TABLE = """async (viewer) => {
  const [choice, content, found] = [viewer.querySelector("select"), viewer.querySelector(".content"), []];
  for (const { index, text } of choice.options) {
    choice.selectedIndex = index;
    choice.dispatchEvent(new Event("change"));
    while (content.ariaBusy === "true")
      await new Promise((resolve) => new MutationObserver(resolve).observe(content, { attributes: true }));
    const spelt = (line) => [...(line.cells ?? [line])].map((cell) => cell.textContent).join("|");
    found.push([text, [...content.querySelectorAll("p, tr")].map(spelt).join("\\n")]);
    viewer.scrollIntoView();
  }
  return found;
}"""


def _found(selector):
    return f"document.querySelector({json.dumps(selector)})"


class Page:
    def __init__(self, driver, downloads):
        self.driver, self._downloads, self._send = driver, downloads, driver.execute_cdp_cmd

    def evaluate(self, expression):
        options = {"expression": expression, "returnByValue": True, "awaitPromise": True}
        return outcome(self._send("Runtime.evaluate", options)).get("value")

    def call(self, module, expression):
        """The value of an expression that starts with something that a module of the page exports."""
        address = f"new URL('{module}.js', {_found('script')}.src)"
        return self.evaluate(f"import({address}).then((module) => module.{expression})")

    def _control(self, expression):
        found = outcome(self._send("Runtime.evaluate", {"expression": expression}))
        if "objectId" not in found:
            raise NoSuchElementException(expression)
        return Control(self._send, found["objectId"])

    def __getitem__(self, selector):
        return self._control(_found(selector))

    def all(self, selector):
        found = f"document.querySelectorAll({json.dumps(selector)})"
        return [self._control(f"{found}[{index}]") for index in range(self.evaluate(f"{found}.length"))]

    @property
    def focused(self):
        return self._control("document.activeElement")

    def press(self, *keys):
        press(self._send, *keys)

    def paste(self, text):
        self._send("Input.insertText", {"text": text})

    def wait(self, condition):
        until = time.monotonic() + _PATIENCE
        while time.monotonic() < until:
            with suppress(NoSuchElementException):
                if found := condition():
                    return found
            time.sleep(0.03)
        raise TimeoutError([own.text for own in self.all(".faults, .fault:not(:empty), .status") if own.text])

    def wait_until(self, expression):
        self.wait(lambda: self.evaluate(_WATCH.replace("CONDITION", expression)))

    def wait_for(self, selector):
        self.wait_until(_found(selector))

    def wait_for_text(self, selector, text):
        self.wait_until(f"({TEXT})({_found(selector)}).includes({json.dumps(text)})")

    def wait_for_view(self, viewer):
        self[viewer].run("(e) => e.scrollIntoView()")
        self.wait_for(f"{viewer} [aria-busy=false]")

    def wait_for_plot(self, within):
        """Gives its title."""
        self.wait_for_view(f"{within} .plot")
        title = self[f"{within} .plot"].run("(e) => (e = e.querySelector('img'))?.naturalWidth && e.alt")
        assert title, self[f"{within} .plot"].text
        return title

    def read_tables(self, within):
        """The text of each, by its title."""
        self.wait_for_view(f"{within} .table")
        tables = dict(self[f"{within} .table"].run(_EACH_TABLE))
        assert_plain(self[f"{within} .table"], *tables.values())
        return tables

    def fill(self, selector, text):
        """A text of one line may end with the Enter key."""
        is_entered = text.endswith("\n") and text.count("\n") == 1
        self[selector].fill(*([text[:-1], "\n"] if is_entered else [text]))

    def pick(self, selector, text):
        self[selector].pick(text)

    def tick(self, selector):
        self[f"label:has(> {selector})"].click()

    def wait_for_verdict(self):
        self.wait_for("#analysis[data-standing=checked]")

    @property
    def source(self):
        return self["#source"].get_property("value")

    def example(self, name):
        self.pick("#examples", name)
        self.wait_until(f"{_found('#source')}.value.includes('name: {name}\\n')")
        self.wait_for_verdict()

    def write(self, text):
        """Pastes a model."""
        self["#source"].run("(e, text) => { e.value = text; e.dispatchEvent(new Event('input')); }", text)
        self.wait_for_verdict()

    def open(self, question):
        self.tick(f"[name=question][value={question}]")

    def ask(self, question):
        """Gives the answer's words, or nothing if it was refused."""
        self[f"#{question} .run"].click()
        return self.answer(question)

    def answer(self, question):
        self.wait_for(f"#{question} .running[hidden]")
        assert_plain(self[f"#{question}"])
        return self[f"#{question} .words"].text

    def download(self, selector):
        for old in self._downloads.iterdir():
            old.unlink()
        self[selector].run("(e) => e.scrollIntoView()")
        self.wait_for(f"{selector}:enabled")
        self[selector].click()
        finished = self.wait(lambda: [p for p in self._downloads.glob("[!.]*") if p.suffix != ".crdownload"])
        self.wait(lambda: finished[0].stat().st_size)
        return finished[0]

    def set_width(self, width, height=_HEIGHT):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self._send("Emulation.setDeviceMetricsOverride", metrics)


@contextmanager
def chromium(downloads):
    browser = next(filter(None, map(shutil.which, _BROWSERS)), None)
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
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
        )
        try:
            yield Page(driver, downloads)
        finally:
            # The driver would end only the script that Debian starts the shell with.
            with suppress(WebDriverException):
                driver.execute_cdp_cmd("Browser.close", {})
