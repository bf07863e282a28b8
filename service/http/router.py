"""The router of every route module."""

from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

from fastapi import APIRouter, Body, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from schemas.faults import quoted
from service.http.direct import direct_runner
from service.http.documents import read_request
from service.http.problems import problems

BODY_PROBLEMS = problems(400, 413, 415, 422)


def example_bodies(examples: Mapping[str, dict[str, Any]]) -> Any:
    """For `Annotated[SomeRequest, example_bodies({title: body})]`."""
    return Body(openapi_examples={title: {"value": body} for title, body in examples.items()})


class _ValidatedRequest(Request):
    """Hands FastAPI the validated body, which it would otherwise parse on the event loop."""

    content: bytes
    validated: BaseModel

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> BaseModel:
        return self.validated


def _require_json(request: Request) -> None:
    declared = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if declared != "application/json" and not (
        declared.startswith("application/") and declared.endswith("+json")
    ):
        found = f"is declared as {quoted(declared)}" if declared else "has no declared type"
        advice = "Send the header 'Content-Type: application/json'; with curl, use --json in place of -d."
        raise HTTPException(415, f"The body {found}. {advice}")


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        kind = self.body_field.field_info.annotation if self.body_field else None
        if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
            return handle

        async def validate_then_handle(request: Request) -> Response:
            _require_json(request)
            direct = await direct_runner(request)
            checked = _ValidatedRequest(request.scope, request.receive)
            checked.content = await request.body()
            read = partial(read_request, kind, checked.content, request.state.body_limits)
            checked.validated = await direct.run(read, "reading")
            return await handle(checked)

        return validate_then_handle


class Router(APIRouter):
    """Its routes read a JSON body off the event loop, and list all of its faults at once."""

    def __init__(self, *, tag: str) -> None:
        super().__init__(tags=[tag], route_class=_Route, generate_unique_id_function=attrgetter("name"))
