"""The words of refusals, which are the same from a server and from `service.local`."""

from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from starlette.exceptions import HTTPException

from schemas.faults import Fault, Problem
from schemas.jobs import Job

_MOST_FAULTS = 100


def problem_json(status: int, detail: str, faults: Sequence[Fault] = ()) -> str:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(faults))
    return problem.model_dump_json(exclude_none=True, exclude=None if faults else {"errors"})


def faults_json(faults: Sequence[Fault]) -> str:
    """The problem of a 422."""
    detail = faults[0].detail
    if len(faults) > 1:
        count = len(faults) if len(faults) <= _MOST_FAULTS else f"more than {_MOST_FAULTS}"
        detail = f"The request has {count} faults. The first: {detail}"
    return problem_json(422, detail, faults[:_MOST_FAULTS])


def parameter_faults(errors: Iterable[Mapping[str, Any]], *place: str) -> list[Fault]:
    """These lie outside the body, where a pointer cannot reach."""
    details = ("The {} parameter {!r}: {text}.".format(*place, *e["loc"], text=e["msg"]) for e in errors)
    return [Fault(pointer="", detail=detail) for detail in details]


def require_result(job: Job) -> None:
    if job.status == "failed":
        raise HTTPException(409, f"The job failed, so it has no result. {job.error}")
    if job.status != "succeeded":
        raise HTTPException(
            409, f"The job is {job.status}, so it has no result{'' if job.is_finished else ' yet'}."
        )
