"""What the page alone asks. It is below /v1 so that keys and limits hold, but is no part of the API."""

from typing import Any

from fastapi import Response
from pydantic import Field
from pydantic_core import to_json

from core.fit.bounds import valid_bounds
from schemas.base import Input
from schemas.faults import raise_if_any, unknown_names
from schemas.model import ModelRequest, Name
from service.files.revising import read_document, revised
from service.http.direct import Direct
from service.http.router import Router

router = Router(tag="Page")


class Revision(Input):
    text: str
    document: dict[str, Any] | None = Field(default=None, description="What the text is to say.")


class BoundsRequest(ModelRequest):
    estimate: list[Name]


@router.post("/v1/page/text", include_in_schema=False)
async def revise_text(body: Revision, direct: Direct) -> Response:
    """A text and its document, for the editor."""

    def answer() -> bytes:
        if body.document is None:
            return to_json({"text": body.text, "document": read_document(body.text, direct.limits)})
        return to_json({"text": revised(body.text, body.document, direct.limits), "document": body.document})

    return Response(await direct.run(answer), media_type="application/json")


@router.post("/v1/page/bounds", include_in_schema=False)
async def suggest_bounds(body: BoundsRequest, direct: Direct) -> Response:
    """By parameter, the two bounds that a form starts from."""

    def answer() -> bytes:
        tissue = direct.resolve(body.model)
        raise_if_any(unknown_names("parameter", body.estimate, tissue.parameters, "estimate"))
        return to_json(valid_bounds(tissue, body.estimate))

    return Response(await direct.run(answer), media_type="application/json")
