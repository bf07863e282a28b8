"""Long work, cut into chunks that can run anywhere, in any order, and again."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel, JsonValue

from core.model.tissue import Tissue
from schemas.base import Result
from schemas.model import ModelRequest

RequestT = TypeVar("RequestT", bound=ModelRequest)
ResultT = TypeVar("ResultT", bound=Result)

# Plain JSON with finite numbers, because it is stored.
Data = dict[str, JsonValue]


class Plan(BaseModel):
    """What is settled when a job is accepted. It is stored with the job."""

    chunks: int = 1
    # A rough cost of the whole job on one core, so that small jobs can go first.
    seconds: float = 0.0
    seed: int | None = None
    warnings: list[str] = []
    data: Data = {}


@dataclass(frozen=True)
class Work(Generic[RequestT, ResultT]):
    """One kind of long computation.

    `plan` raises `InvalidInput` for a bad request, and does not depend on the number of threads or workers.
    `run_chunk` uses one thread, heeds the current `Budget`, and gives the same data each time.
    `combine` gets the chunks' data in order, one at a time.
    """

    plan: Callable[[Tissue, RequestT], Plan]
    run_chunk: Callable[[Tissue, RequestT, Plan, int], Data]
    combine: Callable[[Tissue, RequestT, Plan, Iterable[Data]], ResultT]

    def run(self, tissue: Tissue, request: RequestT) -> ResultT:
        """Do it all in this thread."""
        plan = self.plan(tissue, request)
        chunks = (self.run_chunk(tissue, request, plan, index) for index in range(plan.chunks))
        return self.combine(tissue, request, plan, chunks)
