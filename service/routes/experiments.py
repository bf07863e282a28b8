"""The paper's experiments that are answered directly."""

from core.experiments.depletion import depletion
from core.experiments.establishment import establishment
from core.experiments.robustness import robustness
from service.http.router import Router

router = Router(tag="Experiments")

router.computation(
    "/v1/robustness",
    robustness,
    summary="Learn which failures of feedback break the tissue",
    description="Freezes rates or definitions at their steady values, times a factor. Reports named "
    "failures in full, the smallest sets of pathways that can end homeostasis, and the drift that each "
    "pathway tolerates alone.",
    examples={
        "The paper's single and multiple failures": {
            "model": "three-state",
            "failures": [
                {"name": "F1", "freeze": {"lambda1": 1.05}},
                {"name": "F2", "freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}},
            ],
            "search": False,
            "points": 11,
        },
        "A tissue with one pathway": {"model": "bistable"},
    },
)

router.computation(
    "/v1/establishment",
    establishment,
    summary="Compute the chance that one mutant or invading cell takes over",
    description="While the clone is rare it is a branching process, with rates taken at the host's steady "
    "state. Nothing is sampled. The cell is a `mutant`, or an `invader` of a state that the tissue lacks.",
    examples={
        "The paper's mutant F2": {
            "model": "three-state",
            "mutant": {"freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}},
        }
    },
)

router.computation(
    "/v1/depletion",
    depletion,
    summary="Remove the stem cells, and see what takes over",
    description="Removes cell types or stops processes, follows the ODE to where it leads, and reports which "
    "committed types become self-renewing, or why none can.",
    examples={
        "The paper's case: the influx stops": {"model": "committed", "stop": ["u1", "u2", "u3"]},
        "Stem cells above a progenitor": {"model": "stem-and-progenitor", "remove": ["S"]},
    },
)
