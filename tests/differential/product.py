"""The product's answers, as JSON. This is the only module here that imports it."""

import math
import time
from functools import cache

from pydantic import BaseModel

from core.budget import Budget
from core.errors import LimitExceeded
from core.model.resolve import resolve
from core.steady.report import steady_states
from core.verdict.decide import Assessment
from core.verdict.report import conditions
from schemas.steady_states import SteadyStatesRequest

# Of the processor. By the clock it may take longer, so that a busy machine changes no answer.
SECONDS, PATIENCE = 30, 20
# Its verdict takes a time course.
CYCLE = {
    "states": ["A", "B"],
    "processes": [
        {"from": "A", "to": ["A", "A"], "rate": "1 - A/10"},
        {"from": "A", "to": [], "rate": "B/(1 + A)"},
        {"from": "B", "to": ["B", "B"], "rate": "A/(1 + A)"},
        {"from": "B", "to": [], "rate": 0.5},
    ],
}


class _Verdict(BaseModel):
    verdict: str


class NoAnswer(Exception):
    """Its arguments are the kind of failure and its detail."""


def _ask(route, model, seconds):
    try:
        request = SteadyStatesRequest(model=model)
        started = time.process_time()
        with Budget(PATIENCE * seconds).entered():
            result = route(resolve(request.model), request).model_dump(mode="json")
        if time.process_time() - started > seconds:
            raise LimitExceeded(f"It took more than {seconds} s.")
        return result
    except Exception as error:
        kind = "time-out" if isinstance(error, LimitExceeded) else "crash"
        raise NoAnswer(kind, f"{route.__name__}: {error!r}") from error


@cache
def _compile_kernels():
    _ask(conditions, CYCLE, math.inf)


def _verdict(tissue, _):
    return _Verdict(verdict=Assessment(tissue).judgement.verdict)


def ask_product(model, *, steady_only=False, verdict_only=False):
    _compile_kernels()
    routes = {"steady": steady_states} | (
        {} if steady_only else {"conditions": _verdict if verdict_only else conditions}
    )
    return {name: _ask(route, model, SECONDS) for name, route in routes.items()}
