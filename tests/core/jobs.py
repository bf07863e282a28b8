"""Jobs, for the tests that are about their results and not about the service."""

import json

from core.budget import Budget
from schemas.limits import Limits
from service.catalogue import job_kind
from service.jobs.inputs import JobInput


def computed(kind, model, **fields):
    """As `tests.calls.result_of`, through the same JSON, but with no server, queue or store."""
    own = job_kind(kind)
    with Budget().entered():
        job = JobInput.planned(own, own.request.model_validate({"model": model, **fields}), Limits())
        return json.loads(job.combine(map(job.run_chunk, range(job.plan.chunks))))
