"""The tables of feedback failure, mutation and depletion."""

from schemas.experiments import DepletionResult, RobustnessResult
from schemas.mutation import EstablishmentResult, MutationResult
from service.views.table import Table, along, cell_type_name


def failures(result: RobustnessResult) -> Table:
    rows = (
        (
            failure.name,
            failure.verdict,
            cell_type_name(failure.states),
            failure.rho,
            *(failure.mu_range or [None] * 2),
        )
        for failure in result.failures
    )
    return Table("failure verdict cell_type rho mu_min mu_max", rows)


def failure_curves(result: RobustnessResult) -> Table:
    rows = (
        row
        for failure in result.failures
        if failure.curve
        for row in along(failure.curve.rho, [failure.name], failure.curve.mu, failure.curve.intact_mu)
    )
    return Table("rho failure mu intact_mu", rows)


def minimal_failures(result: RobustnessResult) -> Table:
    rows = (
        (index, id, factor, failure.verdict)
        for index, failure in enumerate(result.breaking_failures)
        for id, factor in failure.freeze.items()
    )
    return Table("minimal_failure process factor verdict", rows)


def drift_tolerance(result: RobustnessResult) -> Table:
    rows = (
        (pathway.id, pathway.dispensable, pathway.low, pathway.high) for pathway in result.drift_tolerance
    )
    return Table("process dispensable low high", rows)


def fates(result: DepletionResult) -> Table:
    rows = (
        (cell_type_name(kind.states), kind.mu_before, kind.mu_after, kind.fate, kind.reason)
        for kind in result.cell_types
    )
    return Table("cell_type mu_before mu_after fate reason", rows)


def depleted_densities(result: DepletionResult) -> Table:
    after = result.after.densities if result.after else {}
    rows = ((state, density, after.get(state)) for state, density in result.before.densities.items())
    return Table("state before after", rows)


def establishment(result: EstablishmentResult) -> Table:
    return Table("state probability", result.by_state.items())


def mutation_outcomes(result: MutationResult) -> Table:
    counts = "runs established overgrown settled extinct undecided probability predicted"
    return Table(
        f"{counts} low high", [(*(getattr(result, name) for name in counts.split()), *result.interval)]
    )


def mutant_paths(result: MutationResult) -> Table:
    rows = (
        row
        for run, path in enumerate(result.trajectories)
        for row in along(path.times, [run, path.outcome], path.total, path.mutant)
    )
    return Table("time run outcome total mutant", rows)
