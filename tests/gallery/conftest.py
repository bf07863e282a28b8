import pytest

from tests.manual_pages import run_examples
from tools import manual


@pytest.fixture
def study(tmp_path):
    """`study(name)` runs that notebook of the gallery in `tmp_path`, and gives its variables."""

    def run(name):
        return run_examples(manual.DOCS / "gallery" / f"{name}.ipynb", tmp_path).variables

    return run
