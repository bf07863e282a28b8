"""The examples, and the checking of a model."""

from typing import Annotated

from fastapi import HTTPException, Path

from core.model.report import lineage
from schemas.faults import unknown_name
from schemas.lineage import ExampleList
from schemas.model import Model
from service.examples import example_list, examples
from service.http.problems import problems
from service.http.router import Router

router = Router(tag="Models")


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
async def get_example(
    name: Annotated[
        str,
        Path(
            description="A name from `/v1/examples`.",
            openapi_examples={"three-state": {"value": "three-state"}},
        ),
    ],
) -> Model:
    """The model itself, ready to edit and send as `model`."""
    if name not in examples():
        raise HTTPException(404, unknown_name("example", name, examples()))
    return examples()[name]


router.computation(
    "/v1/models/validate",
    lineage,
    summary="Check a model, and see its lineage",
    description="Gives the model with every id filled in, its cell types and their hierarchy, and the "
    "paper's lambda, gamma and kappa. A bad model gets a 422 that points at each fault.",
    examples={
        "A two-tier tissue": {
            "model": {
                "name": "two-tier tissue",
                "states": ["S", "P", "D"],
                "parameters": {"lambda": 1.2, "K": 100},
                "definitions": {"total": "S + P + D"},
                "processes": [
                    {"id": "renew", "from": "S", "to": ["S", "S"], "rate": "lambda * hill_down(rho, K, 2)"},
                    {"id": "commit", "from": "S", "to": ["P"], "rate": 0.3},
                    {"id": "mature", "from": "P", "to": ["D", "D"], "rate": 0.8},
                    {"id": "shed", "from": "D", "to": [], "rate": "0.1 + 0.001 * total"},
                ],
            }
        }
    },
)
