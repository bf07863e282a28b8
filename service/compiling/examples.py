"""Compiles or loads the kernels, by answering the documented examples, which reach them all."""

from collections.abc import Iterable

from core.budget import Budget
from core.kernels.waiting import compiled_only
from core.model.resolve import resolve
from schemas.limits import Limits
from service.catalogue import Computation, JobKind, question_named
from service.examples import model_named_or_given
from service.jobs.inputs import JobInput


def rehearse(names: Iterable[str]) -> None:
    """The examples of these questions, in this process."""
    with Budget().entered(), compiled_only():
        for question in map(question_named, names):
            for request in map(question.request.model_validate, question.examples.values()):
                if isinstance(question, Computation):
                    question.compute(resolve(model_named_or_given(request.model)), request)
                elif isinstance(question, JobKind):
                    job = JobInput.planned(question, request, Limits())
                    job.result(map(job.compute, range(job.plan.chunks)))
