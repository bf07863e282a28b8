"""Every table and plot, through the service."""

import io
import math
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from PIL import Image

from service.catalogue import question_at, questions
from tests.models import SIGNALLED, birth_death, model
from tests.service.views.figures import check_figure, handed_over, shown_texts, with_units

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")

NAMES = ["=1+1", "@A1", "-x", "$a^$", "_<b>&amp;", 'say "x";=1', "细胞"]
AWKWARD = {
    "states": NAMES,
    "processes": [
        {"id": f"\t{name}\x1b", "from": name, "to": [following], "rate": "hill_down(rho, 1, 2)"}
        for name, following in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)
    ],
    "initial": {"=1+1": 5},
}
DECAY = model(("S -> D", 0.5), initial={"S": 100}, definitions={"both": "S + D"})
MUTANT = {"freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}}
THREE_STATE = {"model": "three-state"}
CLONES = {"model": birth_death(1, 1), "start": "S", "times": [0, 1], "max_size": 3}
BLOWING_UP = {"model": birth_death("a*(0.6 + 0.4/(1 + rho))", "b", parameters={"a": 2, "b": 1})}
CULLED = {"interventions": [{"when": "S < 50", "set": {"D": 0}}]}
LOOSE = {"space": {"shape": "ring", "sites": 5}, "initial": {"S": 4}, "interventions": [{"when": "S < 3"}]}
BODIES = {
    "models/validate": {"model": "committed"},
    "steady-states": THREE_STATE | {"sensitivities": True},
    "conditions": {"model": "amplifier"},
    "curves": {
        "model": model(
            ("S -> S + S", "2/(1 + D)"), ("S -> D", 1), ("D -> D + D", "2/(1 + rho)"), ("D ->", 1.5)
        )
    },
    "robustness": THREE_STATE | {"failures": [{"name": "F2", **MUTANT}]},
    "depletion": {"model": "committed", "stop": ["u1", "u2", "u3"]},
    "establishment": THREE_STATE | {"mutant": MUTANT},
    "noise": THREE_STATE | {"volume": 1000},
    "patterns": THREE_STATE | {"space": {"shape": "ring", "sites": 40, "reach": 3, "moves": {"X1": 0.01}}},
    "labels": THREE_STATE | {"times": [0, 1], "labelled": {"X1": 1}, "pools": {"two": ["X1", "X2"]}},
    "jobs/ode": {"model": DECAY, "times": [0, 1, 2]},
    "jobs/gillespie": {"model": DECAY, "times": {"end": 2}, "keep": 2, "seed": 1},
    "jobs/space": {
        "model": birth_death(1, 1),
        "space": {"shape": "sheet", "sites": [6, 5], "packed": True},
        "times": [0, 0.5, 1, 2],
        "mutant": {"freeze": {"divide": 2}},
        "mutant_share": 0.3,
        "runs": 3,
        "seed": 1,
    },
    "jobs/mutation": THREE_STATE | {"mutant": MUTANT, "cells": 100, "runs": 20, "keep": 5, "seed": 1},
    "clone-sizes": CLONES | {"observed": {"counts": [{"time": 1, "size": 2, "clones": 9}]}},
    "jobs/clones": CLONES | {"runs": 100, "seed": 1},
    "jobs/fit": {
        "model": birth_death("a", "a", parameters={"a": 1}),
        "estimate": {"a": {"low": 0.1, "high": 10}},
        "data": [
            {"kind": "clones", "start": "S", "counts": [{"time": 1, "size": 2, "clones": 9}]},
            {
                "kind": "time_course",
                "initial": {"S": 5},
                "values": [{"time": 1, "quantity": "S", "value": 4, "sd": 1}],
            },
        ],
        "predict": [{"kind": "clones", "start": "S", "times": [1, 2]}],
    },
    "jobs/design": {
        "model": birth_death("a", "a", parameters={"a": 1}),
        "estimate": {"a": {"low": 0.1, "high": 10}},
        "candidates": [{"kind": "clones", "start": "S", "times": [1, 2], "clones": 50}],
    },
    "jobs/scan": {
        "model": birth_death("a/(1 + rho)", "b", parameters={"a": 2, "b": 1}),
        "parameter": "a",
        "range": [0.5, 2],
        "points": 3,
        "second": {"parameter": "b", "range": [1, 3], "points": 2, "spacing": "log"},
    },
}
BODIES["jobs/compare"] = {
    "fits": {
        "neutral": BODIES["jobs/fit"],
        "biased": BODIES["jobs/fit"]
        | {
            "model": birth_death("a", "b", parameters={"a": 1, "b": 1}),
            "estimate": {name: {"low": 0.1, "high": 10} for name in "ab"},
        },
    }
}


def fetcher(client, route, body):
    """Gives `fetch(format, view)`, a response."""
    if not route.startswith("jobs/"):
        return lambda format, view="": client.post(f"/v1/{route}?format={format}&view={view}", json=body)
    job = client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=300"}).json()
    assert job["status"] == "succeeded", job
    return lambda format, view="": client.get(f"/v1/jobs/{job['id']}/result?format={format}&view={view}")


def table(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8", response.text
    return pd.read_csv(io.BytesIO(response.content), float_precision="round_trip")


def texts(response):
    assert response.headers["content-type"] == "image/svg+xml", response.text
    return {element.text for element in ElementTree.fromstring(response.content).iterfind(".//{*}text")}


@pytest.mark.parametrize("route", [question.route for question in questions()])
def test_every_view_has_content(client, route):
    body = BODIES[route] | {"jobs/scan": BLOWING_UP, "jobs/ode": CULLED, "jobs/gillespie": CULLED}.get(
        route, {}
    )
    fetch, views = fetcher(client, route, body), question_at(route).views
    assert views.names("csv")
    for view in views.names("csv"):
        needs_loose = (route, view) == ("jobs/space", "fired")
        response = (fetcher(client, route, body | LOOSE) if needs_loose else fetch)("csv", view)
        rows = table(response)
        assert len(rows), view
        # Pandas would take a column that has no heading for the index.
        assert isinstance(rows.index, pd.RangeIndex), view
    [first, *_] = fetch("digest").json()["tables"]
    assert {len(row) for row in first["rows"]} == {len(first["columns"])}
    assert "_" not in " ".join(first["columns"])
    assert len(texts(fetch("svg"))) > 5
    result = with_units(question_at(route).result.model_validate_json(fetch("json").content))
    # That needs a niche: see test_niche.py.
    for view in views.without("fixed").names("svg"):
        figure = handed_over(views, result, view)
        with matplotlib.rc_context(matplotlib.rcParamsDefault):
            # The single plots of clones are alike in four questions, and laying one out is most of its cost.
            check_figure(
                figure, with_layout=route == "jobs/fit" or view not in ("cumulative", "mean_size", "scaled")
            )
        assert len(shown_texts(figure)) > 5, view


def test_a_time_course_is_tidy(client):
    rows = table(fetcher(client, "jobs/ode", BODIES["jobs/ode"])("csv"))
    assert list(rows) == ["time", "state", "density"]
    stem = [100 * math.exp(-time / 2) for time in (0, 1, 2)]
    assert rows.state.tolist() == [*"SSSDDD"]
    assert rows.density.tolist() == pytest.approx(stem + [100 - cells for cells in stem])


def test_clone_sizes_and_a_grid_are_tidy(client):
    sizes = table(fetcher(client, "clone-sizes", CLONES)("csv")).query("time == 1")
    # The critical birth-death process at t = 1 has P(n) = 2^-(n + 1).
    assert sizes.probability.tolist() == pytest.approx(0.5 ** (sizes["size"].to_numpy() + 1))
    grid = table(fetcher(client, "jobs/scan", BODIES["jobs/scan"])("csv", "grid"))
    assert len(grid) == 6
    assert ((grid.verdict == "strict") == (grid.value > grid.second_value)).all()


def test_a_table_has_every_digit_of_the_json(client):
    fetch = fetcher(client, "jobs/gillespie", BODIES["jobs/gillespie"])
    rows, result = table(fetch("csv")).query("state == 'D'"), fetch("json").json()
    assert list(rows) == ["time", "state", "mean", "sd", "q0.05", "q0.25", "q0.5", "q0.75", "q0.95"]
    assert rows.sd.tolist() == result["sd"]["D"]
    assert rows["q0.75"].tolist() == result["quantiles"]["D"]["0.75"]


def test_text_never_becomes_a_formula(client):
    rows = table(fetcher(client, "models/validate", {"model": AWKWARD})("csv"))
    assert rows["from"].tolist() == ["'=1+1", "'@A1", "'-x", *NAMES[3:]]
    assert rows.process.str.startswith("'\t").all()
    slopes = table(fetcher(client, "curves", {"model": AWKWARD})("csv", "rates")).slope
    assert slopes.min() < 0


@pytest.mark.parametrize(("route", "fields"), [("models/validate", {}), ("jobs/ode", {"times": {"end": 1}})])
def test_names_stay_text_in_a_plot(client, route, fields):
    assert texts(fetcher(client, route, {"model": AWKWARD, **fields})("svg")) >= set(NAMES)


def test_a_plot_has_labelled_axes_and_roots(client):
    fetch = fetcher(client, "curves", {"model": "bistable"})
    assert texts(fetch("svg")) >= {"total density ρ", "growth parameter μ", "ρ* = 1", "ρ* = 4"}
    assert fetch("svg").content == fetch("svg").content
    assert (0, 0x72, 0xB2) in {
        rgb for _, rgb in Image.open(io.BytesIO(fetch("png").content)).convert("RGB").getcolors(2**24)
    }


@pytest.mark.parametrize(
    ("kind", "written", "fields", "note"),
    [
        ("ode", birth_death("rho", 0), {"times": {"end": 2}}, "grew without limit"),
        ("ode", birth_death(1, 2, initial={"S": 0}), {"times": [1], "initial": {}}, "time"),
        ("gillespie", birth_death(2, 0), {"times": [30], "max_events": 50}, "100 runs were stopped"),
        ("gillespie", birth_death(1, 1), {"times": [0, 1], "runs": 1, "quantiles": []}, "± one sd"),
        ("ode", model(*((f"S -> D{n}", 1) for n in range(30))), {"times": [0, 1]}, "12 largest of 31"),
    ],
)
def test_odd_results_are_drawn_and_explained(client, kind, written, fields, note):
    fetch = fetcher(client, f"jobs/{kind}", {"model": written, "initial": {"S": 1}, **fields})
    assert any(note in text for text in texts(fetch("svg")))
    assert table(fetch("csv")).dtypes.iloc[2] == "float64"


@pytest.mark.parametrize(
    ("route", "body", "format", "view", "message"),
    [
        ("curves", THREE_STATE, "csv", "rate", "Did you mean 'rates'?"),
        ("curves", THREE_STATE, "json", "rates", "needs the format"),
        ("conditions", THREE_STATE, "tiff", "", "'png' or 'pdf'"),
        ("conditions", {"model": birth_death(1, 2)}, "svg", "", "No isolated steady state"),
        (
            "jobs/gillespie",
            {"model": "three-state", "initial": {}, "times": [1]},
            "svg",
            "trajectories",
            "`keep`",
        ),
        ("models/validate", {"model": model(*((f"S{n} ->", 1) for n in range(81)))}, "svg", "", "80 states"),
    ],
)
def test_what_cannot_be_shown_is_explained(client, route, body, format, view, message):
    response = fetcher(client, route, body)(format, view)
    assert response.status_code == 422
    assert message in response.json()["detail"]


def test_the_lineage_shows_molecules_and_no_stage(client):
    fetch = fetcher(client, "models/validate", {"model": SIGNALLED})
    shown = texts(fetch("svg"))
    assert {"S", "D", "c", "molecule", "makes"} <= shown
    assert table(fetch("csv")).stages.tolist() == [4, 4, 3, 1, 1]
    assert table(fetch("csv", "cell_types")).state.tolist() == ["S", "D"]
