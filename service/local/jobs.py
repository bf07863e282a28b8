"""Jobs that live in this process's memory."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from core.budget import Budget
from core.errors import Cancelled, ComputationFailed
from schemas.faults import InvalidInput
from schemas.jobs import Job, JobPage, JobStatus
from service.http.queries import JobListing
from service.http.refusals import require_result
from service.jobs.identity import UnknownJob, new_id

if TYPE_CHECKING:
    from service.jobs.inputs import JobInput

_SECONDS_PER_LOOK = 0.2
# Past this, jobs whose results have been fetched are forgotten, the earliest first.
_KEPT_CHARACTERS = 100_000_000
_log = logging.getLogger(__name__)


class _Run:
    def __init__(self, job: "JobInput", pool: ThreadPoolExecutor, threads: int) -> None:
        now = datetime.now(UTC)
        self.state = Job(
            id=new_id(time.time()),
            kind=job.kind.name,
            status="running",
            progress=0,
            error=None,
            created_at=now,
            started_at=now,
            finished_at=None,
        )
        self.result, self.ended = "", threading.Event()
        self._changing, self._pool = threading.Lock(), pool
        self._whole, self._budgets = Budget(), [Budget() for _ in range(job.plan.chunks)]
        chunks = deque(Future[str]() for _ in self._budgets)
        waiting = deque(zip(range(len(chunks)), self._budgets, chunks, strict=True))
        threading.Thread(target=self._combine, args=(job, chunks), daemon=True).start()
        for _ in range(threads):
            pool.submit(self._run_next, job, waiting)

    def look(self) -> Job:
        with self._changing:
            if not self.state.is_finished:
                done = min(float(sum(own.progress[0] for own in self._budgets)) / len(self._budgets), 0.99)
                self.state = self.state.model_copy(update={"progress": max(done, self.state.progress)})
            return self.state

    def end(self, status: JobStatus, error: str | None = None) -> None:
        with self._changing:
            if not self.state.is_finished:
                change = {"status": status, "error": error, "finished_at": datetime.now(UTC)}
                progress = 1.0 if status == "succeeded" else self.state.progress
                self.state = self.state.model_copy(update=change | {"progress": progress})
            for budget in (self._whole, *self._budgets):
                budget.cancel()
            self._budgets = []
        self.ended.set()

    def _run_next(self, job: "JobInput", waiting: deque[tuple[int, Budget, Future[str]]]) -> None:
        """Then it goes to the back of the pool's queue, so that jobs take turns."""
        try:
            index, budget, chunk = waiting.popleft()
        except IndexError:
            return
        try:
            with budget.entered():
                budget.check()
                data = job.run_chunk(index)
                # A kernel that was stopped may have returned a part of its work.
                budget.check()
        except BaseException as error:
            chunk.set_exception(error)
        else:
            budget.progress[0] = 1
            chunk.set_result(data)
            self._pool.submit(self._run_next, job, waiting)

    def _combine(self, job: "JobInput", chunks: deque[Future[str]]) -> None:
        def in_order() -> Iterator[str]:
            while chunks:
                yield chunks.popleft().result()

        try:
            with self._whole.entered():
                self.result = job.combine(in_order())
            self.end("succeeded")
        except Cancelled:
            self.end("cancelled")
        except (ComputationFailed, InvalidInput) as error:
            self.end("failed", str(error))
        except MemoryError:
            self.end("failed", "The job ran out of memory.")
        except BaseException as error:
            _log.exception("Job %s met a fault", self.state.id)
            self.end("failed", f"cellfate has a fault of its own here ({type(error).__name__}: {error}).")


class Jobs:
    def __init__(self, threads: int) -> None:
        self._threads, self._pool = threads, ThreadPoolExecutor(threads)
        self._runs: dict[str, _Run] = {}
        self._fetching, self._fetched = threading.Lock(), dict[str, int]()

    def submit(self, job: "JobInput") -> Job:
        run = _Run(job, self._pool, self._threads)
        self._runs[run.state.id] = run
        return run.look()

    def follow(self, job_id: str, waits: bool) -> Job:
        run = self._run(job_id)
        run.ended.wait(_SECONDS_PER_LOOK * waits)
        return run.look()

    def result(self, job_id: str) -> tuple[str, str]:
        """The job's kind, and its result as JSON."""
        run = self._run(job_id)
        require_result(run.state)
        with self._fetching:
            self._fetched.pop(job_id, None)
            excess = sum(self._fetched.values()) - _KEPT_CHARACTERS
            while excess > 0:
                earliest = next(iter(self._fetched))
                excess -= self._fetched.pop(earliest)
                self._runs.pop(earliest, None)
            self._fetched[job_id] = len(run.result)
        return run.state.kind, run.result

    def page(self, query: JobListing) -> JobPage:
        jobs = [
            job
            for job in (run.look() for _, run in sorted(self._runs.copy().items(), reverse=True))
            if (query.before is None or job.id < query.before)
            and query.status in (None, job.status)
            and query.kind in (None, job.kind)
        ]
        if len(jobs) <= query.limit:
            return JobPage(jobs=jobs, next=None)
        following = query.model_dump(exclude_defaults=True) | {"before": jobs[query.limit - 1].id}
        return JobPage(jobs=jobs[: query.limit], next=f"/v1/jobs?{urlencode(following)}")

    def cancel(self, job_id: str) -> Job:
        run = self._run(job_id)
        run.end("cancelled")
        return run.state

    def cancel_all(self) -> None:
        for run in self._runs.copy().values():
            run.end("cancelled")

    def delete(self, job_id: str) -> None:
        self.cancel(job_id)
        self._runs.pop(job_id, None)

    def _run(self, job_id: str) -> _Run:
        if (run := self._runs.get(job_id)) is None:
            raise UnknownJob(job_id)
        return run
