from cellfate._words import listed
from core.verdict.curves import curves
from schemas.curves import CurvesRequest, CurvesResult
from service.catalogue import Computation
from service.views.results.curves import CURVES_VIEWS


def headline(result: CurvesResult) -> list[str]:
    roots = [f"rho = {root.rho:.6g}" for kind in result.cell_types for root in kind.roots]
    roots += [f"signal = {root.signal_value:.6g}" for kind in result.regulated for root in kind.roots]
    return [f"Growth is zero at {listed(roots)}" if roots else "No root of mu was found"]


QUESTION = Computation(
    route="curves",
    tag="Analysis",
    request=CurvesRequest,
    result=CurvesResult,
    compute=curves,
    headline=headline,
    views=CURVES_VIEWS,
    summary="See growth and rates against density",
    description="For each cell type that responds to its own total density, or to any one sum of densities: "
    "mu with its roots, and each rate with its slope.",
    examples={"The paper's test case": {"model": "three-state", "points": 31}},
)
