"""Submit, follow, cancel and delete jobs."""

import hashlib
import json
import logging
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Header, Query, Response
from pydantic import Field, create_model
from starlette.exceptions import HTTPException

from schemas.faults import unknown_name
from schemas.jobs import Job, JobPage, JobStatus
from schemas.model import ModelRequest
from service.http.direct import Direct
from service.http.own_jobs import ANY_RESULT, JobId, Own
from service.http.problems import problems
from service.http.router import BODY_PROBLEMS, Router, example_bodies
from service.jobs.inputs import JobInput
from service.jobs.kind import JobKind, job_kinds
from service.jobs.store import ID_PATTERN, Idempotency
from service.jobs.waiting import preferred_wait

router = Router(tag="Jobs")
_log = logging.getLogger(__name__)

_JSON = "application/json"
_Prefer = Annotated[
    str | None,
    Header(
        alias="Prefer",
        description="`wait=N`: wait up to N seconds for the job to end, and include its result.",
        openapi_examples={"Wait for the result": {"value": "wait=30"}},
    ),
]
_IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Any text of your own. The same request with it again gives the same job, not a new one.",
        min_length=1,
        max_length=255,
    ),
]
_ONE_JOB_PROBLEMS = problems(404, 503)


def _with_result(name: str, result: Any) -> type[Job]:
    field = Field(default=None, description="Null unless the job has succeeded and `Prefer: wait` was sent.")
    return create_model(name, __base__=Job, __doc__="A job, with its result.", result=(result | None, field))


def _digest(kind: str, request: ModelRequest) -> str:
    canonical = json.dumps([kind, request.model_dump(mode="json", exclude_defaults=True)], sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _serve(kind: JobKind[Any, Any]) -> None:
    async def submit(
        body: ModelRequest,
        own: Own,
        direct: Direct,
        prefer: _Prefer = None,
        idempotency_key: _IdempotencyKey = None,
    ) -> Response:
        def accept() -> Job:
            idempotency = Idempotency(idempotency_key, _digest(kind.name, body)) if idempotency_key else None
            earlier = idempotency and own.store.submitted_before(own.owner, idempotency)
            return earlier or own.store.submit(
                own.owner, JobInput.planned(kind, body, direct.limits), idempotency
            )

        job = await direct.run(accept, is_intake=True)
        _log.info("Job %s (%s) is accepted", job.id, kind.name)
        job, content = await own.answer(job, prefer)
        status = 200 if job.is_finished and preferred_wait(prefer, 1) else 202
        return Response(content, status, {"Location": own.request.url_for("get_job", id=job.id).path}, _JSON)

    submit.__annotations__["body"] = Annotated[kind.request, example_bodies(kind.examples)]
    finished = _with_result(f"{kind.name.title()}Job", kind.result)
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    router.post(
        f"/v1/jobs/{kind.name}",
        name=f"submit_{kind.name}",
        summary=kind.summary,
        description=kind.description,
        status_code=202,
        response_model=finished,
        responses={
            200: {"description": "The job ended within the time of `Prefer: wait`.", "model": finished},
            202: {"description": "The job is stored, and will be run.", "headers": location},
            **BODY_PROBLEMS,
            **problems(503),
        },
    )(submit)


for _kind in job_kinds().values():
    _serve(_kind)


@router.post("/v1/jobs/{kind}", include_in_schema=False)
async def submit_unknown_kind(kind: str) -> None:
    raise HTTPException(404, unknown_name("kind of job", kind, job_kinds()))


@router.get("/v1/jobs", summary="List jobs", responses=problems(503), response_description="One page.")
def list_jobs(
    own: Own,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on a page.")] = 50,
    before: Annotated[
        str | None, Query(pattern=f"^{ID_PATTERN}$", description="Only jobs older than the one with this id.")
    ] = None,
    status: Annotated[JobStatus | None, Query(description="Only jobs with this status.")] = None,
    kind: Annotated[str | None, Query(pattern="^[a-z-]+$", description="Only jobs of this kind.")] = None,
) -> JobPage:
    """Your jobs, the newest first. Follow `next` for more; new jobs do not shift the pages."""
    jobs = own.store.page(own.owner, limit=limit + 1, before=before, status=status, kind=kind)
    if len(jobs) <= limit:
        return JobPage(jobs=jobs, next=None)
    following = own.request.url.include_query_params(before=jobs[limit - 1].id)
    return JobPage(jobs=jobs[:limit], next=f"{following.path}?{following.query}")


@router.get(
    "/v1/jobs/{id}",
    summary="Follow a job",
    response_model=_with_result("AnyJob", ANY_RESULT),
    response_description="The job.",
    responses=_ONE_JOB_PROBLEMS,
)
async def get_job(job_id: JobId, own: Own, prefer: _Prefer = None) -> Response:
    """Its status and progress. With `Prefer: wait=N` the answer comes when it has ended, with its result."""
    _, content = await own.answer(await to_thread.run_sync(own.store.get, own.owner, job_id), prefer)
    return Response(content, media_type=_JSON)


@router.post(
    "/v1/jobs/{id}/cancel",
    summary="Cancel a job",
    response_description="The job.",
    responses=_ONE_JOB_PROBLEMS,
)
def cancel_job(job_id: JobId, own: Own) -> Job:
    """Stops its work on every worker. A job that has already ended stays as it is."""
    return own.store.cancel(own.owner, job_id)


@router.delete(
    "/v1/jobs/{id}",
    summary="Delete a job",
    status_code=204,
    response_description="It is gone.",
    responses=_ONE_JOB_PROBLEMS,
)
def delete_job(job_id: JobId, own: Own) -> None:
    """Stops it if it is unfinished, and removes it with its model and result."""
    own.store.delete(own.owner, job_id)
