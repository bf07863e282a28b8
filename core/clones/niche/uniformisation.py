"""A short chain at any time, by uniformisation with scaling and squaring.

exp(Qt) is the Poisson mixture of the powers of the stochastic matrix I + Q/rate. No term is negative, so
nothing cancels, and each chance is precise relative to itself. Arrays are dual.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from core.arrays import Floats

# The mean number of jumps in the span that is squared.
_SPAN = 16.0
# After so many jumps, a chain of a few hundred sizes has ended as surely as a float can say.
_MOST_JUMPS = 2.0**40


def uniformised(contacts: Floats, rates: Floats, times: Floats) -> Floats:
    """By time and size, for a clone that starts at 1. `rates` are b and d."""
    sizes = np.arange(len(contacts))
    rate = max(rates[0].sum() * contacts.max(), 1 / max(times.max(), 1e-300))
    gains, losses = (rates / rate).T[:, :, None] * contacts
    jump = np.zeros((len(rates), len(sizes), len(sizes)))
    jump[:, sizes[:-1], sizes[1:]], jump[:, sizes[1:], sizes[:-1]] = gains[:, :-1], losses[:, 1:]
    jump[:, sizes, sizes] = -gains - losses
    jump[0, sizes, sizes] = np.maximum(1 + jump[0, sizes, sizes], 0.0)

    spans, rests = np.divmod(np.minimum(times, _MOST_JUMPS / rate) * rate, _SPAN)
    first = np.zeros((len(rates), 1, len(sizes)))
    first[0, 0, 1] = 1.0
    chances = _mixed(first, jump, rests)
    if spans.any():
        across, left = _exponential(jump), spans.astype(np.int64)
        while True:
            is_odd = left % 2 == 1
            chances[:, is_odd] = _product(chances[:, is_odd], across)
            if not (left := left // 2).any():
                break
            across = _product(across, across)
    return chances


def _product(left: Floats, right: Floats) -> Floats:
    """Of dual matrices."""
    result: Floats = left @ right[0]
    result[1:] += left[0] @ right[1:]
    return result


def _poisson(means: Floats, terms: int) -> Floats:
    counts = np.arange(terms)
    return np.asarray(np.exp(xlogy(counts, means[:, None]) - means[:, None] - gammaln(counts + 1)))


def _mixed(first: Floats, jump: Floats, means: Floats) -> Floats:
    """The row `first` after each of these mean numbers of jumps. The farthest size needs terms of its own."""
    terms, rows = jump.shape[1] + 16 + 3 * means.max(), first
    while True:
        rows = np.concatenate([rows, _product(rows, jump)], axis=1)
        if rows.shape[1] >= terms:
            return _poisson(means, rows.shape[1]) @ rows
        jump = _product(jump, jump)


def _exponential(jump: Floats) -> Floats:
    """Over `_SPAN`. It is squared up from a span so short that no path has many of its jumps in one."""
    count, terms = jump.shape[1], 14
    squarings = int(np.ceil(np.log2(4 * (count + _SPAN))))
    across = np.zeros_like(jump)
    for weight in _poisson(np.array([_SPAN / 2**squarings]), terms)[0, ::-1]:
        across = _product(across, jump)
        across[0] += weight * np.eye(count)
    # Squaring would blow up the rounding of these.
    across[0, 0, 0] = across[0, -1, -1] = 1.0
    for _ in range(squarings):
        across = _product(across, across)
    return across
