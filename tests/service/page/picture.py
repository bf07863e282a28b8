"""Takes the manual's picture of the page.

Usage: python -m tests.service.page.picture
"""

import tempfile
from pathlib import Path

from service.settings import Settings
from tests.service.page.browser import chromium
from tests.serving import serving

if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Settings(data_dir=folder, warm_up=False, max_direct_seconds=300)) as client,
        chromium(folder) as page,
    ):
        page.set_width(1400, 1410)
        page.driver.get(str(client.base_url))
        page.wait_for_verdict()
        page.example("stem-and-progenitor")
        page.wait_for("#builder:not([inert])")
        page["#builder [data-name='process.0'] summary"].click()
        page.ask("course")
        page.wait_for_plot("#course")
        page.wait_for_plot("#analysis")
        page.evaluate("scrollTo(0, 0)")
        page.driver.save_screenshot(Path(__file__).parents[3] / "docs" / "images" / "page.png")
