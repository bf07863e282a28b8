"""Simulated measurements, from code that shares nothing with the fit.

`python -m tests.core.fit.simulated` writes the example data again.
"""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp


def clone_sizes(generator, events, time, clones):
    """Gillespie's method, from one cell in the first of two states. An event is (state, change, rate)."""
    sources, changes, rates = map(np.array, zip(*events, strict=True))
    cells, clocks, going = np.tile([1, 0], (clones, 1)), np.zeros(clones), np.arange(clones)
    while len(going):
        odds = np.cumsum(cells[going][:, sources] * rates, axis=1)
        clocks[going] += generator.exponential(size=len(going)) / odds[:, -1]
        is_in_time = clocks[going] < time
        going, odds = going[is_in_time], odds[is_in_time]
        cells[going] += changes[(odds < generator.random((len(going), 1)) * odds[:, -1:]).sum(axis=1)]
        going = going[cells[going].any(axis=1)]
    return cells.sum(axis=1)


def single_progenitor(division, r, gamma):
    fates = [((1, 0), r), ((0, 1), 1 - 2 * r), ((-1, 2), r)]
    return [*((0, change, share * division) for change, share in fates), (1, (0, -1), gamma)]


def counts(generator, events, times, clones, min_size=1, **fields):
    return [
        {"time": time, "size": size, "clones": count, **fields}
        for time in times
        for size, count in sorted(Counter(clone_sizes(generator, events, time, clones).tolist()).items())
        if size >= min_size
    ]


def course(velocity, start, times):
    """By time and state."""
    return solve_ivp(
        lambda _, x: velocity(*x), (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-12
    ).y.T


def _write_examples(folder):
    from openpyxl import Workbook

    generator, book = np.random.default_rng(1), Workbook()
    book.remove(book.active)
    for number, (days, labelled) in enumerate({10: 150, 30: 200, 84: 400, 180: 700}.items()):
        events, sheet = single_progenitor(2.9, 0.1, 5.0), book.create_sheet(f"{days} days")
        mice = [clone_sizes(generator, events, days / 7, labelled) for _ in range(3)]
        sheet.append([f"Simulated clones, {days} days after labelling"])
        sheet.append(["Mouse ID", *(f"m{3 * number + mouse}" for mouse in (1, 2, 3))])
        sheet.append(["Clone size"])
        largest = max(sizes.max() for sizes in mice)
        for label, low, high in [
            *((n, n, n) for n in range(1, 17)),
            ("17 - 32", 17, 32),
            ("33+", 33, largest),
        ]:
            if low <= largest:
                sheet.append([label, *(int(((low <= own) & (own <= high)).sum()) or None for own in mice)])
    book.save(folder / "clones.xlsx")


if __name__ == "__main__":
    _write_examples(Path(__file__).parents[3] / "service" / "examples" / "data")
