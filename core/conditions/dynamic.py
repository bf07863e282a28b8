"""The paper's sufficient conditions for dynamic homeostasis, which speak of all densities."""

import math
from collections.abc import Callable

import numpy as np

from core.budget import attempt
from core.conditions.necessary import TOO_SLOW, blame
from core.conditions.signs import UNPROVED, Signs
from core.formulas.curves import Curves
from core.formulas.expression import walk
from core.formulas.operations import Op
from core.formulas.ranges import cover, describe_ranges, inside, joined, prove_positive, ran_out
from core.growth.crowded_type import CrowdedType
from core.growth.density_matrix import Box
from core.growth.growth_bounds import GrowthBounds
from schemas.conditions import Check, DynamicConditions, Witness


def left_out() -> Check:
    return Check(holds=None, basis="numerical", detail=TOO_SLOW)


def dynamic_conditions(bounds: GrowthBounds, signs: Signs, centre: float) -> DynamicConditions:
    """For the type without its influx. The search for a failure starts at the density `centre`."""
    crowding = bounds.crowding
    work: dict[str, Callable[[], Check]] = {
        "fixed_transitions": lambda: signs.fixed_transitions(centre=centre),
        "weak_transition_feedback": lambda: signs.weak_transition_feedback(centre=centre),
        "decreasing_growth": lambda: _with_root(_decreasing_growth(bounds, centre), bounds),
    }
    checks = {name: attempt(check, 0.6) or left_out() for name, check in work.items()}
    breaks = _breaks(crowding) if any(check.holds for check in checks.values()) else []
    for check in checks.values():
        if check.holds and breaks:
            check.holds, check.basis = None, "numerical"
            check.detail = (
                f"The slopes have the right signs, but they say nothing of {describe_ranges(breaks)}, "
                "where a rate jumps or is undefined."
            )
        elif check.holds and not bounds.can_self_renew:
            check.detail += " But no root of mu was found, and without one this assures no homeostasis."
    return DynamicConditions(**checks)


def _breaks(crowding: CrowdedType) -> list[tuple[float, float]]:
    def classify(low: float, high: float) -> bool | None:
        return bool(crowding.rates.over(low, high).continuous.all()) or None

    def is_break(low: float, high: float) -> bool:
        if not 0 < low < high < low * (1 + 1e-9):
            # With more switches than the budget can tell apart, as floor() has, any may be a jump.
            return is_crowded or bool(np.isnan(crowding.rates.at(inside(low, high))).any())
        # An if() whose branches meet is no jump.
        return not np.allclose(crowding.rates.at(low), crowding.rates.at(high), rtol=1e-6, atol=0)

    budget = crowding.kinetics.tissue.limits.max_proof_boxes
    pieces = cover(classify, budget=budget)
    switches = any(node.op in (Op.IF, Op.FLOOR) for node in walk(crowding.rates.functions))
    is_crowded = switches and ran_out(pieces, budget)
    return [span for span in joined(piece for piece in pieces if not piece.label) if is_break(*span)]


def _with_root(check: Check, bounds: GrowthBounds) -> Check:
    if not check.holds:
        return check
    if bounds.can_self_renew:
        return check.model_copy(update={"detail": f"{check.detail} It has a root."})
    if bounds.roots.open_ranges:
        return Check(
            holds=None,
            basis="numerical",
            detail=f"{check.detail} But a root was neither found nor ruled out.",
        )
    return Check(
        holds=False, basis=check.basis, detail=f"{check.detail} But it has no root: it never reaches 0."
    )


def _decreasing_growth(bounds: GrowthBounds, centre: float) -> Check:
    crowding = bounds.crowding
    # A rise too narrow for the search below to meet still shows at the root that it makes.
    for rho in bounds.roots.simple:
        if failure := _failure_at(crowding, rho):
            return failure
    matrix, budget = crowding.matrix, crowding.kinetics.tissue.limits.max_proof_boxes
    # A shortcut, where every entry of an irreducible A falls.
    falls = Curves([-derivative for derivative in matrix.derivatives.functions])
    entries = prove_positive(falls, strictly=False, budget=budget // 10, centre=centre)
    if entries.counterexample and (failure := _failure_at(crowding, entries.counterexample[0])):
        return failure
    failures: list[Check] = []
    unconfirmed: list[float] = []

    def classify(low: float, high: float) -> bool | None:
        box = Box(matrix, low, high)
        if entries.proved and box.irreducible and matrix.derivatives.over(low, high).negative.any():
            return True
        if box.growth_trend < 0:
            return True
        rho = centre if (low, high) == (0, math.inf) else inside(low, high, centre)
        shares = crowding.response(rho)
        if shares.sum() < -1e-9 * np.abs(shares).sum():
            return None
        if failure := _failure_at(crowding, rho):
            failures.append(failure)
        elif shares.sum() > 1e-9 * np.abs(shares).sum():
            unconfirmed.append(rho)
        # Where rounding hides mu' at a point, cutting further would not help.
        return (
            False
            if matrix.size > 1 and (high < 1e3 * low or low > 1e12 * centre or high < 1e-12 * centre)
            else None
        )

    pieces = cover(
        classify,
        budget=budget // (4 if matrix.size == 1 else 16),
        centre=centre,
        narrowest=1e-9,
        enough=lambda: bool(failures),
    )
    if failures:
        return failures[0]
    if crowding.proved and all(piece.label for piece in pieces):
        return Check(holds=True, basis="proved", detail="mu falls with density, at any density.")
    if len(bounds.roots.simple) > 1 or bounds.roots.degenerate:
        return Check(holds=False, basis="numerical", detail="mu has several roots, or one where it is level.")
    if unconfirmed:
        detail = f"At rho = {unconfirmed[0]:.6g}, rounding hides whether mu rises or falls."
        return Check(holds=None, basis="numerical", detail=detail)
    return Check(holds=True, basis="numerical", detail=f"mu falls at every density tried. {UNPROVED}")


def _failure_at(crowding: CrowdedType, rho: float) -> Check | None:
    """Only where bounds confirm it: rounding alone can give the computed mu' either sign."""
    point, kinetics = Box(crowding.matrix, rho, rho), crowding.kinetics
    # Gains equal losses at any root, so that shows nothing unless it holds on one side of it too.
    sides = (rho * (1 - 1e-9), rho), (rho, rho * (1 + 1e-9) + 1e-300)
    if point.constant or (
        point.conserves_cells
        and any(low < high and Box(crowding.matrix, low, high).conserves_cells for low, high in sides)
    ):
        witness = Witness(rho=rho, rate=None, processes=[], value=0.0)
        detail = f"At rho = {rho:.6g}, mu does not respond to density."
    elif point.growth_trend > 0 and (shares := crowding.response(rho)).sum() > 0:
        witness = blame(kinetics, rho, shares, shares.sum())
        detail = f"At rho = {rho:.6g}, mu rises with density (mu' = {shares.sum():.4g}), "
        detail += f"mostly through {witness.rate}."
    else:
        return None
    proved = crowding.proved and (point.constant or not point.conserves_cells)
    return Check(holds=False, basis="proved" if proved else "numerical", detail=detail, witness=witness)
