"""The kinds of job."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic

from core.work import RequestT, ResultT, Work
from service.discovery import modules_in


@dataclass(frozen=True, kw_only=True)
class JobKind(Generic[RequestT, ResultT]):
    """Served at `POST /v1/jobs/{name}`.

    `examples` are request bodies by title. Each is also run at start-up, so that its kernels are compiled:
    keep them small, and let them reach every kernel between them.
    """

    name: str
    request: type[RequestT]
    result: type[ResultT]
    work: Work[RequestT, ResultT]
    summary: str
    description: str
    examples: Mapping[str, dict[str, Any]]


@cache
def job_kinds() -> dict[str, JobKind[Any, Any]]:
    return {module.KIND.name: module.KIND for module in modules_in("service.questions")}
