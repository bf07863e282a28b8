"""The clones of the crypt study, from a ring of single cells that shares nothing with the fit.

`python -m tests.gallery.simulated_crypt` writes them again.
"""

import csv

import numpy as np

from cellfate._installation import EXAMPLE_DATA

SITES, RATE, BIAS, DELAY = 5, 0.1, 0.5, 1.0
DAYS, CLONES = (4, 7, 10, 14, 21), 500


def eighths(generator, bias, days):
    """Of one labelled cell's clone; 0 if it is lost."""
    is_labelled = np.arange(SITES) == 0
    # Each cell tries each neighbour at the rate b, and succeeds with the chance b_i d_j / (2 b^2).
    for _ in range(generator.poisson(2 * RATE * SITES * (days - DELAY))):
        taker = generator.integers(SITES)
        loser = (taker + generator.choice([-1, 1])) % SITES
        if generator.random() < (1 + bias * is_labelled[taker]) * (1 - bias * is_labelled[loser]) / 2:
            is_labelled[loser] = is_labelled[taker]
    cells = is_labelled.sum()
    if cells in (0, SITES):
        return 8 * cells // SITES
    return 1 + int(7 * (cells - generator.random()) / (SITES - 1))


def write(path):
    generator, rows = np.random.default_rng(1), [("genotype", "day", "eighths", "clones")]
    for genotype, bias in (("wild type", 0), ("mutant", BIAS)):
        for days in DAYS:
            counts = np.zeros(9, dtype=int)
            while counts[1:].sum() < CLONES:
                counts[eighths(generator, bias, days)] += 1
            rows += [(genotype, days, size, counts[size]) for size in range(1, 9)]
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(EXAMPLE_DATA / "crypt-counts.csv")
