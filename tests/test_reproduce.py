import re
from pathlib import Path

from reproduce.__main__ import reproduce

PAGE = Path(__file__).parents[1] / "docs" / "paper.md"


def test_the_page_is_what_the_service_gives(client, tmp_path):
    (tmp_path / "paper.md").write_text(re.sub(r"(?m)^\|.*\n", "", PAGE.read_text()))
    reproduce(client, tmp_path, mutation_runs=100)
    text = (tmp_path / "paper.md").read_text()

    def computed_rows(page):
        return [line for line in page.splitlines() if line.startswith("|") and "simulated" not in line]

    assert computed_rows(text) == computed_rows(PAGE.read_text())
    assert "| 1 | 1.0011018 |" in text
    images = re.findall(r"\((images/\S+\.png)\)", text)
    assert len(images) == 8
    assert all((tmp_path / image).read_bytes().startswith(b"\x89PNG") for image in images)
