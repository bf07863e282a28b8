"""Long work, cut into chunks that can run anywhere, in any order, and again."""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, JsonValue

from core.model.tissue import Tissue
from schemas.base import Input, Result
from schemas.warnings import Warnings, ranked

SubjectT = TypeVar("SubjectT")
RequestT = TypeVar("RequestT", bound=Input)
ResultT = TypeVar("ResultT", bound=Result)

# Plain JSON with finite numbers, because it is stored.
Data = dict[str, JsonValue]
# A store's value holds 10^9 bytes, and PostgreSQL may send each as two.
_MOST_SAVED_BYTES = 4 * 10**8


class Plan(BaseModel):
    """What is settled when a job is accepted. It is stored with the job."""

    chunks: int = 1
    # A rough cost of the whole job on one core, so that small jobs can go first.
    seconds: float = 0.0
    seed: int | None = None
    warnings: Warnings = []
    # As in a result. They keep the routine warnings marked while the plan is stored.
    notes: list[str] = []
    data: Data = {}

    def model_post_init(self, _: Any, /) -> None:
        self.warnings, self.notes = ranked(self.warnings, self.notes)


@dataclass(frozen=True)
class WorkOn(Generic[SubjectT, RequestT, ResultT]):
    """One kind of long computation. Its subject is the request's tissue; or, with no one model, the `Limits`.

    `plan` raises `InvalidInput` for a bad request, and does not depend on the number of threads or workers.
    `run_chunk` uses one thread, heeds the current `Budget`, and gives the same data each time.
    One that can take minutes also uses `current_saves()`.
    `combine` gets the chunks' data in order, one at a time.
    """

    plan: Callable[[SubjectT, RequestT], Plan]
    run_chunk: Callable[[SubjectT, RequestT, Plan, int], Data]
    combine: Callable[[SubjectT, RequestT, Plan, Iterable[Data]], ResultT]

    def run(self, subject: SubjectT, request: RequestT) -> ResultT:
        """Do it all in this thread."""
        plan = self.plan(subject, request)
        chunks = (self.run_chunk(subject, request, plan, index) for index in range(plan.chunks))
        return self.combine(subject, request, plan, chunks)


class Work(WorkOn[Tissue, RequestT, ResultT]):
    """That of a request about one model."""


class Saves:
    """Lets a long chunk go on after a crash from where it last saved, to the same bits.

        saves = current_saves()
        state = saves.load("walk-1") or {"step": 0, "place": np.zeros(3)}
        while state["step"] < steps:
            ...
            if saves.is_due:
                saves.save("walk-1", state)

    A state maps names to NumPy arrays and to JSON values, with any floats and whole numbers of any size.
    It must hold all that the rest of the chunk depends on, and saving must not change the course.
    The layout names its meaning: change it with the algorithm, and an older state is passed over.
    A chunk has one state, so only `run_chunk`'s own loop saves, not a solver that others call too.
    """

    def __init__(self, stored: bytes | None = None, keep: Callable[[bytes], None] = lambda _: None) -> None:
        self._stored = stored
        self._keep = keep
        # An array, so that a kernel can see it, and return to have its state saved.
        self.due_flag = np.zeros(1, dtype=np.int64)

    def ask(self) -> None:
        """For whoever runs the chunk, from any thread. Outside a worker nobody asks."""
        self.due_flag[0] = 1

    @property
    def is_due(self) -> bool:
        return bool(self.due_flag[0])

    def save(self, layout: str, state: Mapping[str, Any]) -> None:
        """Copies the state, and does not wait for it to be stored. One too large for a store is left out."""
        self.due_flag[0] = 0
        arrays = {name: value for name, value in state.items() if isinstance(value, np.ndarray)}
        if sum(array.nbytes for array in arrays.values()) > _MOST_SAVED_BYTES:
            return
        others = {name: value for name, value in state.items() if name not in arrays}
        file = io.BytesIO()
        file.write(json.dumps([layout, others, list(arrays)], default=np.generic.item).encode() + b"\n")
        for array in arrays.values():
            np.save(file, array, allow_pickle=False)
        self._keep(file.getvalue())

    def load(self, layout: str) -> dict[str, Any] | None:
        """The state that an earlier start of this chunk saved, if any. It is given once."""
        stored, self._stored = self._stored, None
        if stored is None:
            return None
        file = io.BytesIO(stored)
        found, others, arrays = json.loads(file.readline())
        return {**others, **{name: np.load(file) for name in arrays}} if found == layout else None

    @contextmanager
    def entered(self) -> Iterator[None]:
        token = _saves.set(self)
        try:
            yield
        finally:
            _saves.reset(token)


_saves: ContextVar[Saves | None] = ContextVar("saves", default=None)


def current_saves() -> Saves:
    return _saves.get() or Saves()
