"""The result of a job."""

from typing import Annotated, Literal

from fastapi import Query, Response
from starlette.exceptions import HTTPException

from service.http.own_jobs import ANY_RESULT, JobId, Own
from service.http.problems import problems
from service.http.router import Router

router = Router(tag="Jobs")


@router.get(
    "/v1/jobs/{id}/result",
    summary="Get a job's result",
    response_model=ANY_RESULT,
    response_description="The result, in the form of the job's kind.",
    responses=problems(404, 409, 503),
)
def get_job_result(
    job_id: JobId,
    own: Own,
    format: Annotated[Literal["json"], Query(description="The form to send.")] = "json",
) -> Response:
    """409 unless the job has succeeded."""
    job = own.store.get(own.owner, job_id)
    if job.status == "failed":
        raise HTTPException(409, f"The job failed, so it has no result. {job.error}")
    if job.status != "succeeded":
        raise HTTPException(
            409, f"The job is {job.status}, so it has no result{'' if job.is_finished else ' yet'}."
        )
    return Response(own.store.result(own.owner, job_id), media_type="application/json")
