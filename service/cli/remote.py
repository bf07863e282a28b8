"""Computes on a running service, through its public API."""

import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from core.errors import ComputationFailed
from schemas.base import Result
from schemas.conditions import ConditionsResult
from schemas.data import ImportedData, ReadingOptions
from schemas.faults import InvalidInput, raise_if_any
from schemas.files import ImportResult, ModelFile
from schemas.problems import Problem
from service.cli.backend import Body, Form, ShowProgress

_WAIT = {"Prefer": "wait=1"}


class Remote:
    def __init__(self, url: str) -> None:
        self._url = (url if "://" in url else f"http://{url}").rstrip("/").removesuffix("/v1")
        key = os.environ.get("CELLFATE_API_KEY", "").strip()
        self._headers = {b"Authorization": f"Bearer {key}".encode()} if key else {}

    def read(self, content: bytes, encoding: str | None) -> ImportResult:
        response = self._send("POST", "models/import", content=content, params=_given(encoding=encoding))
        return ImportResult.model_validate_json(response.content)

    def read_data(self, content: bytes, options: ReadingOptions) -> ImportedData:
        query = options.model_dump(exclude_defaults=True)
        return ImportedData.model_validate_json(
            self._send("POST", "data/import", content=content, params=query).content
        )

    def write(self, file: ModelFile, format: str) -> bytes:
        body = file.model_dump(exclude_unset=True)
        return self._send("POST", "models/export", json=body, params={"format": format}).content

    def conditions(self, body: Body) -> ConditionsResult:
        return ConditionsResult.model_validate_json(self._send("POST", "conditions", json=body).content)

    def run_job(
        self, kind: str, body: Body, forms: Sequence[Form], show: ShowProgress
    ) -> tuple[Result, list[bytes]]:
        job = self._send("POST", f"jobs/{quote(kind, safe='')}", json=body).json()
        path = f"jobs/{job['id']}"
        try:
            while job["status"] in ("queued", "running", "succeeded") and job["result"] is None:
                job = self._send("GET", path, headers=_WAIT).json()
                show(job["progress"])
        except KeyboardInterrupt:
            self._send("POST", f"{path}/cancel")
            raise
        except ComputationFailed as error:
            raise ComputationFailed(f"{error} The job goes on, at /v1/{path}.") from None
        if job["status"] != "succeeded":
            raise ComputationFailed(job["error"] or "The job was cancelled.")
        files = [
            self._send("GET", f"{path}/result", params=_given(**form._asdict())).content for form in forms
        ]
        return Result.model_validate(job["result"]), files

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            with httpx.Client(
                base_url=self._url, headers=self._headers, timeout=httpx.Timeout(600, connect=10)
            ) as client:
                response = client.request(method, f"/v1/{path}", **options)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ComputationFailed(f"No answer from {self._url}: {str(error).rstrip('.')}.") from None
        if response.is_success and response.headers.get("content-type", "").partition(";")[0] != "text/html":
            return response
        try:
            problem = Problem.model_validate_json(response.content)
        except ValidationError:
            raise ComputationFailed(
                f"{self._url} is no cellfate service: it answered {response.status_code}."
            ) from None
        raise_if_any(problem.errors)
        if problem.status == 401:
            raise InvalidInput.at("", f"{self._url} needs one of its keys: set CELLFATE_API_KEY.")
        raise ComputationFailed(problem.detail)


def _given(**parameters: str | None) -> dict[str, str]:
    return {name: value for name, value in parameters.items() if value}
