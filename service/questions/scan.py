from cellfate._words import listed
from core.scan.job import SCAN
from schemas.scan import ScanRequest, ScanResult
from service.catalogue import JobKind
from service.views.results.scans import SCAN_VIEWS


def headline(result: ScanResult) -> list[str]:
    found = listed(f"{one.kind} at {one.value:.6g}" for one in result.bifurcations)
    blow_ups = [f"It grows without limit towards {one.value:.6g}." for one in result.blow_ups]
    return [f"Over {result.parameter}: {found or 'no bifurcation was found'}", *blow_ups]


QUESTION = JobKind(
    route="jobs/scan",
    request=ScanRequest,
    result=ScanResult,
    work=SCAN,
    headline=headline,
    views=SCAN_VIEWS,
    summary="Map where homeostasis is lost as a parameter changes",
    description="Follows every branch of steady states over a range, around folds, and locates folds, Hopf "
    "points and the points where a cell type appears or dies out. A second parameter adds a grid.",
    examples={
        "The onset of oscillation in a blood lineage": {
            "model": "three-compartment",
            "parameter": "p2",
            "range": [0.3, 0.5],
            "points": 2,
        }
    },
)
