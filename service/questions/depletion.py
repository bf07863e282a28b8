from core.experiments.depletion import depletion
from schemas.experiments import DepletionRequest, DepletionResult
from service.catalogue import Computation
from service.views.results.experiments import DEPLETION_VIEWS


def headline(result: DepletionResult) -> list[str]:
    return [f"Verdict: {result.verdict}", result.summary]


QUESTION = Computation(
    route="depletion",
    tag="Experiments",
    request=DepletionRequest,
    result=DepletionResult,
    compute=depletion,
    headline=headline,
    views=DEPLETION_VIEWS,
    summary="Remove the stem cells, and see what takes over",
    description="Removes cell types or stops processes, follows the ODE to where it leads, and reports which "
    "committed types become self-renewing, or why none can.",
    examples={
        "The paper's case: the influx stops": {"model": "committed", "stop": ["u1", "u2", "u3"]},
        "Stem cells above a progenitor": {"model": "stem-and-progenitor", "remove": ["S"]},
    },
)
