"""`python -m tests.probe` is the `cellfate` command with a kind of job that does as a test tells it."""

import os
import random
import signal
import sys
import time
from pathlib import Path

import numpy as np

from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed
from core.model.provenance import provenance
from core.work import Plan, Work, current_saves
from schemas.base import Result
from schemas.model import ModelRequest
from service.catalogue import JobKind, question_names
from service.cli import main
from service.jobs import chunk
from service.views.present import Views

WALK_STEPS = 30_000


class ProbeRequest(ModelRequest):
    chunks: int = 1
    seconds: float = 0.0
    # Each start and end of a chunk is noted in this folder's `log`.
    folder: str | None = None
    # Chunks from this one on run until the folder has a file `go`.
    hold_from: int | None = None
    ending: str = "succeed"
    # A held chunk walks at random, saves its state, and notes each step that it saved or resumed at.
    walks: bool = False
    # The numbers in the result's `filling`.
    filling: int = 0
    # Each chunk takes this long, and planning this long without a look at its budget.
    sleep: float = 0.0
    planning: float = 0.0


class ProbeResult(Result):
    values: list[float]
    filling: list[float]


def _note(request, event, index):
    if request.folder:
        with Path(request.folder, "log").open("a") as log:
            log.write(f"{event} {index} {os.getpid()}\n")


def _plan(tissue, request):
    time.sleep(request.planning)
    return Plan(chunks=request.chunks, seconds=request.seconds)


def _walk(request):
    saves, generator = current_saves(), np.random.default_rng(1)
    state = saves.load("walk-1") or {"step": 0, "place": np.zeros(1), "draws": generator.bit_generator.state}
    generator.bit_generator.state = state["draws"]
    _note(request, "resumed", state["step"])
    while state["step"] < WALK_STEPS:
        checkpoint()
        state["place"] += generator.normal()
        state["step"] += 1
        if saves.is_due:
            saves.save("walk-1", state | {"draws": generator.bit_generator.state})
            _note(request, "saved", state["step"])
        if not Path(request.folder, "go").exists():
            time.sleep(0.01)
    return {"value": float(state["place"][0])}


def _run_chunk(tissue, request, plan, index):
    if request.walks:
        return _walk(request)
    _note(request, "start", index)
    time.sleep(request.sleep)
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
    filling = np.random.default_rng(1).random(request.filling)
    return ProbeResult.model_construct(
        values=values, filling=filling, warnings=[], provenance=provenance(tissue, request)
    )


QUESTION = JobKind(
    route="jobs/probe",
    request=ProbeRequest,
    result=ProbeResult,
    work=Work(_plan, _run_chunk, _combine),
    headline=lambda _: [""],
    views=Views(),
    summary="",
    description="",
    examples={},
)


def add_probe():
    sys.modules["service.questions.probe"] = sys.modules[__name__]
    question_names().append("probe")
    # The same tries, with less waiting between them.
    chunk._RETRY_SECONDS = 0.1


if __name__ == "__main__":
    add_probe()
    raise SystemExit(main())
