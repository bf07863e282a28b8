"""The rates of a packed space, worked out by hand, and what it cannot hold."""

import numpy as np
import pytest

from core.clones.packed import packed_rates
from schemas.faults import InvalidInput
from schemas.mutation import Mutant
from tests.models import birth_death, example, model, staged, tissue_of, with_molecules

CRYPT = birth_death("b*(1 + bias)", "b*(1 - bias)", parameters={"b": 0.1, "bias": 0})
# At rest c = 2 and p = 1/2.
SIGNALLED = with_molecules(
    model(
        ("S -> S + S", "3*p", "renew"),
        ("S -> D + D", "3*(1 - p)", "commit"),
        ("D ->", 0.5, "shed"),
        ("D -> D + c", 8),
        ("c ->", 4),
        parameters={"top": 0.75},
        definitions={"p": "top/(1 + c/4)"},
    ),
    "c",
)
TWO = model(("S -> S + S", 1), ("S ->", 1), ("P -> P + P", "2/(1 + P)"), ("P ->", 0.5))
BALANCED = ("S -> S + S", 1), ("S ->", 1)


def rates(written, mutant=None, **options):
    return packed_rates(tissue_of(written), mutant and Mutant(**mutant), **options)


@pytest.mark.parametrize(
    ("written", "mutant", "state", "resident", "own"),
    [
        (CRYPT, {"parameters": {"bias": 0.5}}, "S", 0.1, (0.15, 0.05)),
        (example("single-progenitor"), {"freeze": {"commit": 0.5}}, "A", 0.19, (0.19, 0.095)),
        (staged(SIGNALLED, shed=3), {"parameters": {"top": 0.9}}, "S", 1.5, (1.8, 1.2)),
        (birth_death("2/(1 + rho/100)", 1), {"freeze": {"lose": 0}}, "S", 1, (1, 0)),
        # The line that has no cells at rest holds no site, and nor does a state that empties.
        (example("leukaemia", al=0.4), None, "c1", 0.225, (0.225, 0.225)),
        (model(("Q -> S", 1), *BALANCED), None, "S", 1, (1, 1)),
        # Only what is downstream responds, so the stem cells need no steady state.
        (model(*BALANCED, ("S -> S + P", 1), ("P -> P + P", "1/(1 + P)"), ("P ->", 2)), None, "S", 1, (1, 1)),
        # The influx has stopped at rest, where S = 100.
        (
            model(("S -> S + S", "2/(1 + S/100)"), ("S ->", 1), ("-> S", "max(0, 10 - S)")),
            None,
            "S",
            1,
            (1, 1),
        ),
    ],
)
def test_gains_and_losses(written, mutant, state, resident, own):
    found = rates(written, mutant)
    assert found.state == state
    assert [*found.resident, *found.mutant] == pytest.approx([resident, resident, *own])
    assert found.replacement == pytest.approx(np.outer([resident, own[0]], [resident, own[1]]) / resident)


def test_a_request_chooses_among_types():
    assert rates(TWO, among=["S"]).resident == (1, 1)
    assert rates(example("single-progenitor"), among=["B", "A"]).state == "A"


def test_rounded_rates_are_still_neutral():
    assert rates(birth_death(0.3333, 0.33333)).replacement == pytest.approx(np.full((2, 2), 0.3333))


def test_what_is_odd_is_said():
    burst = rates(model(("S -> S + S + S", 1, "triple"), ("S ->", 2)))
    assert burst.resident == (2, 2)
    assert "'triple' adds several cells" in burst.warnings[0]
    invariant = model(("S -> S + P", 1), ("P ->", 1), ("S -> S + S", "e"), parameters={"e": 0})
    still = rates(invariant, {"parameters": {"e": 0.2}})
    assert still.replacement.tolist() == [[0, 0], [0.2, 0]]
    assert "never replace" in still.warnings[0]
    assert "as the wild type" in rates(example("single-progenitor"), {"freeze": {"split": 2}}).warnings[0]


@pytest.mark.parametrize(
    ("written", "options", "reason"),
    [
        (example("three-state"), {}, "several states"),
        (staged(SIGNALLED, renew=2, commit=2), {}, "has `stages`"),
        (CRYPT | {"parameters": {"b": 1, "bias": 0.2}}, {}, "at the rate 1.2 and loses them at 0.8"),
        (model(*BALANCED, ("-> S", 1, "arrive")), {}, "from outside, by 'arrive'"),
        (model(("S -> P", 0), ("P ->", 1)), {}, "S never divides"),
        (model(*BALANCED, ("P -> P + P", 2), ("P ->", 2)), {}, "2 types renew themselves: "),
        (example("single-progenitor"), {"among": ["B"]}, "The self-renewing type is A"),
        (example("leukaemia"), {"among": ["c1"]}, "c1 has no cells at the steady state"),
        (birth_death("1 + sin(t)", 1), {}, "time"),
        (
            model(*BALANCED, ("S -> S + P", 1), ("P -> S", "back"), ("P ->", 1), parameters={"back": 0}),
            {"mutant": {"parameters": {"back": 1}}},
            "The mutant's type has several states",
        ),
    ],
)
def test_refusals(written, options, reason):
    with pytest.raises(InvalidInput, match=reason):
        rates(written, **options)
