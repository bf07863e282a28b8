import math
import re

import pytest

from tests.core.ode.test_triggers import ode
from tests.models import birth_death, model, staged, with_molecules

TUMOUR = birth_death(1, "drug", parameters={"drug": 3}, volume=100)
STOP = {"time": 5, "parameters": {"drug": 0}}


def remnants(result):
    found = re.findall(r"'(\w+)' falls to (\S+) cells at t = ([\d.]+)", " ".join(result.warnings))
    return [(name, float(cells), float(time)) for name, cells, time in found]


@pytest.mark.parametrize(
    ("written", "steps", "cells", "time"),
    [
        (TUMOUR, [STOP], 100 * math.exp(-10), 5),
        (TUMOUR, [{"when": "S < 1e-4", "parameters": {"drug": 0}}], 0.01, math.log(100)),
        (birth_death("t", 4, volume=100), [], 100 * math.exp(-8), 4),
        (birth_death(1, 0, volume=100), [{"time": 0, "scale": {"S": 1e-3}}], 0.1, 0),
        (staged(birth_death(1, 0, volume=100), divide=4), [{"time": 1, "set": {"S": 1e-3}}], 0.1, 1),
    ],
)
def test_a_state_that_regrows_from_less_than_a_cell_between_the_outputs(written, steps, cells, time):
    ((name, fewest, when),) = remnants(ode(written, {"S": 1}, [0, 12], *steps))
    assert (name, fewest, when) == ("S", pytest.approx(cells, rel=0.01), pytest.approx(time, abs=0.05))


@pytest.mark.parametrize(
    ("written", "steps"),
    [
        (TUMOUR | {"volume": None}, [STOP]),
        (TUMOUR | {"volume": 1e5}, [STOP]),
        # It stays down; a graft restores it; it is emptied and supplied; it is new; it is a molecule.
        (TUMOUR, []),
        (TUMOUR, [{"time": 5, "add": {"S": 1}, "parameters": {"drug": 0}}]),
        (model(("-> S", 1), ("S ->", 1), volume=100), [{"time": 5, "set": {"S": 0}}]),
        (model(("S -> S + M", 1e-6), ("M -> M + M", 2), volume=100), []),
        (with_molecules(model(("D ->", 0), ("-> S", "t^8/1e8"), ("S ->", 5), volume=100), "S"), []),
    ],
)
def test_what_is_no_regrowth_from_a_remnant(written, steps):
    assert not remnants(ode(written, {"S": 1}, [0, 12], *steps))
