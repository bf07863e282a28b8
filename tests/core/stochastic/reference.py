"""Two answers that share no code with the engine: the master equation, and Gillespie's direct method."""

import math
from collections import Counter
from functools import cache

import numpy as np
from scipy import sparse, stats
from scipy.integrate import solve_ivp

_FUNCTIONS = {
    **vars(math),
    "choose": lambda test, a, b: a if test else b,
    "hill_up": lambda x, half, n: x**n / (half**n + x**n),
    "hill_down": lambda x, half, n: half**n / (half**n + x**n),
}


def events_of(model, volume):
    """`events(counts, t)` lists (rate, next counts). `rho` is all cells, so the model has one cell type."""
    states = model["states"]
    processes = [
        (
            None if process["from"] is None else states.index(process["from"]),
            [process["to"].count(state) - (state == process["from"]) for state in states],
            compile(str(process["rate"]).replace("^", "**").replace("if(", "choose("), "rate", "eval"),
        )
        for process in model["processes"]
    ]

    def events(counts, t=0.0):
        names = {state: cells / volume for state, cells in zip(states, counts, strict=True)}
        names |= {**model.get("parameters", {}), "rho": sum(counts) / volume, "t": t}
        return [
            (eval(rate, _FUNCTIONS, names) * cells, tuple(map(sum, zip(counts, change, strict=True))))
            for source, change, rate in processes
            if (cells := volume if source is None else counts[source])
        ]

    return events


def direct_method(events, counts, end, generator):
    time = 0.0
    while True:
        possible = events(counts)
        rates = [rate for rate, _ in possible]
        time += generator.expovariate(sum(rates)) if any(rates) else math.inf
        if time > end:
            return counts
        ((_, counts),) = generator.choices(possible, rates)


def master_equation(events, start, times, most, wave=None):
    """For each time, {counts: probability}, leaving out what passes `most` cells in all.

    With `wave`, the rates are a + b * wave(t), and wave(0) = 0 and wave(1) = 1.
    """
    found, index, events = [start], {start: 0}, cache(events)
    for counts in found:
        for rate, after in events(counts, 0.0) + events(counts, 1.0):
            if rate > 0 and after not in index and sum(after) <= most:
                index[after] = len(found)
                found.append(after)

    def generator(t):
        entries = [
            (value, index[row], index[counts])
            for counts in found
            for rate, after in events(counts, t)
            for value, row in ((-rate, counts), (rate, after))
            if row in index
        ]
        values, rows, columns = zip(*entries, strict=True)
        return sparse.csr_array((values, (rows, columns)), shape=(len(found), len(found)), dtype=float)

    first, still = np.eye(1, len(found))[0], generator(0.0)
    if wave is None:
        rows = _by_uniformisation(still, first, times)
    else:
        moving = generator(1.0) - still
        rows = solve_ivp(
            lambda t, p: still @ p + wave(t) * (moving @ p),
            (0, times[-1]),
            first,
            t_eval=times,
            rtol=1e-8,
            atol=1e-12,
            max_step=0.01,
        ).y.T
    assert rows[-1].sum() > 1 - 1e-6, "The master equation was cut off too low."
    return [dict(zip(found, row, strict=True)) for row in rows]


def _by_uniformisation(generator, first, times):
    """With jumps at one fixed pace, some of which change nothing, their number by each time is Poisson."""
    pace = max(-generator.diagonal().min(), 1.0)
    jump, most = sparse.eye_array(len(first), format="csr") + generator / pace, pace * max(times)
    jumps = np.arange(int(most + 10 * math.sqrt(most)) + 30)
    rows, law = np.zeros((len(times), len(first))), first
    for weights in stats.poisson.pmf(jumps[:, None], pace * np.array(times)):
        rows += weights[:, None] * law
        law = jump @ law
    return rows


def goodness_of_fit(samples, probabilities):
    """The p-value of a chi-squared test, with neighbouring outcomes pooled into about 50 classes."""
    seen = Counter(samples)
    size = seen.total()
    assert all(probabilities.get(outcome, 0) > 1e-11 for outcome in seen), "An impossible outcome occurred."
    classes = [[0, 0.0]]
    for outcome in sorted(probabilities):
        if classes[-1][1] >= size / 50:
            classes.append([0, 0.0])
        classes[-1][0] += seen[outcome]
        classes[-1][1] += size * probabilities[outcome]
    if classes[-1][1] < 10:
        classes[-2:] = [np.sum(classes[-2:], axis=0)]
    observed, expected = np.array(classes).T
    return stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(classes) - 1)
