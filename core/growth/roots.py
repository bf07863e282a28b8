"""Encloses every density at which one cell type is steady."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import islice

import numpy as np
from scipy.optimize import brentq, nnls

from core.arrays import Floats
from core.formulas.expression import ZERO
from core.formulas.ranges import NARROWEST, Piece, cover, inside, joined
from core.growth.crowded_type import CrowdedType
from core.growth.density_matrix import Box, DensityMatrix
from core.growth.metzler import best_pivot, reduce_to
from core.model.kinetics import RELATIVE_TOLERANCE, dominant

Span = tuple[float, float]


class _Kind(Enum):
    EMPTY = auto()
    RISING = auto()
    FALLING = auto()
    STEADY = auto()
    # Cutting it further would not help.
    HOPELESS = auto()


@dataclass
class Roots:
    simple: list[float] = field(default_factory=list)
    # Where the balance touches zero to within rounding: one root, two or none.
    degenerate: list[float] = field(default_factory=list)
    lines: list[Span] = field(default_factory=list)
    # Where growth changes sign by a jump.
    jumps: list[float] = field(default_factory=list)
    # Where the proof did not close.
    open_ranges: list[Span] = field(default_factory=list)
    # Whether a steady state there need not be a root of mu, so that a general search is due.
    irregular: bool = False


def find_roots(crowding: CrowdedType, *, tolerance: float | None, budget: int) -> Roots:
    family = crowding.family
    if is_balanced_everywhere(crowding, tolerance):
        return Roots(lines=[(0.0, math.inf)])

    def classify(low: float, high: float) -> _Kind | None:
        box = Box(family, low, high)
        constant = box.constant
        if box.conserves_cells or (constant and box.metzler and _balances(crowding, box.middle, tolerance)):
            return _Kind.STEADY
        if (Box(family, box.middle, box.middle) if constant else box).has_no_steady_state:
            return _Kind.EMPTY
        if high < math.inf and (trend := box.trend):
            return _Kind.RISING if trend > 0 else _Kind.FALLING
        samples = np.array([max(low, 1e-300), box.middle, min(high, 1e300)])
        return (
            _Kind.HOPELESS if constant or np.isnan(family.entries.along(samples)).any(axis=1).all() else None
        )

    roots = Roots()
    for stretch, signs in _stretches(family, cover(classify, budget=budget)):
        _settle(family, stretch, signs, roots)
    return roots


def _balances(crowding: CrowdedType, rho: float, tolerance: float | None) -> bool:
    if crowding.influx.at(rho).any():
        return bool(abs(dominant(crowding.family.at(rho))[0]) <= crowding.growth(rho).tolerance)
    growth = crowding.growth(rho, tolerance)
    return math.isfinite(growth.mu) and growth.sign == 0


def is_balanced_everywhere(crowding: CrowdedType, tolerance: float | None) -> bool:
    """Whether some weighted count of cells is conserved at every density."""
    family = crowding.family
    if not Box(family, 0.0, math.inf).metzler or not _balances(crowding, 1.0, tolerance):
        return False
    if all(entry.is_constant for entry in family.entries.functions):
        return True
    weights = dominant(family.at(1.0))[1]
    columns = family.weighted_columns(weights, cancellation=1e-13).functions
    return bool(weights.min() > 0) and all(column is ZERO for column in columns)


def _stretches(
    family: DensityMatrix, pieces: list[Piece[_Kind]]
) -> Iterator[tuple[list[Piece[_Kind]], tuple[int, int]]]:
    """Runs of pieces that may hold a root, cut where the sign of mu is clear; with the signs at the ends."""

    def sign_at(rho: float) -> int:
        return 0 if rho == math.inf else Box(family, rho, rho).sign

    stretch: list[Piece[_Kind]] = []
    for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
        if piece.label is _Kind.EMPTY:
            continue
        stretch.append(piece)
        end = sign_at(piece.high)
        if following is None or following.label is _Kind.EMPTY or (end and piece.label is not _Kind.STEADY):
            yield stretch, (sign_at(stretch[0].low), end)
            stretch = []


def _settle(family: DensityMatrix, stretch: list[Piece[_Kind]], signs: tuple[int, int], roots: Roots) -> None:
    low, high = stretch[0].low, stretch[-1].high
    labels = {piece.label for piece in stretch}
    undecided = [piece for piece in stretch if piece.label in (None, _Kind.HOPELESS)]
    if _Kind.STEADY in labels:
        roots.lines += joined(piece for piece in stretch if piece.label is _Kind.STEADY)
        # The kink at the end of a line is part of it.
        undecided = [piece for piece in undecided if piece.high > piece.low * (1 + 2 * NARROWEST)]
    elif labels in ({_Kind.RISING}, {_Kind.FALLING}) and signs[1] and (signs[0] or low == 0):
        # With no clear sign at rho = 0, the root is the empty state.
        if signs[0] == -signs[1]:
            roots.simple.append(_crossing(family, low, high))
    else:
        undecided = stretch
        _guess(family, stretch, signs, roots)
    for span in joined(undecided):
        touches = roots.open_ranges and roots.open_ranges[-1][1] == span[0]
        roots.open_ranges.append((roots.open_ranges.pop()[0] if touches else span[0], span[1]))
    roots.irregular = roots.irregular or not all(Box(family, p.low, p.high).irreducible for p in undecided)


def _guess(family: DensityMatrix, stretch: list[Piece[_Kind]], signs: tuple[int, int], roots: Roots) -> None:
    """What values alone show of a stretch that bounds did not decide."""
    low, high = stretch[0].low, stretch[-1].high
    if (low, high) == (0, math.inf):
        if all(composition(family, rho) is not None for rho in np.logspace(-12, 12, 25)):
            roots.lines.append((low, high))
    elif signs[0] and signs[0] == -signs[1]:
        rho = _crossing(family, low, high)
        if not family.entries.over(rho * (1 - NARROWEST), rho * (1 + NARROWEST)).continuous.all():
            roots.jumps.append(rho)
        elif _is_resolved(family, rho):
            touches = len(stretch) > 1 and not Box(family, rho, rho).sign
            (roots.degenerate if touches else roots.simple).append(rho)
    elif signs[0] and signs[1] and len(stretch) > 1:
        # The sign was unclear inside, and the piece with no one slope is where the balance turns.
        turning = [piece for piece in stretch if piece.label is None] or stretch
        candidates = [inside(turning[0].low, turning[-1].high), *(piece.high for piece in stretch[:-1])]
        touching = (rho for rho in candidates if _is_resolved(family, rho) and not Box(family, rho, rho).sign)
        roots.degenerate += islice(touching, 1)


def _is_resolved(family: DensityMatrix, rho: float) -> bool:
    """Whether the sign of mu means something here. Far out, a wave swings faster than floats can follow."""
    near = family.entries.over(rho * (1 - NARROWEST), rho * (1 + NARROWEST))
    around = family.entries.along(rho * np.array([0.5, 0.9, 1.1, 2.0]))
    tight = (near.high - near.low).max() <= 1e-6 * np.nanmax(np.abs(around), initial=0.0)
    return bool(tight) and Box(family, rho, rho).metzler


def _crossing(family: DensityMatrix, low: float, high: float) -> float:
    pivot = best_pivot(family.at(inside(low, high)))

    def balance(rho: float) -> float:
        return float(np.nan_to_num(reduce_to(family.at(rho), pivot).balance, posinf=1e100, neginf=-1e100))

    return float(brentq(balance, low, high, xtol=1e-300, rtol=1e-15, maxiter=3000, disp=False))


def composition(family: DensityMatrix, rho: float, *, balanced: bool = False) -> Floats | None:
    """The share of each state in a steady state at this density; None if there is none.

    `balanced` says that the density is known to be steady, to within the user's tolerance.
    """
    matrix = family.at(rho)
    if not np.isfinite(matrix).all():
        return None
    if balanced:
        reduction = reduce_to(matrix, best_pivot(matrix))
        shares = reduction.right if math.isfinite(reduction.balance) else np.abs(dominant(matrix)[2])
        return np.asarray(shares / shares.sum())
    scaled = np.vstack([matrix / (np.abs(matrix).max() or 1.0), np.ones(len(matrix))])
    shares, misfit = nnls(scaled, np.eye(len(scaled))[-1])
    return np.asarray(shares) if misfit <= RELATIVE_TOLERANCE else None
