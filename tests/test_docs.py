"""The manual's examples print what it shows, and its links hold."""

import pkgutil
import re
import shlex

import pytest

from service.cli import main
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
    "fitting.md": {"lambda": 2.9, "r": 0.1, "gamma": 5},
    "labels.md": {"lambda": 2.9, "gamma": 5, "marked": 0.3},
}


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.examples(page)], ids=name_of)
def test_examples_print_what_is_shown(page, tmp_path):
    done = manual.run(page, tmp_path)
    for example in done.examples:
        assert example.printed.split() == example.shown.split(), example.printed
        assert not example.picture or hasattr(example.value, "savefig"), example.code
    for name, truth in TRUE_RATES.get(page.name, {}).items():
        low, high = done.variables["fit"].estimates[name].interval
        assert low <= truth <= high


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
