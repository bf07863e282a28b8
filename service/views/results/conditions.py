"""The verdict's conditions and gains."""

from __future__ import annotations

from collections.abc import Iterator

from pydantic import BaseModel

from schemas.conditions import Check, ConditionsResult
from service.views.catalogue import Views
from service.views.table import Row, Table, cell_type_name


def checks_in(part: BaseModel | None) -> dict[str, Check]:
    return {name: value for name, value in part or () if isinstance(value, Check)}


def _conditions_table(result: ConditionsResult) -> Table:
    def rows(part: BaseModel | None, cell_type: str | None = None, rho: float | None = None) -> Iterator[Row]:
        for name, check in checks_in(part).items():
            yield cell_type, rho, name, check.holds, check.basis, check.detail

    found = [*rows(result.lineage_rules)]
    for kind in result.cell_types:
        found += rows(kind.dynamic, cell_type_name(kind.states))
        for steady in kind.steady_states:
            found += rows(steady, cell_type_name(kind.states), steady.rho)
    return Table("cell_type rho condition holds basis detail", found)


def _gains_table(result: ConditionsResult) -> Table:
    rows = (
        (cell_type_name(kind.states), steady.rho, gain.low, gain.high, gain.frequency, gain.frequency_at_high)
        for kind in result.cell_types
        for steady in kind.steady_states
        for gain in steady.unstable_gains or []
    )
    return Table("cell_type rho low high frequency frequency_at_high", rows)


VIEWS = [
    Views(ConditionsResult, tables={"conditions": _conditions_table, "unstable_gains": _gains_table}),
]
