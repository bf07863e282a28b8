from cellfate._times import known_time_unit
from cellfate._words import counted, listed
from core.model.report import lineage
from core.model.tissue import Tissue
from schemas.lineage import ValidationResult
from schemas.steady_states import AnalysisRequest
from service.catalogue import Computation
from service.views.style import Figure
from service.views.table import Rows, cell_type_name


def headline(result: ValidationResult) -> list[str]:
    kinds = listed("+".join(kind.states) for kind in result.cell_types)
    return [f"{counted(len(result.cell_types), 'cell type')}: {kinds}"]


def _described(tissue: Tissue, request: AnalysisRequest) -> ValidationResult:
    return lineage(tissue, request).model_copy(update={"time_unit": known_time_unit(tissue.model.units)})


QUESTION = Computation(
    route="models/validate",
    tag="Models",
    request=AnalysisRequest,
    result=ValidationResult,
    compute=_described,
    headline=headline,
    summary="Check a model, and see its lineage",
    description="Gives the model with every id filled in, its cell types and their hierarchy, and the "
    "paper's lambda, gamma and kappa. A bad model gets a 422 that points at each fault.",
    examples={
        "A two-tier tissue": {
            "model": {
                "name": "two-tier tissue",
                "states": ["S", "P", "D"],
                "parameters": {"lambda": 1.2, "K": 100},
                "definitions": {"total": "S + P + D"},
                "processes": [
                    {"id": "renew", "from": "S", "to": ["S", "S"], "rate": "lambda * hill_down(rho, K, 2)"},
                    {"id": "commit", "from": "S", "to": ["P"], "rate": 0.3},
                    {"id": "mature", "from": "P", "to": ["D", "D"], "rate": 0.8},
                    {"id": "shed", "from": "D", "to": [], "rate": "0.1 + 0.001 * total"},
                ],
            }
        }
    },
)


@QUESTION.views.add_plot("lineage")
def _lineage_plot(result: ValidationResult, figure: Figure) -> None:
    # It loads Matplotlib.
    from service.views.lineage.picture import draw_lineage

    draw_lineage(result, figure)


def _process_columns(result: ValidationResult) -> str:
    has_stages = any(process.stages != 1 for process in result.model.processes)
    return "process from to rate" + (" stages" if has_stages else "")


@QUESTION.views.add_table("processes", _process_columns)
def _processes_table(result: ValidationResult) -> Rows:
    width = len(_process_columns(result).split())
    return ((p.id, p.source, cell_type_name(p.to), p.rate, p.stages)[:width] for p in result.model.processes)


@QUESTION.views.add_table("cell_types", "state cell_type apex mu kind")
def _cell_types_table(result: ValidationResult) -> Rows:
    for kind in result.cell_types:
        for state in kind.states:
            yield state, cell_type_name(kind.states), kind.apex, kind.mu, kind.kind


@QUESTION.views.add_table("feedback", "process responds_to effect")
def _feedback_table(result: ValidationResult) -> Rows:
    return ((link.process, state, link.effect) for link in result.feedback for state in link.responds_to)
