"""The `scan` job."""

from core.scan.job import SCAN
from schemas.scan import ScanRequest, ScanResult
from service.catalogue import JobKind

KIND = JobKind(
    name="scan",
    request=ScanRequest,
    result=ScanResult,
    work=SCAN,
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
