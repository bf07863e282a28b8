"""The example models."""

from typing import Annotated

from fastapi import HTTPException, Path

from schemas.faults import unknown_name
from schemas.lineage import ExampleList
from schemas.model import Model
from service.examples import example_list, examples
from service.http.problems import problems
from service.http.router import Router

router = Router(tag="Models")
_NAME = Path(
    description="A name from `/v1/examples`.", openapi_examples={"three-state": {"value": "three-state"}}
)


@router.get("/v1/examples", summary="List the example models")
async def list_examples() -> ExampleList:
    """Any request takes one of these names in place of a model."""
    return example_list()


@router.get(
    "/v1/examples/{name}",
    summary="Get an example model",
    responses=problems(404),
    response_model_exclude_unset=True,
)
async def get_example(name: Annotated[str, _NAME]) -> Model:
    """The model itself, ready to edit and send as `model`."""
    if name not in examples():
        raise HTTPException(404, unknown_name("example", name, examples()))
    return examples()[name]
