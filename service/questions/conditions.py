from core.verdict.report import conditions
from schemas.conditions import ConditionsResult
from schemas.steady_states import AnalysisRequest
from service.catalogue import Computation
from service.views.results.conditions import CONDITIONS_VIEWS


def headline(result: ConditionsResult) -> list[str]:
    return [f"Verdict: {result.verdict} ({result.basis})", result.summary]


QUESTION = Computation(
    route="conditions",
    tag="Analysis",
    request=AnalysisRequest,
    result=ConditionsResult,
    compute=conditions,
    headline=headline,
    views=CONDITIONS_VIEWS,
    summary="Learn whether the tissue holds, and why",
    description="Gives a verdict, a summary in plain language, the ends that the tissue can come to, the "
    "margin of each feedback link, and for each cell type every necessary and "
    "sufficient condition of Parigini and Greulich. A sufficient condition that fails shows no instability.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Right signs, yet unstable": {"model": "amplifier"},
        "Cell types that regulate one another": {"model": "olfactory"},
    },
)
