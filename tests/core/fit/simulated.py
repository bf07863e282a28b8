"""Simulated measurements, from code that shares nothing with the fit.

`python -m tests.core.fit.simulated` writes the example data again.
"""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from tests.core.labels.cells import chase, timed_progenitor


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


def _write_label_examples(folder):
    """Of the same tissue as the clones."""
    generator, events = np.random.default_rng(2), timed_progenitor(2.9, 0.1, 5.0, 1)

    def mice(days, start, series):
        for number, day in enumerate(np.repeat(days, 3).tolist(), start=1):
            yield day, f"{series}{number}", chase(generator, events, start, [day / 7])[day / 7]

    def sampled(seen, count):
        return generator.permutation(np.hstack(list(seen.values()))[0])[:count]

    tissue, tables = {"A": 5000, "B": 2900}, {}
    tables["intensities"] = ["day,mouse,intensity"]
    for day, mouse, seen in mice([0, 4, 7, 12], tissue, "g"):
        logs = generator.normal(generator.normal(12, 0.2) - sampled(seen, 150), 0.3)
        tables["intensities"] += [f"{day},{mouse},{2**own:.4g}" for own in logs]
    tables["divisions"] = ["day,mouse,divisions,cells"]
    for day, mouse, seen in mice([2, 4, 7], tissue, "d"):
        counts = sorted(Counter(np.minimum(sampled(seen, 300), 6).tolist()).items())
        tables["divisions"] += [f"{day},{mouse},{own:g}{'+' if own == 6 else ''},{n}" for own, n in counts]
    tables["fate-map"] = ["day,A,B"]
    for day, _, seen in mice([0.5, 1, 2, 4, 7], {"A": 1500}, "f"):
        shares = [generator.binomial(2000, seen[state].shape[1] / tissue[state]) / 2000 for state in "AB"]
        tables["fate-map"].append(f"{day:g},{shares[0]:g},{shares[1]:g}")
    for name, lines in tables.items():
        (folder / f"example-{name}.csv").write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    for write in (_write_examples, _write_label_examples):
        write(Path(__file__).parents[3] / "service" / "examples" / "data")
