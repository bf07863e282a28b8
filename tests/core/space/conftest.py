import numpy as np
import pytest

from core.space.loose import network
from core.space.loose.engine import LooseEngine
from core.space.loose.layout import Method

# The costs by which a loose run chooses its method.
_COSTS = {
    "by cell": {"weighing": 1e12},
    "by site": {},
    "switching": {"box": 0.1, "weighing": 1.0, "event_by_site": 0.9, "candidate": 4.0},
}


@pytest.fixture
def method(request, monkeypatch):
    """Steers a loose run to one of its methods, or to and fro between them."""
    costs, start = network._costs, LooseEngine.start
    monkeypatch.setattr(network, "_costs", lambda *given: costs(*given)._replace(**_COSTS[request.param]))

    def by_site(engine, *given):
        start(engine, *given)
        engine._pace["method"], engine._pace["retry_at"] = Method.BY_SITE, np.inf

    if request.param == "by site":
        monkeypatch.setattr(LooseEngine, "start", by_site)
    return request.param
