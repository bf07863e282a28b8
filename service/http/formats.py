"""The `format` and `view` parameters, by which any result can be had as a table or a plot."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from service.views.present import present, view_names

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
_PIECE_BYTES = 1_000_000

Results = Mapping[str, type[BaseModel]]


def _formats(results: Results) -> tuple[str, ...]:
    offered = [name for name in _MEDIA_TYPES if any(view_names(kind, name) for kind in results.values())]
    return "json", *offered


def format_parameters(results: Results) -> dict[str, Any]:
    """The annotations of `format` and `view`, for a route that gives these results, by their titles."""
    lists = [
        f"- {title} {shape}: {', '.join(f'`{name}`' for name in names)}"
        for title, kind in results.items()
        for shape, format in (("as CSV", "csv"), ("as a plot", "svg"))
        if (names := view_names(kind, format))
    ]
    description = "\n".join(["Which table or plot; by default the first.\n", *lists])
    literal: Any = Literal
    return {
        "format": Annotated[literal[_formats(results)], Query(description="The form to send.")],
        "view": Annotated[str | None, Query(description=description)],
    }


def format_responses(results: Results) -> dict[int | str, dict[str, Any]]:
    content = {_MEDIA_TYPES[name]: {"schema": {"type": "string"}} for name in _formats(results)[1:]}
    return {200: {"content": content}}


def formatted(content: bytes | str, format: str) -> Response:
    return Response(content, media_type=_MEDIA_TYPES[format])


def present_stored(kind: type[BaseModel], stored: list[bytes], format: str, view: str | None) -> list[bytes]:
    """From the pieces of a result's JSON, which it uses up, to those of a table or a plot."""
    text = b"".join(stored)
    stored.clear()
    result = kind.model_validate_json(text)
    del text
    content = present(result, format, view)
    return [content[start : start + _PIECE_BYTES] for start in range(0, len(content), _PIECE_BYTES)]


def formatted_pieces(pieces: Sequence[bytes], format: str) -> Response:
    async def content() -> AsyncIterator[bytes]:
        for piece in pieces:
            yield piece

    length = {"Content-Length": str(sum(map(len, pieces)))}
    return StreamingResponse(content(), 200, length, _MEDIA_TYPES[format])
