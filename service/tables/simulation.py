"""The tables of time courses and ensembles."""

from schemas.gillespie import GillespieResult
from schemas.ode import OdeResult, Series
from service.views.table import Table, along, cell_type_name


def _by_name(columns: str, times: list[float], series: dict[str, Series]) -> Table:
    return Table(columns, (row for name, values in series.items() for row in along(times, [name], values)))


def densities(result: OdeResult) -> Table:
    return _by_name("time state density", result.times, result.densities)


def growth(result: OdeResult) -> Table:
    rows = (row for mu in result.mu for row in along(result.times, [cell_type_name(mu.states)], mu.values))
    return Table("time cell_type mu", rows)


def definitions(result: OdeResult) -> Table:
    return _by_name("time definition value", result.times, result.definitions)


def _quantile_columns(result: GillespieResult) -> str:
    """`q0.05`, in a form that R keeps as a name."""
    return "".join(f" q{level}".replace("-", "_") for level in result.total.quantiles)


def statistics(result: GillespieResult) -> Table:
    rows = (
        row
        for state, mean in result.mean.items()
        for row in along(
            result.times, [state], mean, result.sd[state], *result.quantiles.get(state, {}).values()
        )
    )
    return Table(f"time state mean sd{_quantile_columns(result)}", rows)


def total(result: GillespieResult) -> Table:
    cells = result.total
    rows = along(result.times, [], result.extinct, cells.mean, cells.sd, *cells.quantiles.values())
    return Table(f"time extinct mean sd{_quantile_columns(result)}", rows)


def trajectories(result: GillespieResult) -> Table:
    rows = (
        row
        for run, path in enumerate(result.trajectories)
        for state, cells in path.items()
        for row in along(result.times, [run, state], cells)
    )
    return Table("time run state cells", rows)


def definition_statistics(result: GillespieResult) -> Table:
    rows = (
        row
        for name, spread in result.definitions.items()
        for row in along(result.times, [name], spread.mean, spread.sd)
    )
    return Table("time definition mean sd", rows)
