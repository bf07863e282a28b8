import numpy as np
import pytest

from tests.calls import answer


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


def test_a_regulated_type_has_none_and_says_so(client):
    result = answer(client, "curves", "three-compartment")
    assert [curves["states"] for curves in result["cell_types"]] == [["M"]]
    assert [warning[0] for warning in result["warnings"]] == ["S", "P"]
