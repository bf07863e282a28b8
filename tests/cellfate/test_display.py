"""How results and models show themselves."""

import io
import json
import pickle
import sys
from html.parser import HTMLParser

import pytest

import cellfate
from tests.cellfate.samples import DECAY, LOGISTIC

NAME = "<script>"


def tags(html):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, _: found.add(tag)
    parser.feed(html)
    return found


def test_a_verdict_has_words_a_table_and_a_plot():
    result = cellfate.load("bistable").conditions()
    assert repr(result).splitlines() == ["ConditionsResult. Verdict: strict (numerical)", result.summary]
    html = result._repr_html_()
    assert "It dies out from below 1." in html
    assert {"table", "img"} <= tags(html)


def test_a_view_with_nothing_in_it_gives_way_to_the_next():
    html = cellfate.load("bistable").robustness()._repr_html_()
    assert {"table", "img"} <= tags(html)


def test_users_text_stays_text():
    process = {"id": NAME, "from": NAME, "to": [], "rate": 1}
    model = cellfate.load(
        {"name": f"{NAME}\x1b[2J", "description": NAME, "states": [NAME], "processes": [process]}
    )
    for shown in (model, model.validate(), model.ode(times=[0, 1], initial={NAME: 1})):
        assert "&lt;script&gt;" in (html := shown._repr_html_())
        assert "script" not in tags(html)
        assert "\x1b" not in repr(shown)


def test_a_frame_keeps_names_that_csv_would_change():
    names = ["NA", "=1", "007"]
    model = cellfate.load({"states": names, "processes": [{"from": "NA", "to": ["007"], "rate": 1}]})
    assert list(model.ode(times=[0], initial={"NA": 1}).to_pandas()["state"]) == names


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    run = cellfate.load(DECAY).ode(times={"end": 1, "points": 1000})
    with pytest.raises(ImportError, match="pip install pandas"):
        run.to_pandas()
    assert run._repr_html_().count("<tr>") < 20
    assert ">36.7879<" in run._repr_html_()
    assert len(repr(run)) < 200


def test_plots_and_files(tmp_path):
    result = pickle.loads(pickle.dumps(cellfate.load(LOGISTIC).curves()))
    plot, stream = result.plot("mu"), io.BytesIO()
    plot.savefig(stream)
    plot.savefig(tmp_path / "mu.svg")
    assert stream.getvalue().startswith(b"\x89PNG")
    assert "ρ* = 40" in (tmp_path / "mu.svg").read_text(encoding="utf-8")
    result.save(tmp_path / "roots.csv", "roots")
    result.save(tmp_path / "all.json")
    assert (tmp_path / "roots.csv").read_text().startswith("rho,cell_type,mu_prime")
    assert result == json.loads((tmp_path / "all.json").read_text())
    for show in (result.plot, result.to_pandas):
        with pytest.raises(cellfate.Error, match="Did you mean 'rates'"):
            show("rate")
    with pytest.raises(AttributeError, match="Did you mean 'cell_types'"):
        _ = result.cell_type
