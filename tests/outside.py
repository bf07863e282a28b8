"""Other people's data, which is read in place and never committed."""

from pathlib import Path

import pytest

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"


def outside_path(*parts):
    path = OUTSIDE.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs the outside data in ../shared/outside/{parts[0]}")
    return path
