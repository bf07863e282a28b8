"""The result of a job."""

from functools import partial

from fastapi import Response

from service.apart import call_apart
from service.catalogue import job_kinds, question_named
from service.http.direct import Direct
from service.http.formats import format_parameters, format_responses, formatted_pieces, present_stored
from service.http.own_jobs import ANY_RESULT, JobId, Own
from service.http.problems import problems
from service.http.refusals import require_result
from service.http.router import Router

router = Router(tag="Jobs")

_LARGE_BYTES = 8_000_000
_RESULTS = {f"`{name}`": kind.views for name, kind in job_kinds().items()}


async def get_job_result(
    job_id: JobId, own: Own, direct: Direct, format: str = "json", view: str | None = None
) -> Response:
    """As JSON, a table or a plot. 409 unless the job has succeeded."""
    job = await own.get(job_id)
    require_result(job)
    if format == "json" and not view:
        return await own.send_result(job_id)
    question_named(job.kind).views.check(format, view)
    stored = await own.result(job_id)
    pieces = [piece async for piece in own.pieces(job_id, stored)]
    show = partial(present_stored, job.kind, pieces, format, view)
    return formatted_pieces(
        await direct.run(partial(call_apart, show) if stored.size > _LARGE_BYTES else show), format
    )


get_job_result.__annotations__ |= format_parameters(_RESULTS)
router.get(
    "/v1/jobs/{id}/result",
    summary="Get a job's result",
    response_model=ANY_RESULT,
    response_description="The result, in the form of the job's kind.",
    responses=problems(404, 409, 422, 503) | format_responses(_RESULTS),
)(get_job_result)
