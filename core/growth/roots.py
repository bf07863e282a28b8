"""Encloses the roots of a cell type's growth parameter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats
from core.formulas.algebra import Intractable
from core.formulas.expression import RHO
from core.formulas.ranges import Span
from core.growth.crowded_type import CrowdedType
from core.growth.enclose import SignalSystem
from core.model.kinetics import ROUNDING, Kinetics


@dataclass
class Roots:
    simple: list[float] = field(default_factory=list)
    # Where mu is zero to within rounding: one root, two or none.
    degenerate: list[float] = field(default_factory=list)
    lines: list[Span] = field(default_factory=list)
    # Where the proof did not close.
    open_ranges: list[Span] = field(default_factory=list)


def mu_near_zero(kinetics: Kinetics, rates: Floats, tolerance: float | None) -> float | None:
    """mu, if it counts as zero. It is 0 where it is no more than rounding."""
    rates = np.where(kinetics.changes.any(axis=0), rates, 0.0)
    growth = kinetics.growth(rates, tolerance)
    if not abs(growth.mu) <= growth.tolerance:
        return None
    return growth.mu if abs(growth.mu) > ROUNDING * np.abs(rates).max(initial=0.0) else 0.0


def find_roots(crowding: CrowdedType, *, tolerance: float | None) -> Roots:
    """They are the steady states that the type would have alone, if its signal were its own total."""
    kinetics, limits, roots = crowding.kinetics, crowding.kinetics.tissue.limits, Roots()
    acting = np.flatnonzero(kinetics.changes.any(axis=0))

    def near_zero(members: Sequence[int], densities: Floats) -> float | None:
        is_whole = len(members) in (1, len(densities))
        return mu_near_zero(kinetics, crowding.rates.at(densities.sum()), tolerance) if is_whole else None

    system = SignalSystem(
        sources=kinetics.sources[acting].tolist(),
        changes=kinetics.changes[:, acting],
        rates=[crowding.rates.functions[p] for p in acting],
        signals=[RHO],
        weights=np.ones((1, len(kinetics.states))),
        near_zero=near_zero,
        boxes=limits.max_proof_boxes,
        most=limits.max_steady_states,
    )
    try:
        enclosed = system.enclose()
    except Intractable:
        return Roots(open_ranges=[(0.0, math.inf)])
    roots.open_ranges = [box.get(0, (0.0, math.inf)) for box in enclosed.open_ranges]
    if enclosed.cut_short:
        roots.open_ranges.append((0.0, math.inf))
    for candidate in enclosed.candidates:
        rho, is_full = float(candidate.points[0].sum()), candidate.points[0].all()
        # Where a link closes, part of a type can be steady while the rest would grow.
        if not 0 < rho < math.inf or (not is_full and crowding.growth(rho, tolerance).sign > 0):
            continue
        if candidate.free:
            roots.lines.append(candidate.extent or (rho, rho))
        elif candidate.unproved is None:
            roots.simple.append(rho)
        elif all(near_zero([0], side) is not None for side in candidate.unproved):
            roots.degenerate.append(rho)
    roots.simple.sort()
    return roots
