"""The OpenAPI document, and a /docs page that needs no network."""

from typing import Any

from fastapi import FastAPI
from fastapi_swagger import patch_fastapi

from schemas.problems import Problem
from service.http.problems import problems


def serve_docs(app: FastAPI, *, needs_key: bool) -> None:
    options = {"tryItOutEnabled": True, "displayRequestDuration": True, "validatorUrl": None}
    patch_fastapi(app, redirect_from_root_to_docs=False, title="cellfate API", swagger_ui_parameters=options)
    # FastAPI keeps the document that it first made, so that is changed in place.
    document = app.openapi()
    _describe_problems(document)
    if needs_key:
        _describe_keys(document)


def _describe_keys(document: dict[str, Any]) -> None:
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [{"key": []}] if path.startswith("/v1/") else []


def _describe_problems(document: dict[str, Any]) -> None:
    schemas = document.setdefault("components", {}).setdefault("schemas", {})
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas |= problem.pop("$defs") | {"Problem": problem}
    for own_to_fastapi in ("HTTPValidationError", "ValidationError"):
        schemas.pop(own_to_fastapi, None)
    for path, operations in document["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            statuses = [401, 403, 429] if path.startswith("/v1/") else []
            statuses += [422] if "422" in responses else []
            responses |= {str(status): response for status, response in problems(*statuses).items()}
            operation["responses"] = dict(sorted(responses.items()))
