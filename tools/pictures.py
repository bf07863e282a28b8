"""Draws the manual's pictures from its own examples.

Usage: python -m tools.pictures [PAGE ...]
"""

import sys
import tempfile
from pathlib import Path

from tools import manual

_DPI = 120


def draw(page: Path) -> None:
    if not any(example.picture for example in manual.examples(page)):
        return
    with tempfile.TemporaryDirectory() as folder:
        for example in manual.run(page, Path(folder)).examples:
            if example.picture:
                example.value.savefig(example.picture, dpi=_DPI)
                print(example.picture.relative_to(manual.ROOT))


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or [*manual.PAGES, *manual.STUDIES]:
        draw(page)
