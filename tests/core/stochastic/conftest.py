import pytest

from core.stochastic import network, runs
from core.stochastic.network import lay_out

# The most cells for the direct method, and the costs by which the engine sizes boxes and gives up on them.
_METHODS = {
    "automatic": (None, {}),
    "direct": (10**18, {}),
    "thinning": (-1, {"step_cost": 1e9}),
    "unpacked": (-1, {"step_cost": 1e9, "widest_packed": 0}),
    "wide boxes": (-1, {"step_cost": 1e9, "box_cost": 20_000.0}),
    "narrow boxes": (-1, {"step_cost": 1e9, "box_cost": 4.0}),
    "local bounds": (-1, {"step_cost": 1e9, "box_cost": 2000.0}),
    "switching": (-1, {"step_cost": 1.0}),
    "bulk": (-1, {"step_cost": 1e9}),
    "cramped bulk": (-1, {"step_cost": 1e9}),
}
# Steps in bulk, however few the cells. Cramped ones are long and have little room, so most are revealed.
_FREE = {"least_cells": 0, "box_cost": 0.0, "step_cost": 0.0}
_BULK = {"bulk": _FREE, "cramped bulk": _FREE | {"undecided_per_step": 6.0, "room": 0.15}}


@pytest.fixture(params=_METHODS)
def method(request, monkeypatch):
    """Steers the engine to each of its exact methods."""
    few_cells, costs = _METHODS[request.param]

    def steered(*arguments, **options):
        prepared = lay_out(*arguments, **options)
        layout = prepared.layout
        chain = layout.chain if few_cells is None else layout.chain._replace(few_cells=few_cells)
        bulk = layout.bulk._replace(**_BULK.get(request.param, {}))
        return prepared._replace(
            layout=layout._replace(network=layout.network._replace(**costs), chain=chain, bulk=bulk)
        )

    monkeypatch.setattr(runs, "lay_out", steered)
    if request.param == "local bounds":
        monkeypatch.setattr(network, "_LOCAL_SHARE", 1e9)
    return request.param
