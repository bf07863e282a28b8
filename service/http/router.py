"""The router of every route module."""

from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from typing import Annotated, Any, get_type_hints

from fastapi import APIRouter, Body, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from core.model.tissue import Tissue
from core.work import RequestT
from schemas.faults import quoted
from schemas.model import ModelRequest
from service.http.direct import Direct, direct_runner
from service.http.documents import read_request
from service.http.formats import format_parameters, format_responses, formatted
from service.http.problems import problems
from service.views.present import check_view, present

Examples = Mapping[str, dict[str, Any]]
BODY_PROBLEMS = problems(400, 413, 415, 422)


def example_bodies(examples: Examples) -> Any:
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
            read = partial(read_request, kind, checked.content, direct.limits)
            checked.validated = await direct.run(read, "reading")
            return await handle(checked)

        return validate_then_handle


class Router(APIRouter):
    """Its routes read a JSON body off the event loop, and list all of its faults at once."""

    def __init__(self, *, tag: str) -> None:
        super().__init__(tags=[tag], route_class=_Route)
        # What to run at start-up, so that no request waits for a kernel to compile.
        self.rehearsals: list[tuple[Callable[[Tissue, Any], object], ModelRequest]] = []

    def computation(
        self,
        path: str,
        compute: Callable[[Tissue, RequestT], BaseModel],
        *,
        summary: str,
        description: str,
        examples: Examples,
    ) -> None:
        """Serve `compute` at `POST path`. Its annotations give the types of the request and the result.

        `examples` are request bodies by title. They are also run at start-up, so keep them small.
        """
        hints = get_type_hints(compute)
        result_type = hints.pop("return")
        request_type = list(hints.values())[1]

        results = {"The result": result_type}

        async def answer(
            body: RequestT, direct: Direct, format: str = "json", view: str | None = None
        ) -> Response:
            check_view(result_type, format, view)
            content = await direct.run(
                lambda: present(compute(direct.resolve(body.model), body), format, view)
            )
            return formatted(content, format)

        answer.__annotations__ |= format_parameters(results)
        answer.__annotations__["body"] = Annotated[request_type, example_bodies(examples)]
        self.post(
            path,
            name=path.removeprefix("/v1/").replace("/", "_").replace("-", "_"),
            summary=summary,
            description=description,
            response_model=result_type,
            response_description="The result.",
            responses=BODY_PROBLEMS | format_responses(results),
        )(answer)
        self.rehearsals += [(compute, request_type.model_validate(body)) for body in examples.values()]
