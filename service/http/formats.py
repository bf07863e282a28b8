"""The `format` and `view` parameters, by which any result can be had as a table or a plot."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from service.catalogue import question_named
from service.views.present import WHOLE, Views

MEDIA_TYPES = {
    "json": "application/json",
    # A type of its own, since a route's `application/json` is its result.
    "digest": "application/vnd.cellfate.digest+json",
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
    "gif": "image/gif",
}
_FORMAT = (
    "The form to send. A `digest` is a few short tables for a person to read, as "
    "`{tables: [{title, columns, rows}]}`; what they hold may change in any release."
)
_DIGEST = {"type": "object", "required": ["tables"], "properties": {"tables": {"type": "array"}}}
_PIECE_BYTES = 1_000_000

Results = Mapping[str, Views]


def _formats(results: Results) -> tuple[str, ...]:
    offered = [name for name in MEDIA_TYPES if any(views.names(name) for views in results.values())]
    return *WHOLE, *offered


def format_parameters(results: Results) -> dict[str, Any]:
    """The annotations of `format` and `view`, for a route that gives these results, by their titles."""
    lists = [
        f"- {title} {shape}: {', '.join(f'`{name}`' for name in names)}"
        for title, views in results.items()
        for shape, format in (("as CSV", "csv"), ("as a plot", "svg"), ("as a movie", "gif"))
        if (names := views.names(format))
    ]
    description = "\n".join(["Which table or plot; by default the first.\n", *lists])
    literal: Any = Literal
    return {
        "format": Annotated[literal[_formats(results)], Query(description=_FORMAT)],
        "view": Annotated[str | None, Query(description=description)],
    }


def format_responses(results: Results) -> dict[int | str, dict[str, Any]]:
    content = {
        MEDIA_TYPES[name]: {"schema": {"type": "string"}} for name in _formats(results) if name not in WHOLE
    }
    return {200: {"content": content | {MEDIA_TYPES["digest"]: {"schema": _DIGEST}}}}


def present_stored(kind: str, stored: list[bytes], format: str, view: str | None) -> list[bytes]:
    """From the pieces of a result's JSON, which it uses up, to those of a table or a plot."""
    question, text = question_named(kind), b"".join(stored)
    stored.clear()
    result = question.result.model_validate_json(text)
    del text
    content = question.views.present(result, format, view)
    return [content[start : start + _PIECE_BYTES] for start in range(0, len(content), _PIECE_BYTES)]


def formatted_pieces(pieces: Sequence[bytes], format: str) -> Response:
    async def content() -> AsyncIterator[bytes]:
        for piece in pieces:
            yield piece

    length = {"Content-Length": str(sum(map(len, pieces)))}
    return StreamingResponse(content(), 200, length, MEDIA_TYPES[format])
