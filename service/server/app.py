"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing

from anyio import to_thread
from fastapi import FastAPI
from prometheus_client import CollectorRegistry

from core.model.provenance import version
from service.discovery import modules_in
from service.http.direct import DirectRunner
from service.http.guard import Guard
from service.http.methods import HeadAsGet
from service.http.monitoring import Monitoring
from service.http.openapi import serve_docs
from service.http.problems import handle_errors
from service.http.store_calls import StoreCalls
from service.jobs.database import Database
from service.jobs.store import JobStore
from service.jobs.worker import working
from service.settings import Settings

_DESCRIPTION = """\
Steady states, homeostasis conditions and simulations for cell-fate models of renewing tissues.

Every computation is a POST whose body has `model`: a model, or the name of an example.
Errors are RFC 9457 problem documents."""


def create_app(settings: Settings, *, with_worker: bool = True) -> FastAPI:
    """A process can run one worker at a time."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        def start() -> None:
            database = running.enter_context(closing(Database(settings)))
            app.state.jobs = JobStore(database, settings)
            if with_worker:
                running.enter_context(working(database, settings))
            database.keep_ballast()

        # On a thread, as DBOS would otherwise adopt the event loop.
        running = ExitStack()
        try:
            await to_thread.run_sync(start)
            yield
        finally:
            await to_thread.run_sync(running.close)

    app = FastAPI(
        lifespan=lifespan,
        title="cellfate",
        version=version(),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=None,
    )
    app.state.settings = settings
    app.state.direct = DirectRunner(settings)
    app.state.store_calls = StoreCalls()
    app.state.metrics = CollectorRegistry()
    app.state.is_stopping = False
    app.add_middleware(HeadAsGet)
    app.add_middleware(Guard, settings=settings)
    app.add_middleware(Monitoring, registry=app.state.metrics)
    handle_errors(app)
    for module in modules_in("service.routes"):
        # `include_router` would build each route again, during the first request.
        app.router.routes += module.router.routes
    serve_docs(app, needs_key=bool(settings.api_keys))
    return app
