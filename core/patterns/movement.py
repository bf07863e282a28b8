"""The factor on movement above which no wave grows.

Growth need not fall as movement rises: where a signal outruns the cells, a wave grows only within a window
of dampings (Turing). So each wave is followed down from a damping that outweighs every rate.
"""

import math

import numpy as np
import scipy

from core.arrays import Floats, Ints
from core.patterns.dispersion import Dispersion
from core.patterns.search import solve
from core.patterns.waves import Waves

# The speeds that are tried, as multiples of the fastest rate.
_SLOWEST, _FASTEST = 1e-11, 1e5
_PER_DECADE = 5
_JUST_ABOVE = 1 + 1e-9
_FEWEST_FOLLOWED, _MOST_FOLLOWED = 8, 300


def least_movement(dispersion: Dispersion, waves: Waves, fastest: Ints) -> float:
    """Infinite if there is no such factor. `fastest` are those at the present movement. Something moves."""
    grid = _dampings_to_try(dispersion)
    high = grid[-1]
    count = min(max(dispersion.affordable // (4 * len(grid)), _FEWEST_FOLLOWED), _MOST_FOLLOWED)
    followed, factor = np.append(fastest, _spread_of_gains(waves, count)), 0.0
    at_high = dispersion.leading(waves.gains[followed], np.full(len(followed), high)).real
    if dispersion.spectrum(waves.gains[followed[at_high.argmax()]], high).stability != "stable":
        return math.inf
    for wave in followed.tolist():
        factor = _raised(factor, dispersion, waves, wave, grid)
    # The waves that were passed over: the fastest at this factor may need a higher one.
    while len(waves) > count and factor < math.inf:
        [wave] = solve(dispersion, waves, factor * _JUST_ABOVE).fastest()
        before, factor = factor, _raised(factor, dispersion, waves, wave, grid)
        if factor <= before * _JUST_ABOVE:
            break
    return factor


def _dampings_to_try(dispersion: Dispersion) -> Floats:
    moves, scale = dispersion.moves, dispersion.fastest_rate or 1.0
    low = _SLOWEST * scale / moves.max()
    # If everything moves, nothing grows once the slowest outruns every rate (Gershgorin).
    high = (2 if moves.all() else _FASTEST) * scale / moves[moves > 0].min()
    # If it all moves alike, movement only shifts the eigenvalues, and there is no window to miss.
    count = round(_PER_DECADE * (math.log10(high) - math.log10(low))) if np.ptp(moves) else 2
    return np.geomspace(low, high, count)


def _spread_of_gains(waves: Waves, count: int) -> Ints:
    """Of waves with the same gain, the least damped needs the most movement. The longest stands for it."""
    if len(waves) <= count:
        return np.arange(len(waves))
    classes = (count / 2 * (waves.gains + 1)).astype(np.int16)
    longest = np.unique(classes, return_index=True)[1]
    return np.append(longest, [waves.gains.argmin(), np.abs(waves.gains).argmin(), waves.dampings.argmin()])


def _raised(factor: float, dispersion: Dispersion, waves: Waves, wave: int, grid: Floats) -> float:
    """The factor, or the higher one that this wave needs."""
    gain, own = waves.gains[wave], waves.dampings[wave]
    start = max(factor * own, grid[0])
    # One point below the start, so that a peak just above it is seen to be one.
    dampings = np.concatenate([[start * grid[0] / grid[1], start], grid[grid > start]])

    def growth(damping: float) -> float:
        return float(dispersion.leading(np.array([gain]), np.array([damping]))[0].real)

    rates = dispersion.leading(np.full(len(dampings), gain), dampings).real
    if rates[-1] > 0:
        return math.inf
    for index in range(len(dampings) - 2, 0, -1):
        growing, (before, here, after) = dampings[index], rates[index - 1 : index + 2]
        # A narrow window may lie between two points.
        if here <= 0 and here >= max(before, after) and 2 * here > min(before, after):
            bounds = dampings[index - 1], dampings[index + 1]
            peak = scipy.optimize.minimize_scalar(
                lambda damping: -growth(damping), bounds=bounds, options={"xatol": 1e-9 * growing}
            )
            growing, here = peak.x, -peak.fun
        if here > 0:
            edge = scipy.optimize.brentq(growth, growing, dampings[index + 1], xtol=1e-300, rtol=1e-13)
            return max(factor, float(edge / own))
    return factor
