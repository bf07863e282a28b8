"""The methods that a path takes."""

from starlette.requests import Request
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    """Every route that takes GET takes HEAD. The server leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return
        as_get = {**scope, "method": "GET"}
        try:
            await self._app(as_get, receive, send)
        finally:
            scope["route"] = as_get.get("route")


def allowed_methods(request: Request) -> str:
    """The value of `Allow`. The router names the methods of one route, though a path may have several."""
    routes = [route for route in request.app.routes if route.matches(request.scope)[0] is not Match.NONE]
    documented = [route for route in routes if route.include_in_schema]
    # /v1/jobs/ode is no /v1/jobs/{id}.
    literal = [route for route in documented if not route.param_convertors]
    methods = {method for route in literal or documented or routes for method in route.methods}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
