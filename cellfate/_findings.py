"""What a result comes to, in words and small tables: for a notebook, a repr and the command line."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cellfate import results
from cellfate._records import Record

Cell = str | float | None
_MOST_NAMES = 8
# The others are sufficient conditions, whose failure shows nothing.
_DECIDING = ("decreasing_growth", "necessary", "routh_hurwitz")


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def listed(texts: Iterable[str]) -> str:
    parts = list(texts)
    return ", ".join(parts[:_MOST_NAMES]) + ", ..." * (len(parts) > _MOST_NAMES)


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"


def headline(result: Record) -> list[str]:
    """The finding, and then any more words on it."""
    match result:
        case results.ConditionsResult():
            return [f"Verdict: {result.verdict} ({result.basis})", result.summary]
        case results.DepletionResult():
            return [f"Verdict: {result.verdict}", result.summary]
        case results.RobustnessResult():
            return [result.summary]
        case results.SteadyStatesResult():
            found = listed(f"total {one.total:.6g} ({one.stability})" for one in result.steady_states)
            proof = "It is proved that there is no other." if result.complete else "There may be others."
            return [f"{counted(len(result.steady_states), 'steady state')}: {found or 'none found'}", proof]
        case results.EstablishmentResult():
            return [f"One cell establishes with probability {result.probability:.4g}"]
        case results.MutationResult():
            low, high = result.interval
            return [
                f"The clone took over in {result.established:,} of {counted(result.runs, 'run')}",
                f"The 95% interval is {low:.3g} to {high:.3g}. Theory predicts {result.predicted:.3g}.",
            ]
        case results.NoiseResult():
            total = result.total
            return [
                f"{total.mean:.6g} cells, with a standard deviation of {total.sd:.4g}",
                f"A fluctuation lasts for a time of about {result.correlation_time:.3g}.",
            ]
        case results.OdeResult() if result.diverged_at is not None:
            return [f"The population blew up at t = {result.diverged_at:.6g}"]
        case results.OdeResult():
            return [f"The total density is {_number(result.total[-1])} at t = {result.times[-1]:g}"]
        case results.GillespieResult():
            mean, runs = result.total.mean[-1], counted(result.runs, "run")
            ending = "not all reached" if mean is None else f"a mean of {mean:.6g} cells at"
            return [f"{runs} with seed {result.seed}: {ending} t = {result.times[-1]:g}"]
        case results.CloneDistribution():
            return [
                f"{100 * result.survival[-1]:.3g}% of clones survive to t = {result.times[-1]:g}, "
                f"with a mean size of {_number(result.mean_surviving[-1])}"
            ]
        case results.ScanResult():
            found = listed(f"{one.kind} at {one.value:.6g}" for one in result.bifurcations)
            blow_ups = [f"It grows without limit towards {one.value:.6g}." for one in result.blow_ups]
            return [f"Over {result.parameter}: {found or 'no bifurcation was found'}", *blow_ups]
        case results.FitResult():
            return [
                listed(f"{name} = {estimate.value:.5g}" for name, estimate in result.estimates.items()),
                *fit_quality(result),
            ]
        case results.CurvesResult():
            roots = [f"rho = {root.rho:.6g}" for kind in result.cell_types for root in kind.roots]
            roots += [f"signal = {root.signal_value:.6g}" for kind in result.regulated for root in kind.roots]
            return [f"Growth is zero at {listed(roots)}" if roots else "No root of mu was found"]
        case results.ValidationResult():
            kinds = listed("+".join(kind.states) for kind in result.cell_types)
            return [f"{counted(len(result.cell_types), 'cell type')}: {kinds}"]
        case results.ImportResult():
            return [f"Read as {result.format.upper()}", repr(result.model)]
        case results.ImportedData():
            return [
                listed(
                    f"{data.name}: " * bool(data.name)
                    + (
                        counted(sum(row.clones for row in data.counts), "clone")
                        if isinstance(data, results.ImportedClones)
                        else f"a time course of {counted(len(data.values), 'value')}"
                    )
                    for data in result.data
                )
            ]
    return [type(result).__name__]


def _number(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.6g}"


def fit_quality(result: results.FitResult) -> list[str]:
    lines = [f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}"]
    for data in result.data:
        findings = [
            f"test of fit p = {data.goodness.p_value:.2g}"
            if data.goodness
            else "too few data to test the fit"
        ]
        findings += [] if data.dispersion is None else [f"dispersion between animals {data.dispersion:.2g}"]
        findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
        findings += [f"verdict {' or '.join(data.verdicts)}"] * (data.verdicts != result.verdicts)
        lines.append(f"{data.name}: {', '.join(findings)}")
    return [*lines, f"Verdict: {' or '.join(result.verdicts) or 'none'}"]


def estimates_table(result: results.FitResult) -> Table:
    rows = [
        (
            name,
            f"{estimate.value:.5g}{' (at its bound)' * estimate.at_bound}",
            " to ".join("open" if end is None else f"{end:.4g}" for end in estimate.interval),
        )
        for name, estimate in result.estimates.items()
    ]
    return Table("", ("parameter", "estimate", "95% interval"), rows)


def outcomes_tables(result: results.ConditionsResult) -> Iterator[Table]:
    rows = [
        (
            outcome.kind.replace("_", " ")
            + ("" if outcome.steady_state is None else f" at steady state {outcome.steady_state}"),
            listed(f"{name} = {value:.4g}" for name, value in outcome.start.items()),
        )
        for outcome in result.outcomes
    ]
    if len(rows) > 1:
        yield Table("The end depends on the start", ("it", "from"), rows)


def steady_states_table(result: results.SteadyStatesResult) -> Table:
    rows = [
        (
            index,
            steady.stability + ", on a line" * (not steady.isolated),
            steady.leading_eigenvalue,
            steady.total,
            listed(f"{name} = {value:.6g}" for name, value in steady.densities.items() if value)
            or "no cells",
        )
        for index, steady in enumerate(result.steady_states)
    ]
    title = "Steady states" + " (there may be others)" * (not result.complete)
    return Table(title, ("", "stability", "leading eigenvalue", "total", "densities"), rows)


def feedback_tables(result: results.ConditionsResult, *, everything: bool = False) -> Iterator[Table]:
    """At the stable steady states, or at all if none is."""
    stable = [entry for entry in result.regulation if entry.stability == "stable"]
    for entry in stable if stable and not everything else result.regulation:
        rows: list[Sequence[Cell]] = [
            (link.process, listed(link.responds_to), link.essential, _gains(link.unstable_gains))
            for link in entry.links
        ]
        if rows:
            yield Table(
                f"Feedback at steady state {entry.steady_state} ({entry.stability})",
                ("process", "responds to", "essential", "unstable at gains"),
                [*rows, ("all together", "", "", _gains(entry.unstable_gains))],
            )


def _gains(ranges: Sequence[results.GainRange] | None) -> str:
    if ranges is None:
        return "-"
    texts = (
        f"above {one.low:.4g}" if one.high is None else f"{one.low:.4g} to {one.high:.4g}" for one in ranges
    )
    return ", ".join(texts) or "none"


def conditions_tables(result: results.ConditionsResult, *, everything: bool = False) -> Iterator[Table]:
    """By default only the rules that are broken, and what decides for the types that renew themselves."""

    def table(title: str, part: Record | None) -> Table:
        rows = [
            (name, check.holds, check.basis, check.detail)
            for name, check in (part._fields if part else {}).items()
            if isinstance(check, results.Check)
            and (everything or (check.holds is False if part is result.lineage_rules else name in _DECIDING))
        ]
        return Table(title, ("condition", "holds", "basis", "finding"), rows)

    if (rules := table("Lineage", result.lineage_rules)).rows:
        yield rules
    for kind in result.cell_types:
        title = f"Cell type {', '.join(kind.states)}"
        shown = [steady for steady in kind.steady_states if everything or _decides(result, kind, steady)]
        if everything and not kind.applicable:
            yield Table(title + " (apex)" * kind.apex, ("no condition applies",), [(kind.reason,)])
        elif kind.applicable and (everything or shown or (kind.apex and not kind.steady_states)):
            yield table(title + " (apex)" * kind.apex, kind.dynamic)
        for steady in shown:
            heading = f"{title} at rho = {steady.rho:.8g}: {steady.stability}"
            if steady.leading_eigenvalue is not None:
                heading += f", leading eigenvalue {steady.leading_eigenvalue:.6g}"
            yield table(heading, steady)


def _decides(
    result: results.ConditionsResult, kind: results.CellTypeConditions, steady: results.SteadyStateConditions
) -> bool:
    """A type that is fed matters only where it is the one that makes the tissue unstable."""
    if result.verdict == "strict" and not kind.apex and steady.stability != "stable":
        return False
    return steady.routh_hurwitz.holds is False or _renews(steady)


def _renews(steady: results.SteadyStateConditions) -> bool:
    turnover = sum(abs(rate or 0) for rate in steady.rates.values())
    return steady.mu is None or steady.mu >= -1e-9 * turnover
