"""The HTTP application."""

from fastapi import FastAPI

from core.provenance import version
from service.discovery import modules_in
from service.http.direct import DirectRunner
from service.http.openapi import serve_docs
from service.http.problems import handle_errors
from service.settings import Settings

_DESCRIPTION = """\
Steady states, homeostasis conditions and simulations for cell-fate models of renewing tissues.

Every computation is a POST whose body has `model`: a model, or the name of an example.
Errors are RFC 9457 problem documents."""


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        title="cellfate",
        version=version(),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.direct = DirectRunner(settings)
    handle_errors(app)
    for module in modules_in("service.routes"):
        app.include_router(module.router)
    serve_docs(app)
    return app
