"""Seeded properties of the analysis, on random models, against plain NumPy."""

import re

import numpy as np
import pytest

from tests.calls import answer
from tests.models import EXPECTED, birth_death, example, random_cell_type


def matrix_from(written, rates):
    """One for each density, if the rates are at several."""
    index = {state: position for position, state in enumerate(written["states"])}
    matrix = np.zeros((*rates.shape[1:], len(index), len(index)))
    for process, rate in zip(written["processes"], rates, strict=True):
        matrix[..., index[process["from"]], index[process["from"]]] -= rate
        for product in process["to"]:
            matrix[..., index[product], index[process["from"]]] += rate
    return matrix


def plain_rates(written, rho):
    """The formulas of `random_cell_type`, by Python, for complex densities too."""
    names = {
        "rho": rho,
        "hill_up": lambda x, half, n: x**n / (half**n + x**n),
        "hill_down": lambda x, half, n: half**n / (half**n + x**n),
    }
    return np.array([eval(process["rate"], names) + 0 * rho for process in written["processes"]])


@pytest.mark.parametrize("seed", range(24))
def test_random_cell_types(client, seed):
    generator = np.random.default_rng(seed)
    written = random_cell_type(generator, [2, 3, 3, 4, 7, 12][seed % 6])
    result = answer(client, "conditions", written)
    states = result["cell_types"][0]["steady_states"]
    assert result["warnings"] == []
    grid = np.geomspace(1e-3, 1e3, 300)
    mu = np.linalg.eigvals(matrix_from(written, plain_rates(written, grid))).real.max(axis=1)
    assert len(states) == np.count_nonzero(np.diff(np.sign(mu)))
    if result["cell_types"][0]["dynamic"]["decreasing_growth"]["holds"]:
        assert (np.diff(mu) < 1e-12).all()
    for state in states:
        rho, densities = state["rho"], np.array(list(state["densities"].values()))
        matrix = matrix_from(written, plain_rates(written, rho))
        eta = matrix_from(written, plain_rates(written, rho + 1e-30j).imag * 1e30) @ densities
        jacobian = matrix + eta[:, None]
        stable = np.linalg.eigvals(jacobian).real.max() < 0
        assert matrix @ densities == pytest.approx(0, abs=1e-11)
        assert list(state["eta"].values()) == pytest.approx(eta)
        assert state["routh_hurwitz"]["coefficients"] == pytest.approx(np.poly(jacobian))
        assert state["routh_hurwitz"]["holds"] == stable == (state["stability"] == "stable")
        # p0(J) = -mu' rho* p1(A)
        assert state["routh_hurwitz"]["coefficients"][-1] == pytest.approx(
            -state["mu_prime"] * rho * np.poly(matrix)[-2]
        )
        assert stable or not (state["sufficient_eta"]["holds"] or state["sufficient_signs"]["holds"])
        if len(densities) == 3:
            _, p1, p2, p3 = np.poly(jacobian)
            assert state["three_state"]["q"] == pytest.approx(p1 * p2 - p3)


def transformed(written, generator, *, time, density):
    """The same tissue with other names, order and units."""
    renamed = {
        state: f"ζ{position}" for position, state in enumerate(generator.permutation(written["states"]))
    }

    def rewrite(formula):
        def variable(match):
            name = match[0]
            return f"({renamed.get(name, name)}/{density})" if name in (*renamed, "rho") else name

        return re.sub(r"(?<![\d.])[A-Za-z_]\w*", variable, str(formula))

    processes = [
        {
            "from": renamed.get(process["from"]),
            "to": [renamed[state] for state in process["to"]],
            "rate": f"{time * (1 if process['from'] else density)} * ({rewrite(process['rate'])})",
        }
        for process in generator.permutation(written["processes"])
    ]
    definitions = {name: rewrite(formula) for name, formula in written.get("definitions", {}).items()}
    return written | {"states": sorted(renamed.values()), "processes": processes, "definitions": definitions}


def findings(result):
    return (
        result["verdict"],
        [check["holds"] for check in result["lineage_rules"].values()],
        [
            [
                check["holds"]
                for part in (t["dynamic"] or {}, *t["steady_states"])
                for check in part.values()
                if isinstance(check, dict) and "holds" in check
            ]
            for t in result["cell_types"]
        ],
    )


MODELS = {name: example(name) for name in EXPECTED} | {
    "cycling": example("three-compartment", p2=0.3),
    "dying": birth_death("0.5/(1 + rho/100)", 1),
    "growing": birth_death("2 + 1/(1 + rho)", 1),
    "random": random_cell_type(np.random.default_rng(99), 5),
}


@pytest.mark.parametrize("name", MODELS)
def test_names_order_and_units_change_nothing(client, name):
    verdict, before = (answer(client, route, MODELS[name]) for route in ("conditions", "steady-states"))
    for time, density in [(1e-9, 1e12), (1e9, 1e-15)]:
        other = transformed(MODELS[name], np.random.default_rng(5), time=time, density=density)
        result, after = (answer(client, route, other) for route in ("conditions", "steady-states"))
        assert findings(result) == findings(verdict)
        assert result["basis"] == verdict["basis"]
        assert after["complete"] == before["complete"]
        for old, new in zip(before["steady_states"], after["steady_states"], strict=True):
            assert (new["stability"], new["isolated"]) == (old["stability"], old["isolated"])
            assert new["leading_eigenvalue"] / time == pytest.approx(old["leading_eigenvalue"], abs=1e-9)
            if old["isolated"]:
                assert new["total"] / density == pytest.approx(old["total"])
