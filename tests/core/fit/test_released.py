"""Fits that the release c5e01d1 left queued or half done. The file has their plans and chunks."""

import json
from pathlib import Path

import pytest

from core.budget import Budget
from core.fit.job import FIT
from core.work import Plan
from schemas.fit import FitRequest
from tests.models import tissue_of

JOBS = json.loads((Path(__file__).parent / "released_jobs.json").read_text())


def finished(name, done):
    job = JOBS[name]
    tissue, request, plan = (
        tissue_of(job["request"]["model"]),
        FitRequest(**job["request"]),
        Plan(**job["plan"]),
    )
    with Budget().entered():
        rest = [FIT.run_chunk(tissue, request, plan, index) for index in range(done, plan.chunks)]
        return FIT.combine(tissue, request, plan, [*job["chunks"][:done], *rest])


@pytest.mark.parametrize("done", [0, 2, 4])
def test_a_stored_job_finishes(done):
    # From SciPy's least squares and Brent's method on S0 exp(-k t).
    rate = finished("decay", done).estimates["k"]
    assert [rate.value, *rate.interval] == pytest.approx([0.331896, 0.304383, 0.361485], rel=2e-5)


def test_a_false_end_in_a_stored_chunk_is_not_passed_on():
    assert JOBS["difference"]["chunks"][1]["side"]["cause"] == "data"
    assert [own.interval[1] for own in finished("difference", 4).estimates.values()] == [None, None]
