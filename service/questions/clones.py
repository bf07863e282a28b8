from core.clones.simulated import CLONES
from schemas.clones import ClonesRequest, ClonesResult
from service.catalogue import JobKind
from service.questions.clone_sizes import QUESTION as SIZES
from service.questions.clone_sizes import headline

QUESTION = JobKind(
    route="jobs/clones",
    request=ClonesRequest,
    result=ClonesResult,
    work=CLONES,
    headline=headline,
    views=SIZES.views.without("fit").without("fixed"),
    summary="Simulate the clones of labelled cells",
    description="Samples what `/v1/clone-sizes` computes, and gives standard errors.",
    examples={"Mouse oesophagus": SIZES.examples["Mouse oesophagus"] | {"runs": 2000, "seed": 1}},
)
