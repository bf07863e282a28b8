"""Proofs over all positive densities, by cutting them into ranges on which bounds decide."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from core.budget import checkpoint
from core.formulas.curves import Curves

Label = TypeVar("Label")
Span = tuple[float, float]

NARROWEST = 1e-13
FARTHEST = 1e150
# Keeps cuts away from round numbers, which is where the roots and kinks of written models lie.
_OFF_CENTRE = 1.0173


@dataclass(frozen=True)
class Piece(Generic[Label]):
    low: float
    high: float
    # None where the search could not decide.
    label: Label | None


def inside(low: float, high: float, centre: float = 1.0) -> float:
    """Where to cut a range. Cuts towards 0 and infinity square their distance from the centre."""
    if low == 0:
        return centre * _OFF_CENTRE if high == math.inf else high / min(max(4.0, centre / high), 1e50)
    return low * min(max(4.0, low / centre), 1e50) if high == math.inf else math.sqrt(low) * math.sqrt(high)


def cover(
    classify: Callable[[float, float], Label | None],
    *,
    budget: int,
    centre: float = 1.0,
    narrowest: float = NARROWEST,
    span: tuple[float, float] = (0.0, math.inf),
    enough: Callable[[], bool] = lambda: False,
) -> list[Piece[Label]]:
    """Cuts the span until `classify` labels each piece, or was called `budget` times. In rising order."""
    pieces: list[Piece[Label]] = []
    waiting = deque([span])
    while waiting and budget > 0 and not enough():
        budget -= 1
        checkpoint()
        low, high = waiting.popleft()
        label = classify(low, high)
        if label is not None or high <= low * (1 + narrowest) or low > FARTHEST or high < 1 / FARTHEST:
            pieces.append(Piece(low, high, label))
        else:
            cut = inside(low, high, centre)
            waiting += [(low, cut), (cut, high)]
    pieces += [Piece(low, high, None) for low, high in waiting]
    return sorted(pieces, key=lambda piece: piece.low)


def ran_out(pieces: list[Piece[Label]], budget: int) -> bool:
    """Whether `cover` used up its budget: cutting into n pieces takes 2n - 1 calls."""
    return 2 * len(pieces) > budget


def joined(pieces: Iterable[Piece[Label]]) -> list[tuple[float, float]]:
    """The ranges that the pieces make up."""
    ranges: list[tuple[float, float]] = []
    for piece in pieces:
        low = ranges.pop()[0] if ranges and ranges[-1][1] == piece.low else piece.low
        ranges.append((low, piece.high))
    return ranges


def describe_ranges(ranges: list[tuple[float, float]], variable: str = "rho") -> str:
    texts = []
    for low, high in ranges[:3]:
        if high == math.inf:
            texts.append(f"{variable} > {low:.6g}")
        elif low == 0:
            texts.append(f"{variable} < {high:.6g}")
        elif f"{low:.6g}" == f"{high:.6g}":
            texts.append(f"{variable} near {low:.6g}")
        else:
            texts.append(f"{low:.6g} < {variable} < {high:.6g}")
    return " and ".join(texts) + (", and elsewhere" if len(ranges) > 3 else "")


@dataclass(frozen=True)
class SignProof:
    """With neither a proof nor a counterexample, the sign held at every density that was tried."""

    proved: bool
    # A density, and the index of the function that has the wrong sign there.
    counterexample: tuple[float, int] | None = None


def prove_positive(
    curves: Curves, *, strictly: bool, budget: int, centre: float = 1.0, start: float = 0.0
) -> SignProof:
    """Whether every function is positive (or, not strictly, never negative) for all rho > start."""
    counterexamples: list[tuple[float, int]] = []

    def classify(low: float, high: float) -> bool | None:
        bounds = curves.over(low, high)
        if (bounds.positive if strictly else bounds.low >= 0).all():
            return True
        rho = inside(low, high, centre) / (_OFF_CENTRE if (low, high) == (0, math.inf) else 1)
        point = curves.over(rho, rho)
        wrong = point.high <= 0 if strictly else point.negative
        if wrong.any():
            counterexamples.append((rho, int(np.argmax(wrong))))
        return None

    pieces = cover(
        classify, budget=budget, centre=centre, span=(start, math.inf), enough=lambda: bool(counterexamples)
    )
    return SignProof(all(piece.label for piece in pieces), next(iter(counterexamples), None))
