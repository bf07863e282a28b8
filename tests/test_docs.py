"""The requests in the manual work, and give the answers that it shows."""

import json
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    "docs/api.md",
    "docs/regulation.md",
    "docs/time-courses.md",
    "docs/experiments.md",
    "docs/noise.md",
    "docs/labels.md",
    "docs/clones-and-scans.md",
]
REQUEST = re.compile(r"```sh\n(curl .*?)```\n(?:\n(?:The answer includes:\n\n)?```json\n(.*?)```)?", re.S)


def shows(shown, answer):
    """Whether the answer has all that is shown, to the six digits of the manual."""
    if isinstance(shown, dict):
        return all(shows(part, answer[field]) for field, part in shown.items())
    if isinstance(shown, list):
        return len(shown) == len(answer) and all(map(shows, shown, answer))
    return answer == (pytest.approx(shown, rel=5e-6) if isinstance(shown, float | int) else shown)


@pytest.mark.parametrize("page", PAGES)
def test_requests_give_the_answers_shown(client, page):
    requests = REQUEST.findall((ROOT / page).read_text())
    assert requests
    for command, shown in requests:
        words = shlex.split(command)
        path, body = words[1].removeprefix("localhost:8000"), json.loads(words[words.index("--json") + 1])
        response = client.post(path, json=body, headers={"Prefer": "wait=300"})
        assert shows(json.loads(shown), response.json()) if shown else response.is_success, response.text


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", linked.read_text())
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_map_of_the_paper_names_code_that_exists():
    section = (
        (ROOT / "docs/development.md").read_text().split("## The paper in the code")[1].split("\n## ")[0]
    )
    names = re.findall(r"`(\w+\.[\w.]+)`", section)
    assert len(names) > 10
    for name in names:
        assert pkgutil.resolve_name(f"core.{name}"), name
