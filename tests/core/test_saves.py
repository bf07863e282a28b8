import math

import numpy as np

from core.work import Saves, current_saves
from tests.resuming import run_with_saves


def walk():
    saves, generator = current_saves(), np.random.default_rng(1)
    state = saves.load("walk-1") or {"step": 0, "place": np.zeros(3), "draws": generator.bit_generator.state}
    generator.bit_generator.state = state["draws"]
    while state["step"] < 5:
        state["place"] += generator.normal(size=3)
        state["step"] += 1
        if saves.is_due:
            saves.save("walk-1", state | {"draws": generator.bit_generator.state})
    return state["place"].tolist()


def test_a_chunk_goes_on_from_any_save_to_the_same_bits():
    end, states = run_with_saves(walk)
    assert (end, len(states)) == (walk(), 5)
    for index, state in enumerate(states):
        assert run_with_saves(walk, state) == (end, states[index + 1 :])


def test_a_state_keeps_every_bit_and_belongs_to_its_layout():
    table = np.array([[np.nan, -0.0], [5e-324, np.inf]]).T
    plain = {"time": 0.1 + 0.2, "end": math.inf, "count": np.int64(7), "big": 2**100, "text": "é\n"}
    kept = []
    Saves(keep=kept.append).save("a-1", {"table": table, "words": np.array([2**64 - 1], np.uint64), **plain})
    state = Saves(kept[0]).load("a-1")
    assert state.pop("table").tobytes() == table.tobytes()
    assert state.pop("words").tolist() == [2**64 - 1]
    assert state == plain
    assert Saves(kept[0]).load("a-2") is None


def test_a_state_that_no_store_could_hold_is_left_out():
    kept = []
    saves = Saves(keep=kept.append)
    saves.ask()
    saves.save("a-1", {"cells": np.broadcast_to(0.0, 10**8)})
    assert (kept, saves.is_due) == ([], False)
