"""The one place where errors become HTTP."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from core.errors import ComputationFailed
from schemas.faults import Fault, InvalidInput, quoted
from schemas.problems import Problem

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 100
_MEANINGS = {
    400: "The body is not JSON.",
    401: "The service needs a bearer key, and none of its keys was given.",
    403: "The request came from another site's page.",
    404: "There is no such thing, or it belongs to another key.",
    409: "The job is not in a state that allows this.",
    413: "The body is larger than the limit.",
    415: "The body is not declared as JSON.",
    422: "The request has faults, is past a limit, or has no answer. `errors` lists each cause.",
    429: "Too many requests or jobs. `Retry-After` gives the seconds to wait.",
    503: "The job database cannot be reached.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_response(
    status: int, detail: str, *, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(faults))
    content = problem.model_dump_json(exclude_none=True, exclude=None if faults else {"errors"})
    return Response(content, status, headers, MEDIA_TYPE)


def _unprocessable(faults: Sequence[Fault]) -> Response:
    detail = faults[0].detail
    if len(faults) > 1:
        listed = f", of which {_MOST_FAULTS} are listed" if len(faults) > _MOST_FAULTS else ""
        detail = f"The request has {len(faults):,} faults{listed}. The first: {detail}"
    return problem_response(422, detail, faults=faults[:_MOST_FAULTS])


def _http_error(request: Request, error: HTTPException) -> Response:
    detail = error.detail
    if detail == "Not Found":
        detail = f"There is nothing at {quoted(request.url.path)}. The routes are listed at /docs."
    elif detail == "Method Not Allowed":
        detail = f"{quoted(request.url.path)} does not take {request.method}. The routes are listed at /docs."
    return problem_response(error.status_code, detail, headers=error.headers)


async def _respond(request: Request, error: Exception) -> Response:
    match error:
        case InvalidInput():
            return _unprocessable(error.faults)
        case ComputationFailed():
            return _unprocessable([Fault(pointer="", detail=str(error))])
        case RequestValidationError():
            # These lie outside the body, where a pointer cannot reach.
            details = ["The {} parameter {!r}: {}.".format(*e["loc"][:2], e["msg"]) for e in error.errors()]
            return _unprocessable([Fault(pointer="", detail=detail) for detail in details])
        case HTTPException():
            return _http_error(request, error)
        case ClientDisconnect():
            return problem_response(400, "The connection closed before the request was answered.")
    return problem_response(500, "cellfate has a fault of its own here. The service's log has the details.")


def handle_errors(app: FastAPI) -> None:
    expected = (InvalidInput, ComputationFailed, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _respond)
