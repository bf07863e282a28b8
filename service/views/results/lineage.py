"""What validation tells of a model: its processes, cell types and feedback."""

from __future__ import annotations

from typing import TYPE_CHECKING

from schemas.lineage import ValidationResult
from service.views.present import Views
from service.views.table import Table, cell_type_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _lineage_plot(result: ValidationResult, figure: Figure) -> None:
    # It loads Matplotlib.
    from service.views.lineage.picture import draw_lineage

    draw_lineage(result, figure)


def _feedback_table(result: ValidationResult) -> Table:
    rows = ((link.process, state, link.effect) for link in result.feedback for state in link.responds_to)
    return Table("process responds_to effect", rows)


def _processes_table(result: ValidationResult) -> Table:
    processes = result.model.processes
    if any(process.stages > 1 for process in processes):
        rows = ((p.id, p.source, cell_type_name(p.to), p.rate, p.stages) for p in processes)
        return Table("process from to rate stages", rows)
    return Table("process from to rate", ((p.id, p.source, cell_type_name(p.to), p.rate) for p in processes))


def _cell_types_table(result: ValidationResult) -> Table:
    rows = (
        (state, cell_type_name(kind.states), kind.apex, kind.mu, kind.kind)
        for kind in result.cell_types
        for state in kind.states
    )
    return Table("state cell_type apex mu kind", rows)


LINEAGE_VIEWS = Views(
    tables={"processes": _processes_table, "cell_types": _cell_types_table, "feedback": _feedback_table},
    plots={"lineage": _lineage_plot},
)
