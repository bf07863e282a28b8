"""The result of a job."""

from anyio import to_thread
from fastapi import Response
from starlette.exceptions import HTTPException

from service.http.direct import Direct
from service.http.formats import format_parameters, format_responses, formatted
from service.http.own_jobs import ANY_RESULT, JobId, Own
from service.http.problems import problems
from service.http.router import Router
from service.jobs.kind import job_kinds
from service.views.present import present

router = Router(tag="Jobs")

_RESULTS = {f"`{name}`": kind.result for name, kind in job_kinds().items()}


async def get_job_result(
    job_id: JobId, own: Own, direct: Direct, format: str = "json", view: str | None = None
) -> Response:
    """As JSON, a table or a plot. 409 unless the job has succeeded."""
    job = await to_thread.run_sync(own.store.get, own.owner, job_id)
    if job.status == "failed":
        raise HTTPException(409, f"The job failed, so it has no result. {job.error}")
    if job.status != "succeeded":
        raise HTTPException(
            409, f"The job is {job.status}, so it has no result{'' if job.is_finished else ' yet'}."
        )
    stored = await to_thread.run_sync(own.store.result, own.owner, job_id)
    if format == "json" and not view:
        return formatted(stored, format)
    parse = job_kinds()[job.kind].result.model_validate_json
    return formatted(await direct.run(lambda: present(parse(stored), format, view)), format)


get_job_result.__annotations__ |= format_parameters(_RESULTS)
router.get(
    "/v1/jobs/{id}/result",
    summary="Get a job's result",
    response_model=ANY_RESULT,
    response_description="The result, in the form of the job's kind.",
    responses=problems(404, 409, 422, 503) | format_responses(_RESULTS),
)(get_job_result)
