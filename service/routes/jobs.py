"""Submit, follow, cancel and delete jobs, and get their results."""

import hashlib
import json
import logging
from functools import partial
from typing import Annotated, Any

from fastapi import Header, Query, Response
from pydantic import Field, create_model
from starlette.exceptions import HTTPException

from schemas.base import Input
from schemas.faults import InvalidInput, unknown_name
from schemas.jobs import Job, JobPage
from service.apart import call_apart
from service.catalogue import JobKind, job_kinds, question_named
from service.http.direct import Direct
from service.http.formats import format_parameters, format_responses, formatted_pieces, present_stored
from service.http.own_jobs import ANY_RESULT, JobId, Own
from service.http.problems import problems
from service.http.queries import JobListing
from service.http.refusals import require_result
from service.http.router import BODY_PROBLEMS, Router, example_bodies
from service.jobs.identity import Idempotency, bare_key
from service.jobs.inputs import JobInput

router = Router(tag="Jobs")
_log = logging.getLogger(__name__)

_LONGEST_KEY = 255
_LARGE_BYTES = 8_000_000
_RESULTS = {f"`{name}`": kind.views for name, kind in job_kinds().items()}
# These two document the headers. Their values are read from the request, as each may have several lines.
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
        description=f"Any text of your own, up to {_LONGEST_KEY} characters, bare or in quotes. "
        "The same request with it again gives the same job, not a new one.",
        min_length=1,
    ),
]
_ONE_JOB_PROBLEMS = problems(404, 503)


def _with_result(name: str, result: Any) -> type[Job]:
    field = Field(default=None, description="Null unless the job has succeeded and `Prefer: wait` was sent.")
    return create_model(name, __base__=Job, __doc__="A job, with its result.", result=(result | None, field))


def _digest(kind: str, request: Input) -> str:
    canonical = json.dumps([kind, request.model_dump(mode="json", exclude_defaults=True)], sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _idempotency_key(lines: list[str]) -> str | None:
    keys = set(map(bare_key, lines))
    if len(keys) > 1 or not all(0 < len(key) <= _LONGEST_KEY for key in keys):
        raise InvalidInput.at("", f"Give one Idempotency-Key, of 1 to {_LONGEST_KEY} characters.")
    return keys.pop() if keys else None


def _serve(kind: JobKind[Any, Any]) -> None:
    async def submit(
        body: Input,
        own: Own,
        direct: Direct,
        prefer: _Prefer = None,
        idempotency_key: _IdempotencyKey = None,
    ) -> Response:
        idempotency = job = None
        if key := _idempotency_key(own.request.headers.getlist("idempotency-key")):
            idempotency = Idempotency(key, await direct.run(partial(_digest, kind.name, body), "reading"))
            job = await own.calls.read(own.store.submitted_before, own.owner, idempotency)
        if job is None:
            planned = await direct.run(partial(JobInput.planned, kind, body, direct.limits), "planning")
            job = await own.calls.write(own.store.submit, own.owner, planned, idempotency)
        _log.info("Job %s (%s) is accepted", job.id, kind.name)
        job = await own.waited_for(job)
        location = {"Location": own.request.url_for("get_job", id=job.id).path}
        return await own.answer(job, 200 if job.is_finished and own.is_waiting else 202, location)

    submit.__annotations__["body"] = Annotated[kind.request, example_bodies(kind.examples)]
    finished = _with_result(f"{kind.name.title()}Job", kind.result)
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    router.post(
        f"/v1/{kind.route}",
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
async def list_jobs(own: Own, query: Annotated[JobListing, Query()]) -> JobPage:
    """Your jobs, the newest first. Follow `next` for more; new jobs do not shift the pages."""
    limit = query.limit
    jobs = await own.calls.read(partial(own.store.page, own.owner, **dict(query) | {"limit": limit + 1}))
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
    return await own.answer(await own.waited_for(await own.get(job_id)))


@router.post(
    "/v1/jobs/{id}/cancel",
    summary="Cancel a job",
    response_description="The job.",
    responses=_ONE_JOB_PROBLEMS,
)
async def cancel_job(job_id: JobId, own: Own) -> Job:
    """Stops its work on every worker. A job that has already ended stays as it is."""
    return await own.calls.write(own.store.cancel, own.owner, job_id)


@router.delete(
    "/v1/jobs/{id}",
    summary="Delete a job",
    status_code=204,
    response_description="It is gone.",
    responses=_ONE_JOB_PROBLEMS,
)
async def delete_job(job_id: JobId, own: Own) -> None:
    """Stops it if it is unfinished, and removes it with its model and result."""
    await own.calls.write(own.store.delete, own.owner, job_id)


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
