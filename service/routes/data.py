"""Measurements in as files."""

from typing import Annotated

from fastapi import Query, Request, Response

from schemas.data import ImportedData, ReadingOptions
from service.files.data.reading import read_data_file
from service.http.direct import Direct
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
    summary="Read clones or a time course from a CSV, TSV or xlsx file",
    response_model=ImportedData,
    response_description="The data sets.",
    responses=problems(413, 415, 422),
    openapi_extra={"requestBody": _UPLOAD},
)
async def import_data(
    request: Request, direct: Direct, options: Annotated[ReadingOptions, Query()]
) -> Response:
    """With curl, send `--data-binary @FILE`. `warnings` says how the file was read: do read it.

    What is ambiguous is never guessed. Its message names the sheet, the cell and the cause.
    """
    content, declared = await uploaded_file(request)
    options = options.model_copy(update={"encoding": options.encoding or declared})
    answer = await direct.run(
        lambda: read_data_file(content, direct.limits, options).model_dump_json(exclude_defaults=True)
    )
    return Response(answer, media_type="application/json")
