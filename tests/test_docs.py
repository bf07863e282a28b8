"""The manual's examples print what it shows, and its links hold."""

import json
import pkgutil
import re
import shlex

import pytest

from service.cli import main
from tests.manual_pages import run_examples
from tools import manual


def name_of(page):
    return page.relative_to(manual.ROOT).as_posix()


def anchors(page):
    text = re.sub(r"(?s)```.*?```", "", manual.prose(page))
    return [
        re.sub(r"[^\w\- ]", "", own.lower()).replace(" ", "-") for own in re.findall(r"(?m)^#+ (.+)", text)
    ]


# The rates with which the data of a page's `fit` were simulated.
TRUE_RATES = {
    "figures.md": {"r": 0.1},
    "fitting.md": {"lambda": 2.9, "r": 0.1, "gamma": 5},
    "labels.md": {"lambda": 2.9, "gamma": 5, "marked": 0.3},
}


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.examples(page)], ids=name_of)
def test_examples_print_what_is_shown(page, tmp_path):
    done = run_examples(page, tmp_path)
    for example in done.examples:
        assert example.printed.split() == example.shown.split(), example.printed
    for name, truth in TRUE_RATES.get(page.name, {}).items():
        low, high = done.variables["fit"].estimates[name].interval
        assert low <= truth <= high
    if page == manual.ROOT / "README.md":
        assert (tmp_path / "growth.png").read_bytes().startswith(b"\x89PNG")


def test_the_first_commands(tmp_path, monkeypatch, capsys):
    page = manual.DOCS / "command-line.md"
    manual.save_files(page, tmp_path)
    monkeypatch.chdir(tmp_path)
    for command in re.search(r"```sh\n(.*?)```", manual.prose(page), re.DOTALL)[1].splitlines():
        assert main(shlex.split(command)[1:]) == 0
    assert "at rho = 400: stable" in capsys.readouterr().out
    assert (tmp_path / "recovery.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", [*manual.PAGES, *manual.STUDIES], ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", manual.prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_each_picture_is_shown_and_drawn_by_an_example():
    """But for the page's own, and the paper's."""
    pages = [*manual.PAGES, *manual.STUDIES]
    drawn = {own.picture.name for page in pages for own in manual.examples(page) if own.picture}
    shown = {name for page in pages for name in re.findall(r"images/([^/)]+)\)", manual.prose(page))}
    assert drawn | {"page.png"} == shown == {path.name for path in manual.DOCS.glob("images/*.*")}


@pytest.mark.parametrize("study", manual.STUDIES, ids=name_of)
def test_a_study_is_stored_without_outputs_and_says_that_it_is_simulated(study):
    assert not any(cell.get("outputs") for cell in json.loads(study.read_text(encoding="utf-8"))["cells"])
    assert "simulated" in next(iter(manual.cells(study, "markdown").values()))


def test_the_readme_leads_to_every_page():
    readme = manual.prose(manual.ROOT / "README.md")
    assert [
        name for name in map(name_of, [*manual.PAGES[1:], *manual.STUDIES]) if f"]({name})" not in readme
    ] == []


def test_the_readme_has_the_speeds_of_the_benchmarks():
    readme = " ".join(manual.prose(manual.ROOT / "README.md").split())
    benchmarks = manual.prose(manual.DOCS / "benchmarks.md")
    measured = [
        re.search(rf"(?m)^\| {row}: fastest peer to ours \|[^|]+\| (\S+)× ", benchmarks)[1]
        for row in ("`three-state`", r"`three-state`, 10\^8 cells")
    ]
    assert re.findall(r"(\S+) times as fast", readme) == measured


def test_the_map_of_the_paper_names_code_that_exists():
    section = (
        manual.prose(manual.DOCS / "development.md").split("## The paper in the code")[1].split("\n## ")[0]
    )
    names = re.findall(r"`(\w+\.[\w.]+)`", section)
    assert len(names) > 10
    for name in names:
        assert pkgutil.resolve_name(f"core.{name}"), name
