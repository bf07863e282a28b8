"""Routes for whatever watches the service. They need no key, and tell nothing about any one job."""

from contextlib import suppress
from typing import get_args

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from core.model.provenance import version
from schemas.health import Health, Readiness
from schemas.jobs import JobStatus
from service.compiling.filling import compiling
from service.http.problems import problems
from service.http.router import Router
from service.jobs.store import JobStore, Worker

router = Router(tag="Operation")


@router.get("/health", summary="Is the process alive?", response_description="It is.")
async def health() -> Health:
    """Answers at once, whatever the state of the job database."""
    return Health(version=version(), compiling=compiling())


@router.get("/ready", summary="Can it accept jobs?", response_description="It can.", responses=problems(503))
async def ready(request: Request) -> Readiness:
    """503, with the reason, while the job database is down, stalled or full. It answers within 2 s."""
    store: JobStore = request.app.state.jobs

    def check() -> list[Worker]:
        store.check_accepting()
        return store.live_workers()

    workers = await request.app.state.store_calls.probe(check)
    if obstacle := next(filter(None, (worker.obstacle for worker in workers)), None):
        raise HTTPException(503, f"A job is waiting to be stored. {obstacle}", {"Retry-After": "5"})
    return Readiness(workers=len(workers), threads=sum(worker.threads for worker in workers))


@router.get(
    "/metrics", summary="Read the metrics", response_class=PlainTextResponse, response_description="As text."
)
async def metrics(request: Request) -> Response:
    """For Prometheus: this process's requests, and the jobs and workers of the whole deployment."""
    store: JobStore = request.app.state.jobs
    shared = CollectorRegistry()
    is_up = Gauge("cellfate_database_up", "Whether the job database answers.", registry=shared)
    with suppress(SQLAlchemyError):
        counts, workers = await request.app.state.store_calls.glance(
            lambda: (store.count_by_status(), store.live_workers())
        )
        is_up.set(1)
        jobs = Gauge("cellfate_jobs", "Jobs in the store.", ["status"], registry=shared)
        for status in get_args(JobStatus):
            jobs.labels(status).set(counts.get(status, 0))
        Gauge("cellfate_workers", "Live workers.", registry=shared).set(len(workers))
        Gauge("cellfate_worker_threads", "Their threads.", registry=shared).set(
            sum(worker.threads for worker in workers)
        )
    content = generate_latest(request.app.state.metrics) + generate_latest(shared)
    return Response(content, media_type=CONTENT_TYPE_LATEST)
