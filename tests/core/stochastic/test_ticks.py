"""Staged tissues, whose cells are kept in a list, against the master equation of the stages written out."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from core.stochastic.common.layout import Ending
from core.stochastic.network import StopRule
from core.stochastic.runs import simulate
from core.stochastic.thinning import listing
from tests.core.stochastic.ensembles import assert_fraction, experiment, gathered
from tests.core.stochastic.reference import events_of, goodness_of_fit, master_equation
from tests.core.stochastic.test_exactness import LEAST_P, RUNS
from tests.models import birth_death, model, staged

DIVIDE = "if(rho < 14, 2, 0.2) + 0.1*sin(rho)"
# The model, the same by hand, the start by stage, the end, and the most cells.
CASES = {
    "crowded": (
        staged(birth_death(DIVIDE, 1), divide=3, lose=3),
        model(
            *((f"S{i} -> S{i + 1}", f"3*({DIVIDE} + 1)") for i in (1, 2)),
            ("S3 -> S1 + S1", f"3*({DIVIDE})"),
            ("S3 ->", 3),
        ),
        (8, 0, 3),
        0.7,
        26,
    ),
    "processes at any stage": (
        staged(
            model(
                ("S -> S + S + S", "2/(1 + rho)", "burst"), ("S ->", 0.6), ("S -> S + S", 0.3), ("-> S", 1)
            ),
            burst=2,
        ),
        model(
            ("S1 -> S2", "4/(1 + rho)"),
            ("S2 -> S1 + S1 + S1", "4/(1 + rho)"),
            *((f"S{i} ->", 0.6) for i in (1, 2)),
            *((f"S{i} -> S{i} + S1", 0.3) for i in (1, 2)),
            ("-> S1", 1),
        ),
        (1, 0),
        2,
        45,
    ),
    "two clocks": (
        staged(
            model(("A -> A + B", "8/(1 + rho)", "a"), ("B -> A", 1, "b"), ("A ->", 1, "c")), a=2, b=2, c=2
        ),
        model(
            ("A1 -> A2", "16/(1 + rho) + 2"),
            ("A2 -> A1 + B1", "16/(1 + rho)"),
            ("A2 ->", 2),
            ("B1 -> B2", 2),
            ("B2 -> A1", 2),
            states=["A1", "B1", "A2", "B2"],
        ),
        (2, 0, 0, 1),
        1,
        17,
    ),
}


@cache
def exact_law(name):
    _, by_hand, start, end, most = CASES[name]
    return master_equation(events_of(by_hand, 1), start, [end], most)[0]


@pytest.mark.parametrize(
    ("method", "room"),
    [("direct", 2**16), ("thinning", 2**16), ("switching", 12), ("automatic", 12), ("automatic", 0)],
    indirect=["method"],
)
@pytest.mark.parametrize("name", CASES)
def test_stages_follow_the_master_equation_whether_or_not_the_list_holds_them(
    name, method, room, monkeypatch
):
    monkeypatch.setattr(listing, "_MOST_CELLS", room)
    written, _, start, end, _ = CASES[name]
    setting = experiment(written, start, [0, end / 2, end])
    counts, paths = (gathered(field, setting, RUNS) for field in ("final_counts", "paths"))
    assert goodness_of_fit(map(tuple, counts.tolist()), exact_law(name)) > LEAST_P
    fold = setting.tissue.fold
    assert (fold(paths[:, 0]) == fold(np.array(start))).all()
    assert (fold(paths[:, -1]) == fold(counts)).all()


@pytest.mark.parametrize(("rate", "exposure"), [(0.5, 1), ("t/2", 1), ("if(t < 1.5, 0, 3)", 1.5)])
def test_each_of_many_cells_takes_a_poisson_number_of_steps(rate, exposure):
    cohort = experiment(staged(model(("S ->", rate, "lose")), lose=16), [25_000] + [0] * 15, [2])
    (batch,) = simulate(cohort, 1, range(1))
    (counts,) = batch.final_counts
    steps, law = np.repeat(range(17), [*counts, 25_000 - counts.sum()]), stats.poisson(16 * exposure)
    assert goodness_of_fit(steps.tolist(), dict(enumerate([*law.pmf(range(16)), law.sf(15)]))) > LEAST_P
    assert batch.events[0] == steps.sum()


def test_a_rule_stops_a_staged_run_at_its_moment():
    rules = [StopRule((0, 1, 2), at_most=0), StopRule((0, 1, 2), at_least=40)]
    walk = experiment(staged(birth_death(1, 1), divide=3, lose=3), [10, 0, 0], [1e6], stop_rules=rules)
    (batch,) = simulate(walk, 1, range(1000))
    assert (batch.endings == Ending.STOP_RULE).all()
    assert set(batch.final_counts.sum(axis=1).tolist()) == {0, 40}
    # A fair walk from 10 reaches 40 before 0 with the chance 1/4, whatever its waits.
    assert_fraction(batch.meets(rules[1]).mean(), 0.25, 1000)
