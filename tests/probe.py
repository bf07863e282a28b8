"""`python -m tests.probe` is the `cellfate` command with a kind of job that does as a test tells it."""

import os
import random
import signal
import time
from pathlib import Path

from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed
from core.model.provenance import provenance
from core.work import Plan, Work
from schemas.base import Result
from schemas.model import ModelRequest
from service.cli import main
from service.jobs.kind import JobKind, job_kinds


class ProbeRequest(ModelRequest):
    chunks: int = 1
    seconds: float = 0.0
    # Each start and end of a chunk is noted in this folder's `log`.
    folder: str | None = None
    # Chunks from this one on run until the folder has a file `go`.
    hold_from: int | None = None
    ending: str = "succeed"


class ProbeResult(Result):
    values: list[float]


def _note(request, event, index):
    if request.folder:
        with Path(request.folder, "log").open("a") as log:
            log.write(f"{event} {index} {os.getpid()}\n")


def _run_chunk(tissue, request, plan, index):
    _note(request, "start", index)
    try:
        while (
            request.hold_from is not None
            and index >= request.hold_from
            and not Path(request.folder, "go").exists()
        ):
            current_budget().progress[0] = 0.5
            checkpoint()
            time.sleep(0.01)
    finally:
        _note(request, "end", index)
    if request.ending == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if request.ending == "fail":
        raise ComputationFailed("The probe was told to fail.")
    if request.ending == "bug":
        raise KeyError("a secret of the worker")
    return {"value": random.Random(index).random()}


def _combine(tissue, request, plan, chunks):
    values = [chunk["value"] for chunk in chunks]
    return ProbeResult(values=values, warnings=[], provenance=provenance(tissue, request))


if __name__ == "__main__":
    work = Work(lambda _, request: Plan(chunks=request.chunks, seconds=request.seconds), _run_chunk, _combine)
    job_kinds()["probe"] = JobKind(
        name="probe",
        request=ProbeRequest,
        result=ProbeResult,
        work=work,
        summary="",
        description="",
        examples={},
    )
    raise SystemExit(main())
