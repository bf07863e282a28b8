"""The feedback of a lineage, and its picture. Each effect is worked out by hand."""

import pytest

from tests.calls import answer
from tests.models import model
from tests.service.views.test_views import fetcher, table, texts


def effects(client, written, process):
    found = answer(client, "models/validate", written)["feedback"]
    return {s: link["effect"] for link in found if link["process"] == process for s in link["responds_to"]}


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("2", {}),
        ("1 + sin(t)", {}),
        ("hill_down(rho, 100, 2)", {"S": "lowers", "Q": "lowers"}),
        ("1 - hill_down(D, 100, 2)", {"D": "raises"}),
        ("hill_up(1/D, 100, 2)", {"D": "lowers"}),
        ("hill_up(D, 100, -2)", {"D": "lowers"}),
        ("D^2/(9 + D^2)", {"D": "raises"}),
        ("2*(1 - room)", {"D": "raises"}),
        ("max(0, 1 - D/10)", {"D": "lowers"}),
        ("exp(-1e-9*D)*(1 + t)", {"D": "lowers"}),
        ("S/rho", {"S": "raises", "Q": "lowers"}),
        ("5*D/(4 + D^2)", {"D": "both"}),
        ("hill_up(D, 1, 2)*hill_down(D, 1e9, 2)", {"D": "both"}),
        ("2 + (S - 5)*hill_up(D, 1, 1)", {"S": "raises", "D": "both"}),
        ("if(D < 100, 2, 1)", {"D": "lowers"}),
        ("if(D > 100, 2, 1)", {"D": "raises"}),
        ("floor(D/10)", {"D": "raises"}),
        # The slope has one sign throughout, but a jump or a pole goes the other way.
        ("if(D < 100, 1 + D, D/2)", {"D": "both"}),
        ("1/(D - 7)", {"D": "both"}),
        ("D + 1 - D", {}),
    ],
)
def test_an_effect_is_established(client, rate, expected):
    processes = ("S -> Q", rate, "tested"), ("Q -> S", 1), ("S -> D", 1)
    assert effects(client, model(*processes, definitions={"room": "1/(1 + D/50)"}), "tested") == expected


@pytest.mark.parametrize(
    "rate",
    [
        "S - if(abs(S - 77.7 - 11) < 1e-6, 1e-3, 0)",
        "S - 1e-3*exp(-1e12*(S - 3.3*S^0.5)^2)",
        "S - if(S*S != 2, 0, 1e-9)",
        "S - 1e-20/(S*S - 2)",
    ],
)
def test_a_dip_that_no_sample_meets_is_not_called_a_rise(client, rate):
    assert effects(client, model(("S ->", rate, "tested")), "tested")["S"] in ("both", "undetermined")


def test_molecules_and_stages_go_by_their_names(client):
    written = model(("S -> S + S", "c/(1 + rho)", "divide"), ("S -> S + c", 1), states=["S"], molecules=["c"])
    written["processes"][0]["stages"] = 3
    assert effects(client, written, "divide") == {"S": "lowers", "c": "raises"}


def test_the_picture_names_each_process_with_its_sign(client):
    fetch = fetcher(client, "models/validate", {"model": "olfactory"})
    # p0 and v1 fall with ORN. So does p1, which makes (1 - p1) v1 rise at first, and then fall.
    assert {"− renew0", "+ diff0", "− renew1", "± diff1", "+ raises the rate"} <= texts(fetch("svg"))
    rows = table(fetch("csv", "feedback"))
    assert rows.responds_to.tolist() == ["ORN"] * 4
    assert rows.effect.tolist() == ["lowers", "raises", "lowers", "both"]


def test_too_much_feedback_is_left_out_with_a_note(client):
    written = model(*((f"S{n} ->", f"{n + 1}*(S0 + 2*S1 + 3*S2 + 4*S3)") for n in range(60)))
    fetch = fetcher(client, "models/validate", {"model": written})
    assert any("too many to draw" in text for text in texts(fetch("svg")))
    result = fetch("json").json()
    assert {link["effect"] for link in result["feedback"]} == {"raises", "undetermined"}
    assert "too much feedback" in result["warnings"][0]
