"""The routes of the API. Each imports what it needs, so that a command starts quickly."""

import sys
from typing import TypeVar
from urllib.parse import unquote

from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException

from cellfate._transport import Request
from core.model.provenance import version
from core.model.resolve import resolve
from schemas.faults import InvalidInput, quoted, unknown_name
from schemas.files import ModelFile
from schemas.health import Health, Readiness
from service.catalogue import Computation, job_kind, job_kinds, question_at, question_named
from service.compiling.filling import compiling
from service.examples import example_list, examples, model_named_or_given
from service.http.documents import read_json
from service.http.queries import JobListing, ModelReading, ModelWriting
from service.http.refusals import parameter_faults
from service.local.jobs import Jobs
from service.local.showing import show
from service.settings import Settings
from service.validation import validate

_Parsed = TypeVar("_Parsed", bound=BaseModel)


class Routes:
    def __init__(self, settings: Settings) -> None:
        self._limits, self._threads = settings.limits, settings.threads
        self._jobs = Jobs(settings.threads)

    def cancel_jobs(self) -> None:
        self._jobs.cancel_all()

    def answer(self, request: Request) -> bytes | str:
        route = request.path.removeprefix("/v1/")
        match request.method, *map(unquote, route.strip("/").split("/")):
            case "POST", *_ if isinstance(question := question_at(route), Computation):
                body = self._body(question.request, request)
                tissue = resolve(model_named_or_given(body.model), self._limits)
                return question.views.present(question.compute(tissue, body), "json")
            case "POST", "models", "import":
                from service.files.reading import read_model_file

                found = read_model_file(request.content, self._limits, _query(ModelReading, request).encoding)
                return found.model_dump_json(exclude_unset=True)
            case "POST", "models", "export":
                from service.files.writing import write_model_file

                file = self._body(ModelFile, request)
                return write_model_file(file, _query(ModelWriting, request).format, self._limits)
            case "POST", "data", "import" | "preview" as action:
                from schemas.data import ReadingOptions
                from service.files.data.preview import preview_data_file
                from service.files.data.reading import read_data_file

                read = read_data_file if action == "import" else preview_data_file
                return b"".join(read(request.content, self._limits, _query(ReadingOptions, request)))
            case "GET", "examples":
                return example_list().model_dump_json()
            case "GET", "examples", name:
                if name not in examples():
                    raise HTTPException(404, unknown_name("example", name, examples()))
                return examples()[name].model_dump_json(exclude_unset=True)
            case "GET", "health":
                return Health(version=version(), compiling=compiling()).model_dump_json()
            case "GET", "ready":
                return Readiness(workers=1, threads=self._threads).model_dump_json()
            case "GET", "metrics":
                raise HTTPException(404, "Only a server keeps metrics.")
            case "POST", "jobs", name:
                return self._submit(name, request)
            case "GET", "jobs":
                return self._jobs.page(_query(JobListing, request)).model_dump_json()
            case "GET", "jobs", job_id:
                return self._jobs.follow(job_id, request.waits).model_dump_json()
            case "GET", "jobs", job_id, "result":
                return self._result(job_id, **request.query)
            case "POST", "jobs", job_id, "cancel":
                return self._jobs.cancel(job_id).model_dump_json()
            case "DELETE", "jobs", job_id:
                self._jobs.delete(job_id)
                return b""
            case "POST", "views", *source if question := question_at("/".join(source)):
                return show(question, request.content, **request.query)
        raise HTTPException(404, f"There is nothing at {quoted(request.path)}.")

    def _body(self, kind: type[_Parsed], request: Request) -> _Parsed:
        unbounded = dict.fromkeys(("max_body_values", "max_body_objects"), sys.maxsize)
        document, faults = read_json(request.content, self._limits.model_copy(update=unbounded))
        return validate(kind, document, self._limits, faults)

    def _submit(self, name: str, request: Request) -> str:
        from service.jobs.inputs import JobInput

        if (kind := job_kind(name)) is None:
            raise HTTPException(404, unknown_name("kind of job", name, job_kinds()))
        planned = JobInput.planned(kind, self._body(kind.request, request), self._limits)
        return self._jobs.submit(planned).model_dump_json()

    def _result(self, job_id: str, format: str = "json", view: str | None = None) -> bytes | str:
        kind, content = self._jobs.result(job_id)
        return content if format == "json" and not view else show(question_named(kind), content, format, view)


def _query(kind: type[_Parsed], request: Request) -> _Parsed:
    try:
        return kind.model_validate(request.query)
    except ValidationError as error:
        raise InvalidInput(parameter_faults(error.errors(), "query")) from None
