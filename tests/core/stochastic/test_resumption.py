"""A chunk that goes on from any of its saved states gives the bits of one that was never saved."""

import json
import zlib
from base64 import b64decode
from pathlib import Path

import pytest

from core.experiments.mutation import MUTATION
from core.stochastic import runs
from core.stochastic.ensemble.gillespie import GILLESPIE
from core.work import Plan, Saves
from schemas.gillespie import GillespieRequest
from schemas.mutation import MutationRequest
from tests.core.stochastic.ensembles import gillespie
from tests.models import SIGNALLED, birth_death, staged, tissue_of

CROWDED = birth_death("b/(1 + rho)", 1, parameters={"b": 2}, definitions={"birth": "b"})
STEPS = [
    {"time": 1, "scale": {"S": 0.5}},
    {"time": 3, "freeze": {"lose": 1.1}},
    {"when": "S < 0.7", "parameters": {"b": 3}, "add": {"S": "0.01*S"}},
]
DOSES = [{"time": 1, "add": {"c": 0.5}}, {"when": "c > 0.5", "scale": {"c": 0.9}}]


def ensemble(cells, **fields):
    return GillespieRequest(
        model="", initial={"S": cells}, volume=cells, times=[0.5, 2, 4], runs=5, keep=5, seed=1, **fields
    )


CASES = {
    "direct": (GILLESPIE, CROWDED, ensemble(150)),
    "thinning": (GILLESPIE, CROWDED, ensemble(3000, interventions=STEPS)),
    "bulk": (GILLESPIE, CROWDED, ensemble(10**6, interventions=STEPS)),
    "stages": (GILLESPIE, staged(CROWDED, divide=3, lose=3), ensemble(1000, interventions=STEPS)),
    "leaps": (GILLESPIE, CROWDED, ensemble(10**7, method="tau_leaping")),
    "molecules": (GILLESPIE, SIGNALLED, ensemble(300, continuous=True, interventions=DOSES)),
    "staged bulk": (GILLESPIE, staged(CROWDED, divide=3, lose=3), ensemble(10**6, interventions=STEPS)),
    "mutation": (
        MUTATION,
        CROWDED,
        MutationRequest(model="", mutant={"parameters": {"b": 4}}, cells=500, runs=6, keep=2, seed=1),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_it_goes_on_to_the_same_bits(name, monkeypatch):
    pauses = {"bulk": 100_000, "staged bulk": 400_000, "molecules": 20_000, "mutation": 3000, "leaps": 100}
    monkeypatch.setattr(runs, "_PAUSE_WORK", pauses.get(name, 300))
    monkeypatch.setattr(runs, "_BATCH_VALUES", 70)
    work, written, request = CASES[name]
    tissue = tissue_of(written)
    plan = work.plan(tissue, request).model_copy(update={"chunks": 1})
    expected, states = work.run_chunk(tissue, request, plan, 0), []

    def keep_and_ask_again(state):
        states.append(state)
        saves.ask()

    saves = Saves(keep=keep_and_ask_again)
    saves.ask()
    with saves.entered():
        assert work.run_chunk(tissue, request, plan, 0) == expected
    assert len(states) > 2 * request.runs
    # With another seed, a start from nothing would not give these bits.
    for state, seed in [*((state, 1) for state in states[:: len(states) // 5]), (states[-1], 2)]:
        with Saves(state).entered():
            assert work.run_chunk(tissue, request, plan.model_copy(update={"seed": seed}), 0) == expected


@pytest.mark.parametrize("cells", [100, 3000])
def test_a_pause_does_not_change_a_path_without_stages(cells, monkeypatch):
    whole = gillespie(CROWDED, {"S": cells}, [1, 9], volume=cells, runs=3, keep=3)
    monkeypatch.setattr(runs, "_PAUSE_WORK", 300)
    assert gillespie(CROWDED, {"S": cells}, [1, 9], volume=cells, runs=3, keep=3) == whole


def test_a_chunk_that_the_second_release_saved_goes_on(monkeypatch):
    """It saved the case "thinning" half way through, and went on to these trajectories."""
    monkeypatch.setattr(runs, "_PAUSE_WORK", 300)
    stored = json.loads(Path(__file__).with_name("released_chunk.json").read_text())
    work, written, request = CASES["thinning"]
    # With another seed, a start from nothing would not give them.
    tissue, plan = tissue_of(written), Plan(**stored["plan"] | {"seed": 2})
    with Saves(zlib.decompress(b64decode(stored["state"]))).entered():
        chunk = work.run_chunk(tissue, request, plan, 0)
    assert work.combine(tissue, request, plan, [chunk]).trajectories == stored["trajectories"]
