import json
import re

import pytest

from tests.service.page.browser import chromium
from tests.service.page.wording import assert_plain

# Nothing that is under way writes to the tab's memory after this.
_REMEMBER = """
sessionStorage.clear();
Object.assign(sessionStorage, KEPT);
Storage.prototype.setItem = () => {};
"""


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("downloads")) as page:
        yield page


@pytest.fixture
def open_page(browser, client):
    """`open_page(text)` gives the page as after a reload with that model, or else on a first visit.

    With a model, its picture is folded away. Keywords are what else the tab remembers.
    """
    browser.set_width(1400)

    def open_with(text=None, **kept):
        if browser.evaluate("location.origin") != str(client.base_url):
            browser.driver.get(f"{client.base_url}/page/icon.svg")
        if text:
            source = {"text": text, "example": "", "origin": {"isEdited": False, "warnings": []}}
            kept = {"source": source, "pictures": False, "editing": "text"} | kept
        stored = {name: json.dumps(value) for name, value in kept.items()}
        browser.evaluate(_REMEMBER.replace("KEPT", json.dumps(stored)))
        browser.driver.get(str(client.base_url))
        browser.wait_for_verdict()
        return browser

    yield open_with
    assert_plain(browser["main"])
    # Refusals by the API are logged too, and are expected. A breach of the security policy is not.
    entries = browser.driver.get_log("browser")
    assert not [e for e in entries if e["source"] != "network" or re.search("(?<!/v1)/page/", e["message"])]
