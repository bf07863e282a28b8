"""The tables of the lineage, the steady states, the conditions and the curves."""

from collections.abc import Iterator

from pydantic import BaseModel

from schemas.conditions import Check, ConditionsResult
from schemas.curves import CurvesResult
from schemas.lineage import ValidationResult
from schemas.steady_states import SteadyStatesResult
from service.views.table import Row, Table, along, cell_type_name


def processes(result: ValidationResult) -> Table:
    rows = ((p.id, p.source, cell_type_name(p.to), p.rate) for p in result.model.processes)
    return Table("process from to rate", rows)


def cell_types(result: ValidationResult) -> Table:
    rows = (
        (state, cell_type_name(kind.states), kind.apex, kind.mu, kind.kind)
        for kind in result.cell_types
        for state in kind.states
    )
    return Table("state cell_type apex mu kind", rows)


def steady_densities(result: SteadyStatesResult) -> Table:
    rows = (
        (index, state, density, steady.total, steady.stability, steady.isolated, steady.leading_eigenvalue)
        for index, steady in enumerate(result.steady_states)
        for state, density in steady.densities.items()
    )
    return Table("steady_state state density total stability isolated leading_eigenvalue", rows)


def steady_cell_types(result: SteadyStatesResult) -> Table:
    rows = (
        (index, cell_type_name(kind.states), kind.apex, kind.rho, kind.mu, kind.kind)
        for index, steady in enumerate(result.steady_states)
        for kind in steady.cell_types
    )
    return Table("steady_state cell_type apex rho mu kind", rows)


def eigenvalues(result: SteadyStatesResult) -> Table:
    rows = (
        (index, value.re, value.im)
        for index, steady in enumerate(result.steady_states)
        for value in steady.eigenvalues
    )
    return Table("steady_state re im", rows)


def checks_in(part: BaseModel | None) -> dict[str, Check]:
    return {name: value for name, value in part or () if isinstance(value, Check)}


def conditions(result: ConditionsResult) -> Table:
    def rows(part: BaseModel | None, cell_type: str | None = None, rho: float | None = None) -> Iterator[Row]:
        for name, check in checks_in(part).items():
            yield cell_type, rho, name, check.holds, check.basis, check.detail

    found = [*rows(result.lineage_rules)]
    for kind in result.cell_types:
        found += rows(kind.dynamic, cell_type_name(kind.states))
        for steady in kind.steady_states:
            found += rows(steady, cell_type_name(kind.states), steady.rho)
    return Table("cell_type rho condition holds basis detail", found)


def gains(result: ConditionsResult) -> Table:
    rows = (
        (cell_type_name(kind.states), steady.rho, gain.low, gain.high, gain.frequency, gain.frequency_at_high)
        for kind in result.cell_types
        for steady in kind.steady_states
        for gain in steady.unstable_gains or []
    )
    return Table("cell_type rho low high frequency frequency_at_high", rows)


def growth_curves(result: CurvesResult) -> Table:
    rows = (
        row for kind in result.cell_types for row in along(kind.rho, [cell_type_name(kind.states)], kind.mu)
    )
    return Table("rho cell_type mu", rows)


def rate_curves(result: CurvesResult) -> Table:
    rows = (
        row
        for kind in result.cell_types
        for id, rates in kind.rates.items()
        for row in along(kind.rho, [cell_type_name(kind.states), id], rates, kind.slopes[id])
    )
    return Table("rho cell_type process rate slope", rows)


def roots(result: CurvesResult) -> Table:
    rows = (
        (root.rho, cell_type_name(kind.states), root.mu_prime)
        for kind in result.cell_types
        for root in kind.roots
    )
    return Table("rho cell_type mu_prime", rows)


def sensitivities(result: SteadyStatesResult) -> Table:
    rows = (
        (index, parameter, state, slope)
        for index, steady in enumerate(result.steady_states)
        for parameter, by_state in (steady.sensitivities or {}).items()
        for state, slope in by_state.items()
    )
    return Table("steady_state parameter state sensitivity", rows)
