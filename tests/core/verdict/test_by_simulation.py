import numpy as np
import pytest

from core.budget import Budget
from core.model.resolve import resolve
from core.verdict.by_simulation import follow
from core.verdict.decide import Assessment
from schemas.model import Model
from tests.models import birth_death, model


def ending(written, start, *attractors):
    with Budget().entered():
        return follow(
            resolve(Model.model_validate(written)),
            np.array(start, dtype=float),
            scales=(min(start), max(start)),
            tolerance=None,
            attractors=[(np.array(state, dtype=float), 1e-3) for state in attractors],
        )


def predation(crowding, satiety=0):
    """Without either it conserves S - log S + P - log P. Crowding alone damps it at half its own rate."""
    eaten = f"1/(1 + {satiety}*S)"
    return model(
        ("S -> S + S", 1), ("S ->", f"P*{eaten} + {crowding}*S"), ("P -> P + P", f"S*{eaten}"), ("P ->", 1)
    )


@pytest.mark.parametrize("crowding", [1e-2, 1e-4, 1e-6])
def test_a_slowly_damped_oscillation_settles(crowding):
    run = ending(predation(crowding), [2, 1], [1, 1 - crowding])
    assert (run.ending, run.densities.tolist()) == ("settles", [1, 1 - crowding])


def test_an_undamped_oscillation_goes_on():
    assert ending(predation(0), [2, 1]).ending == "oscillates"


def test_a_cycle_around_a_stable_state_is_not_taken_for_a_fading_one():
    # In polar form about (10, 10): r' = -r (r^2 - 1)(r^2 - 4)/1000, so the cycle at r = 2 attracts.
    growth = "-((X - 10)^2 + (Y - 10)^2 - 1)*((X - 10)^2 + (Y - 10)^2 - 4)/1000"
    written = model(("-> X", f"{growth}*(X - 10) - (Y - 10)"), ("-> Y", f"{growth}*(Y - 10) + (X - 10)"))
    run = ending(written, [13, 10], [10, 10])
    assert run.ending == "oscillates"
    assert run.totals == pytest.approx((20 - 8**0.5, 20 + 8**0.5), rel=1e-3)


def test_a_remnant_comes_back_from_far_below_one_cell():
    # The poison takes S down by e^-460 before it is gone.
    written = model(("S -> S + S", "2/(1 + S)"), ("S ->", "1 + P"), ("P ->", 1), ("-> A", 1), ("A ->", 1))
    assert ending(written, [1, 470, 1], [1, 0, 1]).densities.tolist() == [1, 0, 1]


def test_rates_and_densities_far_apart():
    written = model(
        ("A -> B", 1e7), ("B -> A", 1e7), ("-> A", 1e3), ("B ->", 1e-9), ("-> C", 10), ("C ->", 1e7)
    )
    run = ending(written, [1, 1, 1e12])
    assert run.ending == "settles"
    assert run.densities == pytest.approx([1e12, 1e12, 1e-6], rel=1e-6, abs=0)


def test_a_switch_that_holds_the_density_is_named():
    run = ending(birth_death("if(rho < 1, 2, 0.5)", 1), [0.5])
    assert run.ending == "unclear"
    assert "'divide' switches back and forth" in run.problem


def judged(written):
    with Budget().entered():
        return Assessment(resolve(Model.model_validate(written))).judgement.verdict


@pytest.mark.parametrize("power", [1, 4, 8])
@pytest.mark.parametrize("pace", ["1 - hill_up(S, 1, {n})", "1 - S^{n}/(1 + S^{n})", "hill_down(S, 1, {n})"])
@pytest.mark.parametrize(("renewal", "verdict"), [(0.9, "unbounded"), (0.4, "extinct")])
def test_a_fading_pace_changes_no_fate(power, pace, renewal, verdict):
    # D stays below 2, so S' has the sign of 2 renewal - 1 at any size, though it fades as a power of S.
    share, pace = f"{renewal}*hill_down(D, 100, 2)", pace.format(n=power)
    written = model(
        ("S -> S + S", f"{share}*({pace})"), ("S -> D + D", f"(1 - {share})*({pace})"), ("D ->", 1)
    )
    assert judged(written) == verdict


def test_a_trickle_into_a_large_pool_is_growth():
    # Q never leaves, and makes A. Crowding holds A at about 10, so Q gains 1e-8 cells per unit of time.
    written = model(("A -> Q", 1e-9), ("Q -> Q + A", 1e-5), ("A ->", "rho/1e6"))
    assert judged(written) == "unbounded"
