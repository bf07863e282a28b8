"""The page at /. It is plain files, example data and the list of questions, and calls only the public API."""

import hashlib
from importlib import resources

from fastapi import HTTPException, Response
from pydantic_core import to_json

from cellfate._times import SPELLINGS
from service.catalogue import questions
from service.http.router import Router

router = Router(tag="Page")

_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "json": "application/json",
    "svg": "image/svg+xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_FOLDERS = resources.files("service") / "page", resources.files("service.examples") / "data"
_FILES = {file.name: file.read_bytes() for folder in _FOLDERS for file in folder.iterdir()}
_FILES["questions.json"] = to_json(
    {
        question.route: {
            "title": question.summary,
            "about": question.description,
            "schema": question.request.model_json_schema(),
            "tables": question.views.names("csv"),
            "plots": question.views.names("svg"),
        }
        for question in questions()
    }
)
_FILES["time-units.json"] = to_json(SPELLINGS)
# The page names its files under this, so that a browser can keep them until one of them changes.
_VERSION = hashlib.sha256(b"".join(_FILES[name] for name in sorted(_FILES))).hexdigest()[:12]
_INDEX = _FILES["index.html"].replace(b'="page/', f'="page/{_VERSION}/'.encode())
_POLICY = "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'"


def _response(name: str, caching: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return Response(
        _INDEX if name == "index.html" else _FILES[name],
        media_type=_MEDIA_TYPES.get(name.rpartition(".")[2]),
        headers={"Content-Security-Policy": _POLICY, "Cache-Control": caching},
    )


@router.get("/", include_in_schema=False)
async def get_page() -> Response:
    return await get_page_file("index.html")


@router.get("/page/{name}", include_in_schema=False)
async def get_page_file(name: str) -> Response:
    return _response(name, "no-cache")


@router.get("/page/{version}/{name}", include_in_schema=False)
async def get_lasting_page_file(version: str, name: str) -> Response:
    return _response(name, "max-age=31536000, immutable" if version == _VERSION else "no-cache")
