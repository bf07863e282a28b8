import pytest

from tools import manual


@pytest.fixture
def study(tmp_path):
    """`study(name)` runs that notebook of the gallery in `tmp_path`, and gives its variables."""

    def run(name):
        done = manual.run(manual.DOCS / "gallery" / f"{name}.ipynb", tmp_path)
        (picture,) = [example.value for example in done.examples if example.picture]
        assert hasattr(picture, "savefig")
        return done.variables

    return run
