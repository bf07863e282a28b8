"""All that a job's result depends on, settled when it is accepted."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from pydantic_core import from_json, to_json

from core.errors import ComputationFailed
from core.model.resolve import resolve
from core.model.tissue import Tissue
from core.work import Data, Plan
from schemas.base import Input, Result
from schemas.faults import Fault, InvalidInput, raise_if_any
from schemas.limits import Limits
from schemas.model import ModelRequest
from service.catalogue import JobKind, job_kind
from service.examples import model_named_or_given
from service.jobs.pieces import read_data, result_pieces, write_data


def _written_out(request: Input) -> Input:
    """With models in place of the names of examples, which could change at an upgrade."""
    if isinstance(request, ModelRequest):
        return request.model_copy(update={"model": model_named_or_given(request.model)})
    # Each field has requests by name.
    fields, faults = {field: dict(named) for field, named in request}, list[Fault]()
    for field, named in fields.items():
        for name, own in named.items():
            try:
                named[name] = _written_out(own)
            except InvalidInput as error:
                faults += error.within(field, name)
    raise_if_any(faults)
    return request.model_copy(update=fields)


def _subject(request: Input, limits: Limits) -> Tissue | Limits:
    if isinstance(request, ModelRequest):
        return resolve(model_named_or_given(request.model), limits)
    return limits


@dataclass(frozen=True)
class JobInput:
    kind: JobKind[Any, Any]
    request: Input
    limits: Limits
    subject: Tissue | Limits
    plan: Plan

    @classmethod
    def planned(cls, kind: JobKind[Any, Any], request: Input, limits: Limits) -> Self:
        request = _written_out(request)
        subject = _subject(request, limits)
        return cls(kind, request, limits, subject, kind.work.plan(subject, request))

    @classmethod
    def from_json(cls, kind_name: str, content: str) -> Self:
        if (kind := job_kind(kind_name)) is None:
            raise ComputationFailed(f"The worker's version of cellfate has no jobs of kind {kind_name!r}.")
        stored = from_json(content)
        request = kind.request.model_validate(stored["request"])
        limits = Limits.model_validate(stored["limits"])
        return cls(kind, request, limits, _subject(request, limits), Plan.model_validate(stored["plan"]))

    def to_json(self) -> str:
        """With the limits, so that a worker with other settings gives the same result."""
        request = self.request.model_dump(mode="json", exclude_unset=True)
        return to_json({"request": request, "limits": self.limits, "plan": self.plan.model_dump()}).decode()

    def compute(self, index: int) -> Data:
        return self.kind.work.run_chunk(self.subject, self.request, self.plan, index)

    def result(self, chunks: Iterable[Data]) -> Result:
        result: Result = self.kind.work.combine(self.subject, self.request, self.plan, chunks)
        return result

    def run_chunk(self, index: int) -> str:
        """As JSON."""
        return write_data(self.compute(index))

    def combine(self, chunks: Iterable[str]) -> str:
        """From JSON, to JSON."""
        return "".join(result_pieces(self.result(map(read_data, chunks))))
