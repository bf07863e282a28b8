"""What validation tells of a model: its processes, cell types and feedback."""

from schemas.lineage import ValidationResult
from service.views.present import Views
from service.views.style import Figure
from service.views.table import Rows, cell_type_name

LINEAGE_VIEWS = Views()


@LINEAGE_VIEWS.add_plot("lineage")
def _lineage_plot(result: ValidationResult, figure: Figure) -> None:
    # It loads Matplotlib.
    from service.views.lineage.picture import draw_lineage

    draw_lineage(result, figure)


def _process_columns(result: ValidationResult) -> str:
    has_stages = any(process.stages > 1 for process in result.model.processes)
    return "process from to rate" + (" stages" if has_stages else "")


@LINEAGE_VIEWS.add_table("processes", _process_columns)
def _processes_table(result: ValidationResult) -> Rows:
    width = len(_process_columns(result).split())
    return ((p.id, p.source, cell_type_name(p.to), p.rate, p.stages)[:width] for p in result.model.processes)


@LINEAGE_VIEWS.add_table("cell_types", "state cell_type apex mu kind")
def _cell_types_table(result: ValidationResult) -> Rows:
    for kind in result.cell_types:
        for state in kind.states:
            yield state, cell_type_name(kind.states), kind.apex, kind.mu, kind.kind


@LINEAGE_VIEWS.add_table("feedback", "process responds_to effect")
def _feedback_table(result: ValidationResult) -> Rows:
    return ((link.process, state, link.effect) for link in result.feedback for state in link.responds_to)
