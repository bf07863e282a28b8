"""A niche by plain SciPy, to compare with."""

from fractions import Fraction
from itertools import product

import numpy as np
from scipy.linalg import expm


def niche(shape, sites):
    return {"shape": shape, "sites": sites, "packed": True}


def generator(shape, sites, b, d):
    """Of the size."""
    rates = np.zeros((sites + 1, sites + 1))
    for size in range(1, sites):
        pairs = 1 if shape == "ring" else size * (sites - size) / (sites - 1)
        rates[size, size - 1 : size + 2] = pairs * np.array([d, -b - d, b])
    return rates


def by_sites(shape, sites, b, d, times):
    return np.array([expm(generator(shape, sites, b, d) * max(time, 0))[1] for time in times])


def in_parts(sites, parts):
    """By size and by part: the chance of that score."""
    scores = np.zeros((sites + 1, parts + 1))
    scores[0, 0] = scores[-1, -1] = 1
    for size, part in product(range(1, sites), range(1, parts)):
        low, high = (
            max(Fraction(size - 1, sites - 1), Fraction(part - 1, parts - 1)),
            min(Fraction(size, sites - 1), Fraction(part, parts - 1)),
        )
        scores[size, part] = max(high - low, 0) * (sites - 1)
    return scores


def counted(chances, times, clones, generator=None):
    """Rows of surviving clones: drawn, or else in the proportions that are expected."""
    rows = []
    for time, own in zip(times, chances, strict=True):
        shares = own[1:] / own[1:].sum()
        counts = generator.multinomial(clones, shares) if generator else np.round(clones * shares)
        rows += [{"time": time, "size": size, "clones": int(n)} for size, n in enumerate(counts, 1)]
    return rows
