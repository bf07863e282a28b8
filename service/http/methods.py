"""The methods that a path takes."""

from starlette.requests import Request
from starlette.routing import compile_path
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


def allowed_methods(request: Request, of_first_route: str) -> str:
    """The value of `Allow`. The router names the methods of one route, though a path may have several."""
    path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    documented = request.app.openapi()["paths"]
    matching = (methods for template, methods in documented.items() if compile_path(template)[0].match(path))
    methods = {name.upper() for name in documented.get(path) or next(matching, of_first_route.split(", "))}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
