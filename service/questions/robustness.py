from core.experiments.robustness import robustness
from schemas.experiments import RobustnessRequest, RobustnessResult
from service.catalogue import Computation
from service.views.results.experiments import ROBUSTNESS_VIEWS


def headline(result: RobustnessResult) -> list[str]:
    return [result.summary]


QUESTION = Computation(
    route="robustness",
    tag="Experiments",
    request=RobustnessRequest,
    result=RobustnessResult,
    compute=robustness,
    headline=headline,
    views=ROBUSTNESS_VIEWS,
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
