from cellfate._words import counted, listed
from core.model.report import lineage
from schemas.lineage import ValidationResult
from schemas.steady_states import AnalysisRequest
from service.catalogue import Computation
from service.views.results.lineage import LINEAGE_VIEWS


def headline(result: ValidationResult) -> list[str]:
    kinds = listed("+".join(kind.states) for kind in result.cell_types)
    return [f"{counted(len(result.cell_types), 'cell type')}: {kinds}"]


QUESTION = Computation(
    route="models/validate",
    tag="Models",
    request=AnalysisRequest,
    result=ValidationResult,
    compute=lineage,
    headline=headline,
    views=LINEAGE_VIEWS,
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
