"""The blood study's equations for SciPy, and its counts. They share nothing with the product.

`python -m tests.gallery.simulated_blood` writes the counts again.
"""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from cellfate._installation import EXAMPLE_DATA

KILL_STEM, KILL_PROGENITOR, NOISE = 0.6, 1.5, 0.04


def course(every, end, kills=(KILL_STEM, KILL_PROGENITOR)):
    """S, P and N as a function of days, under six cycles of two days from day 7."""

    def velocity(_, cells, drug):
        s, p, n = cells
        return [
            s * (0.3 / (1 + s / 15) - 0.1 - drug * kills[0]),
            2 * s / (1 + (n / 1000) ** 2) - p * (0.2 + drug * kills[1]),
            2 * p - 0.3 * n,
        ]

    switches = (7 + every * cycle + day for cycle in range(6) for day in (0, 2))
    edges, cells, pieces = [0, *(time for time in switches if time < end), end], [30, 150, 1000], []
    for index, span in enumerate(pairwise(edges)):
        solved = solve_ivp(velocity, span, cells, "DOP853", args=[index % 2], rtol=1e-9, dense_output=True)
        cells, pieces = solved.y[:, -1], [*pieces, solved.sol]

    def at(days):
        places = np.searchsorted(edges[1:-1], days)
        return np.hstack([pieces[place](days[places == place]) for place in np.unique(places)])

    return at


def write(path):
    days = np.arange(1, 49, 2)
    counts = course(21, 49)(days)[2] * np.random.default_rng(1).lognormal(0, NOISE, len(days))
    path.write_text("Time (days),N\n" + "".join(f"{a},{b:.0f}\n" for a, b in zip(days, counts, strict=True)))


if __name__ == "__main__":
    write(EXAMPLE_DATA / "blood-counts.csv")
