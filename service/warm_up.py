"""Runs the documented examples once, so that no user's request waits for a kernel to compile."""

import logging
import time

import numpy as np

from core.budget import Budget
from core.growth.metzler import schur_complement
from core.model.resolve import resolve
from core.steady.report import steady_states
from schemas.limits import Limits
from schemas.steady_states import SteadyStatesRequest
from service.catalogue import computations, job_kinds
from service.examples import model_named_or_given
from service.jobs.inputs import JobInput

_log = logging.getLogger(__name__)


def warm_up_formulas() -> None:
    """The kernels of values and bounds, which are all that an analysis needs unless it follows the ODE."""
    with Budget().entered():
        tissue = resolve(model_named_or_given("three-state"))
        steady_states(tissue, SteadyStatesRequest(model="three-state"))
        schur_complement(np.zeros((1, 1)), 0)


def warm_up_direct_routes() -> None:
    started = time.monotonic()
    with Budget().entered():
        for question in computations():
            for request in map(question.request.model_validate, question.examples.values()):
                question.compute(resolve(model_named_or_given(request.model)), request)
    _log.info("The analysis is ready after %.1f s", time.monotonic() - started)


def warm_up_jobs() -> None:
    started = time.monotonic()
    with Budget().entered():
        for kind in job_kinds().values():
            for body in kind.examples.values():
                job = JobInput.planned(kind, kind.request.model_validate(body), Limits())
                job.result(map(job.compute, range(job.plan.chunks)))
    _log.info("The kernels are ready after %.1f s", time.monotonic() - started)
