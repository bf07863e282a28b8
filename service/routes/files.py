"""Models in and out as files."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from schemas.files import ImportResult, ModelFile
from service.apart import call_apart
from service.files.reading import read_model_file
from service.files.writing import write_model_file
from service.http.direct import Direct
from service.http.problems import problems
from service.http.queries import ModelReading, ModelWriting
from service.http.router import BODY_PROBLEMS, Router, example_bodies
from service.http.uploads import uploaded_file

router = Router(tag="Models")

# libSBML holds the interpreter's lock for about 0.3 s for each megabyte that it reads.
_LARGE_BYTES = 400_000
_MEDIA_TYPES = {"sbml": "application/sbml+xml", "yaml": "application/yaml"}
_EXAMPLE = """\
states: [S, D]
parameters: {K: 1e3}
processes:
  - {id: renew, from: S, to: [S, S], rate: "hill_down(rho, K, 2)"}
  - {id: commit, from: S, to: [D], rate: 0.3}
  - {id: shed, from: D, to: [], rate: 0.1}
"""
_TEXT = {"schema": {"type": "string"}}
_YAML = {"schema": {"type": "object"}}
_UPLOAD = {
    "description": "The file itself. Its content says which format it is, whatever type is declared.",
    "required": True,
    "content": {
        "application/yaml": {"schema": {"type": ["object", "string"]}}
        | {"examples": {"A model in YAML": {"value": _EXAMPLE}}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


@router.post(
    "/v1/models/import",
    summary="Read a JSON, YAML or SBML file",
    response_model=ImportResult,
    response_description="The model.",
    responses=problems(413, 415, 422),
    openapi_extra={"requestBody": _UPLOAD},
)
async def import_model(request: Request, direct: Direct, query: Annotated[ModelReading, Query()]) -> Response:
    """With curl, send `--data-binary @FILE`. Each fault has its `line`.

    From SBML the ODE is kept exactly, and `warnings` says where the stochastic meaning had to be guessed.
    What cannot be represented is refused by name.
    """
    content, declared = await uploaded_file(request)
    read = partial(read_model_file, content, direct.limits, query.encoding or declared)
    read = partial(call_apart, read) if len(content) > _LARGE_BYTES else read
    answer = await direct.run(lambda: read().model_dump_json(exclude_unset=True))
    return Response(answer, media_type="application/json")


@router.post(
    "/v1/models/export",
    summary="Write a model as SBML or YAML",
    response_class=Response,
    responses={
        200: {
            "description": "The file.",
            "content": {_MEDIA_TYPES["sbml"]: _TEXT, _MEDIA_TYPES["yaml"]: _YAML},
        },
        **BODY_PROBLEMS,
    },
)
async def export_model(
    body: Annotated[ModelFile, example_bodies({"The paper's test case": {"model": "three-state"}})],
    direct: Direct,
    query: Annotated[ModelWriting, Query()],
) -> Response:
    """SBML is Level 3 Version 2, with densities as concentrations and interventions as events."""
    content = await direct.run(lambda: write_model_file(body, query.format, direct.limits))
    return Response(content, media_type=_MEDIA_TYPES[query.format])
