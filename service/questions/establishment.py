from core.experiments.establishment import establishment
from schemas.mutation import EstablishmentRequest, EstablishmentResult
from service.catalogue import Computation
from service.views.results.experiments import ESTABLISHMENT_VIEWS


def headline(result: EstablishmentResult) -> list[str]:
    return [f"One cell establishes with probability {result.probability:.4g}"]


QUESTION = Computation(
    route="establishment",
    tag="Experiments",
    request=EstablishmentRequest,
    result=EstablishmentResult,
    compute=establishment,
    headline=headline,
    views=ESTABLISHMENT_VIEWS,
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
