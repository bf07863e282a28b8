"""Branches that leave for infinity, and scans of tissues with molecules, stages and conserved totals."""

import numpy as np
import pytest

from tests.calls import result_of
from tests.core.jobs import computed
from tests.models import SIGNALLED, birth_death, model

# In the manner of Johnston and others. Differentiation saturates at 1.3, and death adds 0.1.
CRYPT = model(
    ("N0 ->", 0.1),
    ("N0 -> N1", "0.3 + 0.1*N0/(1 + 0.1*N0)"),
    ("N0 -> N0 + N0", "a3"),
    ("N1 ->", 0.1),
    ("N1 -> N2", "0.3 + 0.01*N1/(1 + 0.01*N1)"),
    ("N1 -> N1 + N1", "b3"),
    ("N2 ->", "g"),
    parameters={"a3": 0.69, "b3": 0.397, "g": 0.139},
)


def _one_state(divide, lose):
    return birth_death(divide, lose, parameters={"a": 0.5})


@pytest.mark.parametrize(
    ("written", "parameter", "span", "expected"),
    [
        (CRYPT, "a3", [0.2, 2], [(1.4, ["N0", "N1", "N2"])]),
        (CRYPT, "a3", [1.39, 1.41], [(1.4, ["N0", "N1", "N2"])]),
        (CRYPT, "a3", [0.2, 1.399], []),
        (CRYPT, "b3", [0.2, 2], [(1.4, ["N1", "N2"])]),
        (CRYPT, "g", [0, 1], [(0, ["N2"])]),
        (
            model(("-> S", 1), ("S -> S + S", "a"), ("S ->", 1), parameters={"a": 0}),
            "a",
            [0, 3],
            [(1, ["S"])],
        ),
        (_one_state("a", "hill_up(S, 1, 8)"), "a", [0.1, 3], [(1, ["S"])]),
        (_one_state("a", "hill_up(S, 1, 0.25)"), "a", [0.1, 3], [(1, ["S"])]),
        (_one_state("a", "1 - exp(-S)"), "a", [0.1, 3], [(1, ["S"])]),
        (_one_state("a", "log(1 + S)"), "a", [0.1, 500], []),
    ],
)
def test_blow_ups_are_where_the_feedback_saturates(written, parameter, span, expected):
    result = computed("scan", written, parameter=parameter, range=span, points=3)
    found = [(pytest.approx(one["value"], rel=1e-6), one["states"]) for one in result["blow_ups"]]
    assert found == expected


def test_a_scan_speaks_of_the_users_states_and_counts_only_cells(run_job):
    result = result_of(run_job, "scan", SIGNALLED, parameter="top", range=[0.3, 0.9], points=3)
    (branch,) = [branch for branch in result["branches"] if max(branch["total"])]
    signal = 4 * (2 * np.array(branch["values"]) - 1)
    assert list(branch["densities"]) == ["S", "D", "c"]
    assert branch["densities"]["c"] == pytest.approx(signal, abs=1e-8)
    assert branch["total"] == pytest.approx(0.75 * signal, abs=1e-8)
    (birth,) = [point for point in result["bifurcations"] if point["kind"] == "transcritical"]
    assert (birth["value"], birth["states"]) == (pytest.approx(0.5), ["S", "D", "c"])


def test_a_scan_keeps_the_conserved_total_of_the_models_initial():
    written = model(
        ("S -> I", "b*I"),
        ("I -> R", 0.5),
        ("R -> S", 0.1),
        parameters={"b": 0.002},
        initial={"S": 990, "I": 10},
    )
    result = computed("scan", written, parameter="b", range=[0.0002, 0.004], points=3)
    (branch,) = [branch for branch in result["branches"] if max(branch["densities"]["I"])]
    assert branch["complete"]
    assert branch["total"] == pytest.approx([1000] * len(branch["total"]))
    assert branch["densities"]["S"] == pytest.approx(0.5 / np.array(branch["values"]))
    assert branch["stability"][-1] == "stable"
    assert [(point["kind"], point["value"]) for point in result["bifurcations"]] == [
        ("transcritical", pytest.approx(0.0005))
    ]
