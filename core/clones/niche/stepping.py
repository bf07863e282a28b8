"""A long chain, stepped through time with an L-stable Padé approximant of exp(hQ). Arrays are dual.

A step is a few tridiagonal solves over the sizes that the clone can have reached, however stiff the chain
is. Step doubling holds the error of each chance small relative to that chance.
"""

from collections.abc import Iterator
from functools import cache
from math import comb, perm

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs
from scipy.special import gammaln

from core.arrays import Floats
from core.budget import checkpoint
from core.clones.niche.chain import Chain
from core.clones.niche.uniformisation import uniformised
from core.errors import ComputationFailed, LimitExceeded

# Up to here, uniformisation is faster.
SHORT = 64
MOST_REACHED = 100_000
_DEGREE = 12
# On a whole step. The two half steps that are kept are far better.
_TOLERANCE = 1e-6
_MOST_REFUSALS = 60
_TIMES_AT_ONCE = 256


def distributions(chain: Chain, rates: Floats, times: Floats, least: float) -> Iterator[Floats]:
    """For a few of the rising times at once: by time, and by size as far as any has a chance.

    `rates` are b and d. A chance below `least` may be lost.
    """
    contacts, floor = chain.contacts(SHORT), 1e-5 * least
    now = _time_to_pass(contacts, rates[0, 0], floor) if chain.sites > SHORT else np.inf
    early = times[times <= now]
    for first in range(0, len(early), _TIMES_AT_ONCE):
        chances = uniformised(contacts, rates, early[first : first + _TIMES_AT_ONCE])
        yield chances if chain.sites <= SHORT else chances[..., :-1]
    if len(early) == len(times):
        return
    chances, step = uniformised(contacts, rates, np.array([now]))[:, 0], now / 8
    for time in times[len(early) :]:
        while now < time and chances[0, 1 : chain.sites].max() > floor:
            chances, taken, step = _advance(chain, rates, chances, min(step, time - now), step, floor)
            now = time if taken == time - now else now + taken
        yield chances[:, None]


def _time_to_pass(contacts: Floats, gain: float, chance: float) -> float:
    """Until then the last size is reached with less than this chance, even by a clone that never shrinks."""
    if not gain:
        return np.inf
    steps = len(contacts) - 2
    return float(np.exp((np.log(chance) + gammaln(steps + 1) - np.log(contacts[1:-1]).sum()) / steps)) / gain


def _advance(
    chain: Chain, rates: Floats, chances: Floats, span: float, proposed: float, floor: float
) -> tuple[Floats, float, float]:
    """One step of at most `span`: the chances after it, its length, and the length to try next."""
    reached = int(np.flatnonzero(chances[0] > 1e-10 * floor)[-1])
    if reached > MOST_REACHED:
        raise LimitExceeded(
            f"By these times the clone can have more than {MOST_REACHED:,} sites, which is the most that are "
            "followed. Ask for earlier times, or simulate it with the `space` job."
        )
    contacts = chain.contacts(reached + reached // 4 + 16)
    start = np.zeros((len(rates), len(contacts)))
    start[:, : reached + 1] = chances[:, : reached + 1]
    for _ in range(_MOST_REFUSALS):
        checkpoint()
        whole = _Step(contacts, rates[:1] * span)(start[:1])[0]
        half = _Step(contacts, rates * (span / 2))
        end = half(half(start))
        error = (np.abs(end[0] - whole) / (np.abs(end[0]) + floor)).max() / _TOLERANCE
        if len(contacts) <= chain.sites:
            error = max(error, abs(end[0, -1]) / (_TOLERANCE * floor))
        factor = float(np.clip(0.9 * max(error, 1e-30) ** (-1 / (2 * _DEGREE - 1)), 0.2, 2.0))
        if error <= 1:
            end[np.abs(end) < 1e-300] = 0.0
            return end, span, span * factor if factor < 1 else max(span * factor, proposed)
        span = proposed = span * factor
    raise ComputationFailed("The chances of the clone's sizes could not be followed to these times.")


@cache
def _factors() -> list[tuple[complex, complex]]:
    """The approximant of exp(z) is the product of 1 - 2 Re w + 2 Re(w x/(x - z)), over these (x, w)."""

    def roots(own: int, sign: int) -> list[complex]:
        terms = [sign**k * comb(own, k) / perm(2 * _DEGREE - 2, k) for k in range(own + 1)]
        return sorted((root for root in np.roots(terms[::-1]) if root.imag > 0), key=lambda root: root.imag)

    zeros = [*roots(_DEGREE - 2, 1), complex(np.inf)]
    return [
        (x, (1 - x / zero) * (1 - x / zero.conjugate()) / (1 - x / x.conjugate()))
        for x, zero in zip(roots(_DEGREE, -1), zeros, strict=True)
    ]


class _Step:
    """`rates` are b and d, times its length."""

    def __init__(self, contacts: Floats, rates: Floats) -> None:
        self._gains, self._losses = rates.T[:, :, None] * contacts
        up, down = self._gains[0], self._losses[0]
        self._solvers = [zgttrf(-up[:-1], x + up + down, -down[1:])[:5] for x, _ in _factors()]

    def __call__(self, chances: Floats) -> Floats:
        for (pole, weight), solver in zip(_factors(), self._solvers, strict=True):
            solved = chances.astype(np.complex128)
            solved[0] = zgttrs(*solver, solved[0])[0]
            if len(chances) > 1:
                flows = (self._gains[1:] * solved[0])[:, :-1] - (self._losses[1:] * solved[0])[:, 1:]
                solved[1:, :-1] -= flows
                solved[1:, 1:] += flows
                solved[1:] = zgttrs(*solver, solved[1:].T)[0].T
            chances = (1 - 2 * weight.real) * chances + 2 * (weight * pole * solved).real
        return chances
