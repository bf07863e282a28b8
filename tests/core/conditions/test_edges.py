"""Edges of the unstable gains are confirmed by eigenvalues, and slow side checks are left out."""

import pytest

from core.budget import Budget, attempt, checkpoint
from core.conditions import routh
from core.conditions.edges import EdgeChecks
from core.conditions.gains import Margins
from core.errors import LimitExceeded
from core.model.resolve import resolve
from core.steady.solve import SteadyStateSolver
from schemas.conditions import GainRange
from schemas.model import Model
from tests.calls import answer
from tests.models import model

# With mu' = -1/2 at a gain g, the characteristic polynomial is s (s + 1)^2 + g/2: unstable past g = 4.
DELAYED = model(
    ("S -> S + S", "2/(1 + H)"),
    ("S ->", 1),
    ("S -> S + G", 1),
    ("G -> H", 1),
    ("H ->", 1),
)


def confirmed(*ranges):
    with Budget().entered():
        state = SteadyStateSolver(resolve(Model.model_validate(DELAYED))).steady_states.found[-1]
        claimed = [GainRange(low=low, high=high, frequency=1, frequency_at_high=None) for low, high in ranges]
        margins = EdgeChecks().of(state.parts[0], state.densities).confirmed(Margins(claimed, True))
    return margins and [(part.low, part.high) for part in margins.unstable]


def test_a_true_edge_stands():
    assert confirmed((4, None)) == [(4, None)]


@pytest.mark.parametrize("ranges", [[(3, None)], [(4, 1e9)], [(0, 0.5), (4, None)]])
def test_a_false_edge_leaves_no_claim(ranges):
    assert confirmed(*ranges) is None


def test_an_edge_that_rounding_moved_from_zero_is_dropped():
    assert confirmed((0, 1e-8), (4, None)) == [(4, None)]


def ring(size):
    names = [f"X{k}" for k in range(size)]
    steps = [(f"{a} -> {b}", 1) for a, b in zip(names, [*names[1:], names[0]], strict=True)]
    return model(
        *steps, *((f"{a} -> {a} + {a}", "2/(1 + rho)") for a in names), *((f"{a} ->", 1) for a in names)
    )


def test_a_large_type_is_answered_without_routh_hurwitz(client):
    result = answer(client, "conditions", ring(routh.MOST_STATES + 1))
    (checks,) = result["cell_types"][0]["steady_states"]
    # The total obeys rho' = (2/(1 + rho) - 1) rho by itself, and the mix does not feel it.
    assert (result["verdict"], checks["rho"], checks["unstable_gains"]) == ("strict", pytest.approx(1), [])
    assert checks["routh_hurwitz"]["holds"] is None
    assert any("`routh_hurwitz`" in warning for warning in result["warnings"])


def forever():
    while True:
        checkpoint()


def test_an_attempt_gives_up_and_leaves_time_for_the_rest():
    with Budget(600).entered():
        assert attempt(forever, 1e-5) is None
        assert attempt(lambda: (attempt(forever, 1e-5), "answer"), 0.5) == (None, "answer")


def test_an_attempt_does_not_hide_the_end_of_all_time():
    with Budget(0).entered(), pytest.raises(LimitExceeded):
        attempt(forever, 0.5) or checkpoint()
