"""Runs each request on a thread of its own, and turns its errors into problems."""

import logging
import threading
from concurrent.futures import Future

from starlette.exceptions import HTTPException

from cellfate._transport import Answer, Request, in_background
from core.budget import Budget
from core.errors import Cancelled, ComputationFailed
from schemas.faults import Fault, InvalidInput
from service.compiling.filling import fill_on_first_miss
from service.http.refusals import faults_json, problem_json
from service.jobs.identity import UnknownJob
from service.local.routes import Routes
from service.settings import read_settings

_log = logging.getLogger(__name__)


class Engine:
    """A transport for a `cellfate.Client`. Nothing limits the time or the size of a request."""

    def __init__(self) -> None:
        self._starting = threading.Lock()
        self._routes: Routes | None = None

    def start(self, request: Request) -> Future[Answer]:
        budget = Budget()
        call = in_background(lambda: self._answer(request, budget))
        call.add_done_callback(lambda _: budget.cancel())
        return call

    def close(self) -> None:
        if self._routes:
            self._routes.cancel_jobs()

    def _answer(self, request: Request, budget: Budget) -> Answer:
        try:
            with self._starting:
                if not (routes := self._routes):
                    fill_on_first_miss(settings := read_settings())
                    routes = self._routes = Routes(settings)
            with budget.entered():
                content = routes.answer(request)
            return Answer(200, content.encode() if isinstance(content, str) else content)
        except InvalidInput as error:
            return Answer(422, faults_json(error.faults).encode())
        except ComputationFailed as error:
            return Answer(422, faults_json([Fault(pointer="", detail=str(error))]).encode())
        except HTTPException as error:
            return _problem(error.status_code, error.detail)
        except UnknownJob as error:
            return _problem(404, str(error))
        except Cancelled:
            return _problem(503, "The request was cancelled.")
        # A library in Rust panics with no `Exception`.
        except BaseException as error:
            _log.exception("%s %s met a fault", request.method, request.path)
            return _problem(500, f"cellfate has a fault of its own here ({type(error).__name__}: {error}).")


def _problem(status: int, detail: str) -> Answer:
    return Answer(status, problem_json(status, detail).encode())
