"""How a question is declared, and how its declaration in `service.questions` is found.

The routes, the local engine, the Python methods, the command and the page's plain forms all follow from it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, Generic

from core.model.tissue import Tissue
from core.work import RequestT, ResultT, WorkOn
from service.discovery import module_names
from service.views.present import Views


@dataclass(frozen=True, kw_only=True)
class Question(Generic[RequestT, ResultT]):
    # Below /v1/. Its last part names the Python method, and the module that declares it.
    route: str
    request: type[RequestT]
    result: type[ResultT]
    summary: str
    description: str
    # Request bodies by title, for /docs. They are also run at start-up, so that their kernels are compiled:
    # keep them small, and let them reach every kernel between them.
    examples: Mapping[str, dict[str, Any]]
    # The finding, and then any more words on it. `make client` copies it into the package, so that a repr
    # needs no other process. So it may use only the result's fields and `cellfate._words`.
    headline: Callable[[ResultT], list[str]]
    views: Views = field(default_factory=Views)
    # Whether a request may have a row for each cell, and so gets the limits for such a body.
    has_measurements: bool = False

    @property
    def name(self) -> str:
        return _last_part(self.route)

    @property
    def has_model(self) -> bool:
        """If not, its Python method is a client's, and is written by hand."""
        return "model" in self.request.model_fields


@dataclass(frozen=True, kw_only=True)
class Computation(Question[RequestT, ResultT]):
    """A question that is answered at once. `tag` is its section in /docs."""

    compute: Callable[[Tissue, RequestT], ResultT]
    tag: str


@dataclass(frozen=True, kw_only=True)
class JobKind(Question[RequestT, ResultT]):
    """A question that is answered by a job, at `jobs/{name}`."""

    work: WorkOn[Any, RequestT, ResultT]


def _last_part(route: str) -> str:
    return route.rpartition("/")[2].replace("-", "_")


@cache
def question_names() -> list[str]:
    return module_names("service.questions")


def question_named(name: str) -> Question[Any, Any]:
    """It imports no other question, so that a command starts quickly."""
    question: Question[Any, Any] = import_module(f"service.questions.{name}").QUESTION
    return question


def question_at(route: str) -> Question[Any, Any] | None:
    name = _last_part(route)
    question = question_named(name) if name in question_names() else None
    return question if question and question.route == route else None


def job_kind(name: str) -> JobKind[Any, Any] | None:
    return question if isinstance(question := question_at(f"jobs/{name}"), JobKind) else None


def questions() -> list[Question[Any, Any]]:
    return list(map(question_named, question_names()))


def computations() -> list[Computation[Any, Any]]:
    return [question for question in questions() if isinstance(question, Computation)]


def job_kinds() -> dict[str, JobKind[Any, Any]]:
    return {question.name: question for question in questions() if isinstance(question, JobKind)}
