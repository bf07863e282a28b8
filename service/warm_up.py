"""Runs the documented examples once, so that no user's request waits for a kernel to compile."""

import logging
import time
from pathlib import Path

from core.budget import Budget
from core.kernels import CACHE_FOLDER
from core.model.resolve import resolve
from schemas.limits import Limits
from service.discovery import modules_in
from service.examples import model_named_or_given
from service.jobs.inputs import JobInput
from service.jobs.kind import job_kinds

_log = logging.getLogger(__name__)


def warm_up(*, direct_routes: bool) -> None:
    started = time.monotonic()
    if not any(Path(CACHE_FOLDER).iterdir()):
        _log.info("Compiling the kernels. This can take a minute or two, and only the first start does it")
    with Budget().entered():
        for kind in job_kinds().values():
            for body in kind.examples.values():
                JobInput.planned(kind, kind.request.model_validate(body), Limits()).run_chunk(0)
        for module in modules_in("service.routes") if direct_routes else []:
            for compute, request in module.router.rehearsals:
                compute(resolve(model_named_or_given(request.model)), request)
    _log.info("The kernels are ready after %.1f s", time.monotonic() - started)
