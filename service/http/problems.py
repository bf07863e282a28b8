"""The one place where errors become HTTP."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from core.errors import ComputationFailed
from schemas.faults import Fault, InvalidInput, quoted
from service.http.methods import allowed_methods
from service.http.refusals import faults_json, parameter_faults, problem_json
from service.jobs.faults import cause_of, explained
from service.jobs.identity import UnknownJob
from service.jobs.store import TooManyJobs

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger(__name__)
_MEANINGS = {
    400: "The body is not JSON.",
    401: "The service needs a bearer key, and none of its keys was given.",
    403: "The request came from another site's page.",
    404: "There is no such thing, or it belongs to another key.",
    409: "The job is not in a state that allows this.",
    413: "The body is larger than the limit.",
    415: "The body is not declared as JSON.",
    422: "The request has faults, is past a limit, or has no answer. `errors` lists each cause.",
    429: "Too many requests, wrong keys, jobs or stored bytes. `Retry-After` gives the seconds to wait.",
    503: "The job database is down, stalled or full, or the service is stopping.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_response(status: int, detail: str, *, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem_json(status, detail), status, headers, MEDIA_TYPE)


def _unprocessable(faults: Sequence[Fault]) -> Response:
    return Response(faults_json(faults), 422, media_type=MEDIA_TYPE)


def _http_error(request: Request, error: HTTPException) -> Response:
    detail, headers = error.detail, error.headers
    if detail == "Not Found":
        detail = f"There is nothing at {quoted(request.url.path)}. The routes are listed at /docs."
    elif detail == "Method Not Allowed":
        detail = f"{quoted(request.url.path)} does not take {request.method}. The routes are listed at /docs."
        headers = {"Allow": allowed_methods(request)}
    return problem_response(error.status_code, detail, headers=headers)


def _store_unavailable(error: SQLAlchemyError) -> Response:
    _log.warning("The job database failed: %s", cause_of(error))
    return problem_response(503, f"{explained(error)} Try again shortly.", headers={"Retry-After": "5"})


_RESPONSES: dict[type[Exception], Callable[[Request, Any], Response]] = {
    InvalidInput: lambda _, error: _unprocessable(error.faults),
    ComputationFailed: lambda _, error: _unprocessable([Fault(pointer="", detail=str(error))]),
    RequestValidationError: lambda _, error: _unprocessable(parameter_faults(error.errors())),
    HTTPException: _http_error,
    ClientDisconnect: lambda *_: problem_response(400, "The connection closed before the body had arrived."),
    UnknownJob: lambda _, error: problem_response(404, str(error)),
    TooManyJobs: lambda _, error: problem_response(429, str(error), headers={"Retry-After": "5"}),
    SQLAlchemyError: lambda _, error: _store_unavailable(error),
}


def handle_errors(app: FastAPI) -> None:
    # As coroutines, so that they need no thread.
    async def handle(
        respond: Callable[[Request, Any], Response], request: Request, error: Exception
    ) -> Response:
        return respond(request, error)

    for kind, respond in _RESPONSES.items():
        app.add_exception_handler(kind, partial(handle, respond))
