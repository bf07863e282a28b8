"""Measurements in as files."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Query, Request, Response

from schemas.data import ImportedData, ReadingOptions
from schemas.limits import Limits
from schemas.preview import DataPreview
from service.files.data.preview import preview_data_file
from service.files.data.reading import read_data_file
from service.http.direct import Direct
from service.http.formats import formatted_pieces
from service.http.problems import problems
from service.http.router import Router
from service.http.uploads import uploaded_file

router = Router(tag="Models")

_EXAMPLE = "time,size,count,animal\n3,2,40,m1\n3,3,21,m1\n3,4-8,23,m1\n3,9+,1,m1\n"
_UPLOAD = {
    "description": "The file itself. Its content says which format it is, whatever type is declared.",
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}, "examples": {"Made-up clones": {"value": _EXAMPLE}}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


@router.post(
    "/v1/data/import",
    summary="Read clones, labels or a time course from a CSV, TSV, xlsx, xls or ods file",
    response_model=ImportedData,
    response_description="The data sets.",
    responses=problems(413, 415, 422),
    openapi_extra={"requestBody": _UPLOAD},
)
async def import_data(
    request: Request, direct: Direct, options: Annotated[ReadingOptions, Query()]
) -> Response:
    """With curl, send `--data-binary @FILE`. `warnings` says how the file was read: do read it.

    What is ambiguous is never guessed. Its message names the sheet, the cell and the cause, and gives the
    options that settle it. `reading` gives the same data again, and `unused` counts the other numbers.
    """
    return await _answer(read_data_file, request, direct, options)


@router.post(
    "/v1/data/preview",
    summary="Show a data file's cells, with the role of each column",
    response_model=DataPreview,
    response_description="The first cells of each sheet, and the tables that were found there.",
    responses=problems(413, 415, 422),
    openapi_extra={"requestBody": _UPLOAD},
)
async def preview_data(
    request: Request, direct: Direct, options: Annotated[ReadingOptions, Query()]
) -> Response:
    """It takes what `/v1/data/import` takes, and answers also where that would refuse a table."""
    return await _answer(preview_data_file, request, direct, options)


async def _answer(
    read: Callable[[bytes, Limits, ReadingOptions], list[bytes]],
    request: Request,
    direct: Direct,
    options: ReadingOptions,
) -> Response:
    content, declared = await uploaded_file(request)
    options = options.model_copy(update={"encoding": options.encoding or declared})
    return formatted_pieces(await direct.run(lambda: read(content, direct.limits, options)), "json")
