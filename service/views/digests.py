"""What a verdict and a fit come to, in small tables for a notebook or a terminal.

The commands give these the client's records, which have the same fields, and so need not load the schemas.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from cellfate._words import Cell, Digest, listed, span, timed

if TYPE_CHECKING:
    from schemas.conditions import (
        CellTypeConditions,
        Check,
        ConditionsResult,
        GainRange,
        SteadyStateConditions,
    )
    from schemas.fit import Estimate, FitResult, Prediction
    from schemas.steady_states import SteadyStatesResult

# The others are sufficient conditions, whose failure shows nothing.
_DECIDING = ("decreasing_growth", "necessary", "routh_hurwitz")
_MOST_TIMES = 6


def checks_in(part: object) -> dict[str, Check]:
    return {name: value for name, value in (vars(part) if part else {}).items() if hasattr(value, "holds")}


def verdict_digests(result: ConditionsResult) -> list[Digest]:
    conditions = (
        own._replace(rows=[(_in_words(str(name)), *rest) for name, *rest in own.rows])
        for own in conditions_digests(result)
    )
    return [*outcomes_digests(result), *(list(feedback_digests(result)) or conditions)]


def _in_words(condition: str) -> str:
    return "Routh-Hurwitz" if condition == "routh_hurwitz" else condition.replace("_", " ")


def shown_interval(estimate: Estimate) -> tuple[float | None, float | None]:
    """That between animals, where they differ."""
    return (estimate.interval_between_animals if estimate.animals_differ else None) or estimate.interval


def interval_ends(estimate: Estimate, digits: int) -> list[str]:
    ends = zip(estimate.interval, estimate.ends or ("open", "open"), strict=True)
    return [word if value is None else f"{value:.{digits}g}" for value, word in ends]


def estimates_digests(result: FitResult) -> Iterator[Digest]:
    rows = [
        (
            name,
            f"{estimate.value:.5g}{' (at its bound)' if estimate.at_bound else ''}",
            span(
                shown_interval(estimate),
                estimate.ends_between_animals if estimate.animals_differ else estimate.ends,
            )
            + (", between animals" if estimate.animals_differ else ""),
        )
        for name, estimate in result.estimates.items()
    ]
    yield Digest("", ("parameter", "estimate", "95% interval"), rows)
    yield from (_prediction_digest(own, timed("time", result.provenance.units)) for own in result.predictions)


def _prediction_digest(prediction: Prediction, time: str) -> Digest:
    """Of many times, a few that end with the last."""
    count, rows = len(prediction.times), []
    for name, band in prediction.quantities.items():
        for at in reversed(range(count - 1, -1, -math.ceil(count / _MOST_TIMES))):
            ends = span((band.low[at], band.high[at]), band.ends[at])
            shown = ("-", "") if (value := band.value[at]) is None else (f"{value:.5g}", ends)
            rows.append((name, f"{prediction.times[at]:g}", *shown))
    return Digest(prediction.name, ("quantity", time, "predicted", "95% band"), rows)


def outcomes_digests(result: ConditionsResult) -> Iterator[Digest]:
    rows = [
        (
            outcome.kind.replace("_", " ")
            + ("" if outcome.steady_state is None else f" at steady state {outcome.steady_state}"),
            listed(f"{name} = {value:.4g}" for name, value in outcome.start.items()),
        )
        for outcome in result.outcomes
    ]
    if len(rows) > 1:
        yield Digest("The end depends on the start", ("it", "from"), rows)


def steady_states_digests(result: SteadyStatesResult) -> Iterator[Digest]:
    rows = [
        (
            index,
            steady.stability if steady.isolated else f"{steady.stability}, on a line",
            steady.leading_eigenvalue,
            steady.total,
            listed(f"{name} = {value:.6g}" for name, value in steady.densities.items() if value)
            or "no cells",
        )
        for index, steady in enumerate(result.steady_states)
    ]
    yield Digest("", ("index", "stability", "leading eigenvalue", "total", "densities"), rows)


def feedback_digests(result: ConditionsResult, *, everything: bool = False) -> Iterator[Digest]:
    """At the stable steady states, or at all if none is."""
    stable = [entry for entry in result.regulation if entry.stability == "stable"]
    for entry in stable if stable and not everything else result.regulation:
        rows: list[Sequence[Cell]] = [
            (link.process, listed(link.responds_to), link.essential, _gains(link.unstable_gains))
            for link in entry.links
        ]
        if rows:
            yield Digest(
                f"Feedback at steady state {entry.steady_state} ({entry.stability})",
                ("process", "responds to", "essential", "unstable at gains"),
                [*rows, ("all together", "", "", _gains(entry.unstable_gains))],
            )


def _gains(ranges: Sequence[GainRange] | None) -> str:
    if ranges is None:
        return "-"
    texts = (
        f"above {one.low:.4g}" if one.high is None else f"{one.low:.4g} to {one.high:.4g}" for one in ranges
    )
    return ", ".join(texts) or "none"


def conditions_digests(result: ConditionsResult, *, everything: bool = False) -> Iterator[Digest]:
    """By default only the rules that are broken, and what decides for the types that renew themselves."""

    def table(title: str, part: object) -> Digest:
        rows = [
            (
                name,
                check.holds,
                check.basis,
                check.detail,
            )
            for name, check in checks_in(part).items()
            if everything or (check.holds is False if part is result.lineage_rules else name in _DECIDING)
        ]
        return Digest(title, ("condition", "holds", "basis", "finding"), rows)

    if (rules := table("Lineage", result.lineage_rules)).rows:
        yield rules
    for kind in result.cell_types:
        title = f"Cell type {', '.join(kind.states)}"
        placed = f"{title} (apex)" if kind.apex else title
        shown = [steady for steady in kind.steady_states if everything or _decides(result, kind, steady)]
        if everything and not kind.applicable:
            yield Digest(placed, ("no condition applies",), [(kind.reason,)])
        elif kind.applicable and (everything or shown or (kind.apex and not kind.steady_states)):
            yield table(placed, kind.dynamic)
        for steady in shown:
            heading = f"{title} at rho = {steady.rho:.8g}: {steady.stability}"
            if steady.leading_eigenvalue is not None:
                heading += f", leading eigenvalue {steady.leading_eigenvalue:.6g}"
            yield table(heading, steady)


def _decides(result: ConditionsResult, kind: CellTypeConditions, steady: SteadyStateConditions) -> bool:
    """A type that is fed matters only where it is the one that makes the tissue unstable."""
    if result.verdict == "strict" and not kind.apex and steady.stability != "stable":
        return False
    return steady.routh_hurwitz.holds is False or _renews(steady)


def _renews(steady: SteadyStateConditions) -> bool:
    turnover = sum(abs(rate or 0) for rate in steady.rates.values())
    return steady.mu is None or steady.mu >= -1e-9 * turnover
