"""What a time course comes to, in small tables: nadirs, recoveries, and the chance of a loss."""

from collections.abc import Iterator
from typing import Any

from cellfate._words import Digest, moment, timed
from schemas.gillespie import GillespieResult
from schemas.ode import OdeResult
from service.views.by_time import counts_by_time, densities_by_time


def ode_digests(result: OdeResult) -> Iterator[Digest]:
    units, rows = result.provenance.units, []
    for name, values in result.densities.items():
        own = result.extremes.get(name)
        extremes = [own.least, own.least_at, own.greatest, own.greatest_at] if own else []
        rows.append([name, values[0], values[-1], *extremes])
    at = timed("at time", result.provenance.units)
    columns = ["state", *(f"at {moment(result.times[place], units)}" for place in (0, -1))]
    title = f"Densities in {units.density}" if units and units.density else "Densities"
    yield Digest(title, columns + (["nadir", at, "peak", at] if result.extremes else []), rows)

    steps: Any = result.provenance.options.get("interventions", [])
    fired: dict[int, list[float]] = {index: [] for index, step in enumerate(steps) if step.get("when")}
    for firing in result.fired:
        fired[firing.intervention].append(firing.time)
    if fired:
        yield Digest(
            "Triggers",
            [
                "when",
                "times fired",
                timed("first", result.provenance.units),
                timed("last", result.provenance.units),
            ],
            [
                [steps[i]["when"], len(own), min(own, default=None), max(own, default=None)]
                for i, own in fired.items()
            ],
        )
    yield densities_by_time(result)


def ensemble_digests(result: GillespieResult) -> Iterator[Digest]:
    rows = []
    for name, means in result.mean.items():
        known = [(mean, time) for mean, time in zip(means, result.times, strict=True) if mean is not None]
        lost = [result.lost[name][-1]] if result.lost else []
        rows.append([name, means[-1], result.sd[name][-1], *lost, *min(known, default=(None, None))])
    end = moment(result.times[-1], result.provenance.units)
    yield Digest(
        f"Counts at {end}, and their lowest mean at an output time",
        [
            "state",
            "mean",
            "sd",
            *(["share of runs with none"] if result.lost else []),
            "lowest mean",
            timed("at time", result.provenance.units),
        ],
        rows,
    )
    if result.fired:
        yield Digest(
            "Triggers",
            ["when", "share of runs", timed("mean first time", result.provenance.units), "mean times fired"],
            [
                [own.when, own.share, own.first_time.mean if own.first_time else None, own.mean_firings]
                for own in result.fired
            ],
        )
    yield counts_by_time(result)
