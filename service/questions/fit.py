from cellfate._words import listed
from core.fit.job import FIT
from schemas.fit import FitRequest, FitResult
from service.catalogue import JobKind
from service.views.results.fits import FIT_VIEWS


def headline(result: FitResult) -> list[str]:
    lines = [
        listed(f"{name} = {estimate.value:.5g}" for name, estimate in result.estimates.items()),
        f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}",
    ]
    for data in result.data:
        test = data.goodness
        findings = [f"test of fit p = {test.p_value:.2g}" if test else "too few data to test the fit"]
        if data.dispersion is not None:
            findings.append(f"dispersion between animals {data.dispersion:.2g}")
        findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
        if data.verdicts != result.verdicts:
            findings.append(f"verdict {' or '.join(data.verdicts)}")
        lines.append(f"{data.name}: {', '.join(findings)}")
    return [*lines, f"Verdict: {' or '.join(result.verdicts) or 'none'}"]


QUESTION = JobKind(
    route="jobs/fit",
    request=FitRequest,
    result=FitResult,
    work=FIT,
    headline=headline,
    views=FIT_VIEWS,
    summary="Fit a model to counted clones and time courses",
    description="Maximum likelihood within bounds, with profile intervals, a test of fit, and the verdicts "
    "that the data leave possible. `/v1/data/import` reads the data from a spreadsheet.",
    examples={
        "Made-up clones of two cells or more": {
            "model": "single-progenitor",
            "estimate": {"r": {"low": 0.01, "high": 0.5}},
            "data": [
                {
                    "kind": "clones",
                    "start": "A",
                    "min_size": 2,
                    "counts": [
                        {"time": 6, "size": 2, "clones": 66},
                        {"time": 6, "size": 3, "up_to": 4, "clones": 73},
                        {"time": 6, "size": 5, "or_more": True, "clones": 61},
                    ],
                }
            ],
        },
        "A made-up time course": {
            "model": "single-progenitor",
            "estimate": {"gamma": {"low": 0.1, "high": 100}},
            "data": [
                {
                    "kind": "time_course",
                    "initial": {"A": 100},
                    "values": [
                        {"time": 0.2, "quantity": "B", "value": 26, "sd": 2},
                        {"time": 0.5, "quantity": "B", "value": 46, "sd": 2},
                        {"time": 2, "quantity": "B", "value": 53, "sd": 2},
                    ],
                }
            ],
        },
    },
)
