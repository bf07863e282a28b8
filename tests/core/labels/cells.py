"""Cells simulated one by one, with their divisions counted. It shares no code with `core.labels`."""

import numpy as np


def chase(generator, events, cells, times):
    """Each cell's (state, divisions, label) at each time, by generations.

    `events` is {state: (stages, rate, [(chance, daughters)])}: the wait is a gamma variate of mean 1/rate.
    `cells` is {state: count}. They begin at a random stage, as in a balanced tissue.
    """
    seen = {time: [] for time in times}
    waiting = [
        (
            state,
            np.zeros(count),
            np.zeros(count),
            np.ones(count),
            generator.integers(1, events[state][0] + 1, count),
        )
        for state, count in cells.items()
    ]
    while waiting:
        born = {state: [] for state in events}
        for state, births, divisions, label, left in waiting:
            stages, rate, fates = events[state]
            ends = births + generator.gamma(
                stages if left is None else left, 1 / (stages * rate), len(births)
            )
            for time in times:
                alive = (births <= time) & (time < ends)
                seen[time].append((state, divisions[alive], label[alive]))
            chosen = generator.choice(len(fates), len(births), p=[chance for chance, _ in fates])
            for index, (_, daughters) in enumerate(fates):
                own = (chosen == index) & (ends <= max(times))
                for daughter in daughters if own.any() else ():
                    born[daughter].append(
                        [ends[own], divisions[own] + (len(daughters) > 1), label[own] / len(daughters)]
                    )
        waiting = [(state, *np.hstack(parts), None) for state, parts in born.items() if parts]
    return {
        time: {
            state: np.hstack([np.empty((2, 0)), *([k, label] for own, k, label in parts if own == state)])
            for state in events
        }
        for time, parts in seen.items()
    }


def timed_progenitor(division, r, gamma, stages):
    fates = [(r, "AA"), (1 - 2 * r, "AB"), (r, "BB")]
    return {"A": (stages, division, fates), "B": (1, gamma, [(1, "")])}


def crowded(generator, volume, times, cull_at):
    """S divides at 2/(1 + S/volume) and becomes D at 1, D dies at 2, and D also flows in at volume/2.

    Half of S has the label. At `cull_at` each S survives with the chance 0.2, and volume/10 are grafted.
    Gives each cell's divisions by time and state, with -1 for a cell that has no label.
    """
    cells = {"S": [0, -1] * (volume // 2), "D": [-1] * (3 * volume // 4)}
    now, seen = 0.0, {}
    for stop in sorted([*times, cull_at]):
        while True:
            stem, mature = cells["S"], cells["D"]
            rates = 2 * len(stem) / (1 + len(stem) / volume), len(stem), 2 * len(mature), volume / 2
            if (now := now + generator.expovariate(sum(rates))) > stop:
                break
            (event,) = generator.choices(range(4), rates)
            if event == 3:
                mature.append(-1)
                continue
            own = mature if event == 2 else stem
            place = generator.randrange(len(own))
            own[place], own[-1] = own[-1], own[place]
            cell = own.pop()
            if event == 0:
                stem += [cell + (cell >= 0)] * 2
            elif event == 1:
                mature.append(cell)
        now = stop
        if stop == cull_at:
            cells["S"] = [cell for cell in cells["S"] if generator.random() < 0.2] + [-1] * (volume // 10)
        else:
            seen[stop] = {state: np.array(own) for state, own in cells.items()}
    return seen
