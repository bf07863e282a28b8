import numpy as np
import pytest

from tests.calls import answer
from tests.models import example, model


def test_curves_of_the_bistable_tissue(client):
    (curves,) = answer(client, "curves", "bistable", max_rho=6, points=13)["cell_types"]
    rho = np.linspace(0, 6, 13)
    assert curves["rho"] == rho.tolist()
    assert curves["mu"] == pytest.approx(5 * rho / (4 + rho**2) - 1)
    assert curves["rates"]["lose"] == [1] * 13
    assert curves["slopes"]["divide"] == pytest.approx(5 * (4 - rho**2) / (4 + rho**2) ** 2)
    assert [list(root.values()) for root in curves["roots"]] == [
        pytest.approx([1, 0.6]),
        pytest.approx([4, -0.15]),
    ]


def test_a_regulated_type_has_curves_against_its_signal(client):
    result = answer(client, "curves", "three-compartment")
    assert [curves["states"] for curves in result["cell_types"]] == [["M"]]
    assert [warning[0] for warning in result["warnings"]] == ["S", "P"]
    stem, progenitor = result["regulated"]
    rates = example("three-compartment")["parameters"]
    signal = 1 / (1 + rates["k"] * np.array(stem["signal_values"]))
    assert (stem["states"], stem["signal"], progenitor["roots"]) == (["S"], {"M": 1}, [])
    assert stem["mu"] == pytest.approx(rates["p1"] * (2 * rates["a1"] * signal - 1), abs=1e-12)
    assert [root["signal_value"] for root in stem["roots"]] == [
        pytest.approx((2 * rates["a1"] - 1) / rates["k"])
    ]


def test_a_type_with_two_signals_has_none_and_says_so(client):
    result = answer(client, "curves", model(("S -> S + S", "2/(1 + S)/(1 + D)"), ("S -> D", 1), ("D ->", 1)))
    assert (result["regulated"], [curves["states"] for curves in result["cell_types"]]) == ([], [["D"]])
    assert "S has no curves" in result["warnings"][0]
