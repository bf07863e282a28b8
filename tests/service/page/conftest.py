import pytest

from tests.service.page.browser import chromium


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("downloads")) as page:
        yield page


@pytest.fixture
def open_page(browser, client):
    """`open_page(text)` gives the page as after a reload with that model, or else on a first visit."""
    browser.set_width(1400)

    def blank():
        browser.driver.get(f"{client.base_url}/page/icon.svg")

    def open_with(text=None):
        blank()
        browser.driver.execute_script("sessionStorage.clear()")
        if text:
            kept = {"text": text, "example": "", "origin": {"isEdited": False, "warnings": []}}
            browser.driver.execute_script("sessionStorage.source = JSON.stringify(arguments[0])", kept)
        browser.driver.get(str(client.base_url))
        browser.wait_for_verdict()
        return browser

    yield open_with
    blank()
    # Refusals by the API are logged too, and are expected. A breach of the security policy is not.
    entries = browser.driver.get_log("browser")
    assert not [e for e in entries if e["source"] != "network" or "/page/" in e["message"]]
