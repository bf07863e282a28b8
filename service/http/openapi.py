"""The OpenAPI document, and a /docs page that needs no network."""

import copy
from functools import cache
from importlib import resources
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from schemas.faults import Problem
from service.http.problems import problems

_FILES = {"js": "swagger-ui-bundle.js", "css": "swagger-ui.css", "icon": "favicon-32x32.png"}


async def _page() -> Response:
    """With relative addresses, which also work behind a proxy."""
    return get_swagger_ui_html(
        title="cellfate API",
        openapi_url="openapi.json",
        swagger_js_url=f"docs/{_FILES['js']}",
        swagger_css_url=f"docs/{_FILES['css']}",
        swagger_favicon_url=f"docs/{_FILES['icon']}",
        swagger_ui_parameters={"tryItOutEnabled": True, "displayRequestDuration": True, "validatorUrl": None},
    )


async def _file(name: str) -> Response:
    if name not in _FILES.values():
        raise HTTPException(404)
    return FileResponse(str(resources.files("fastapi_swagger.resources") / name))


def serve_docs(app: FastAPI, *, needs_key: bool) -> None:
    app.get("/docs", include_in_schema=False)(_page)
    app.get("/docs/{name}", include_in_schema=False)(_file)
    plain = app.openapi

    # On first use, as it would take a quarter of the start.
    @cache
    def described() -> dict[str, Any]:
        document = copy.deepcopy(plain())
        _describe_problems_and_keys(document, needs_key)
        return document

    app.openapi = described  # type: ignore[method-assign]


def _describe_problems_and_keys(document: dict[str, Any], needs_key: bool) -> None:
    schemas = document.setdefault("components", {}).setdefault("schemas", {})
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas |= problem.pop("$defs") | {"Problem": problem}
    for own_to_fastapi in ("HTTPValidationError", "ValidationError"):
        schemas.pop(own_to_fastapi, None)
    if needs_key:
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            statuses = [401, 403, 429] if path.startswith("/v1/") else []
            statuses += [422] if "422" in responses else []
            responses |= {str(status): response for status, response in problems(*statuses).items()}
            operation["responses"] = dict(sorted(responses.items()))
            if needs_key:
                operation["security"] = [{"key": []}] if path.startswith("/v1/") else []
