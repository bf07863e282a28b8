"""The tables of a parameter scan."""

from schemas.scan import ScanResult
from service.views.table import Table, along, cell_type_name


def branches(result: ScanResult) -> Table:
    rows = (
        row
        for index, branch in enumerate(result.branches)
        for state, densities in branch.densities.items()
        for row in along(
            branch.values,
            [index, state],
            densities,
            branch.total,
            branch.stability,
            branch.leading_eigenvalue,
        )
    )
    return Table("value branch state density total stability leading_eigenvalue", rows)


def bifurcations(result: ScanResult) -> Table:
    rows = (
        (point.value, point.branch, point.kind, point.total, point.frequency, cell_type_name(point.states))
        for point in result.bifurcations
    )
    return Table("value branch kind total frequency states", rows)


def grid(result: ScanResult) -> Table:
    columns = "value second_value verdict total"
    if not (found := result.grid):
        return Table(columns, [])
    lines = zip(found.second_values, found.verdicts, found.totals, strict=True)
    return Table(
        columns,
        (
            row
            for second, verdicts, totals in lines
            for row in along(found.values, [second], verdicts, totals)
        ),
    )
