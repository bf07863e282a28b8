"""Short ways to write models in tests."""

import json
from itertools import pairwise
from pathlib import Path

from core.model.resolve import resolve
from schemas.model import Model
from service.examples import examples

# For each example: values from closed forms, or from a calculation independent of this package.
EXPECTED = json.loads((Path(__file__).parent / "expected.json").read_text())


def model(*processes, **fields):
    """A model from ("S -> S + P", rate) or ("S -> S + P", rate, id); "-> S" is an influx."""
    written, states = [], {}
    for arrow, rate, *name in processes:
        source, products = (side.strip() for side in arrow.split("->"))
        to = [product.strip() for product in products.split("+") if product.strip()]
        states |= dict.fromkeys([source, *to] if source else to)
        written.append({"from": source or None, "to": to, "rate": rate} | ({"id": name[0]} if name else {}))
    return {"states": list(states), "processes": written} | fields


def staged(written, **stages):
    """The model with stages on the processes of these ids."""
    processes = [
        p | {"stages": stages[p["id"]]} if p.get("id") in stages else p for p in written["processes"]
    ]
    return written | {"processes": processes}


def with_molecules(written, *molecules):
    """The model with these of its states declared as molecules."""
    return written | {
        "states": [s for s in written["states"] if s not in molecules],
        "molecules": list(molecules),
    }


def birth_death(divide, lose, **fields):
    return model(("S -> S + S", divide, "divide"), ("S ->", lose, "lose"), **fields)


def competitor(state, fitness):
    """The processes of W or A, which share their crowding. Alone, it rests at 1000 (2 fitness - 1)."""
    return (f"{state} -> {state} + {state}", f"{fitness}/(1 + (W + A)/1000)"), (f"{state} ->", 0.5)


# Mature cells D make a factor c that lowers self-renewal. At rest p = 1/2: c = 2, D = 1 and S = 1/2.
SIGNALLED = with_molecules(
    staged(
        model(
            ("S -> S + S", "p", "renew"),
            ("S -> D + D", "1 - p", "commit"),
            ("D ->", 0.5, "shed"),
            ("D -> D + c", "secretion", "secrete"),
            ("c ->", 4, "decay"),
            parameters={"top": 0.75, "secretion": 8},
            definitions={"p": "top/(1 + c/4)"},
        ),
        renew=4,
        commit=4,
        shed=3,
    ),
    "c",
)
# The same, with its stages written out by hand.
SIGNALLED_BY_HAND = with_molecules(
    model(
        *((f"S{i} -> S{i + 1}", 4) for i in (1, 2, 3)),
        ("S4 -> S1 + S1", "4*p"),
        ("S4 -> D1 + D1", "4*(1 - p)"),
        *((f"D{i} -> D{i + 1}", 1.5) for i in (1, 2)),
        ("D3 ->", 1.5),
        *((f"D{i} -> D{i} + c", 8) for i in (1, 2, 3)),
        ("c ->", 4),
        definitions={"p": "0.75/(1 + c/4)"},
    ),
    "c",
)


def tissue_of(written):
    return resolve(Model.model_validate(written))


def example(name, **parameters):
    """An example as a plain document, with some parameters changed."""
    written = examples()[name].model_dump(exclude_defaults=True)
    return written | {"parameters": written.get("parameters", {}) | parameters}


def random_cell_type(generator, size, *, transitions_respond=True):
    """One cell type that grows when sparse and shrinks when crowded, with feedback of either sign."""
    states = [f"X{index}" for index in range(size)]

    def hill(name, top):
        half_way, steepness = generator.uniform(0.3, 3), generator.integers(1, 9)
        return f"{top * generator.uniform(0.5, 1.5)} * {name}(rho, {half_way}, {steepness})"

    processes = []
    for index, state in enumerate(states):
        processes += [
            (f"{state} -> {state} + {state}", hill("hill_down", 2)),
            (f"{state} ->", hill("hill_up", 2)),
        ]
        for target in {(index + 1) % size, int(generator.integers(size))} - {index}:
            rate = str(generator.uniform(0.2, 3))
            if transitions_respond and generator.random() < 0.4:
                rate += " + " + hill(generator.choice(["hill_up", "hill_down"]), 5)
            processes.append((f"{state} -> {states[target]}", rate))
    return model(*processes, states=states)


def chain(size, felt):
    """Stem cells, stages that amplify a little, and mature cells L. Division responds to `felt`."""
    names = [*(f"X{index}" for index in range(size - 1)), "L"]
    processes = []
    for state, following in pairwise(names):
        top = 2 if state == "X0" else 1 / (size - 1)
        processes += [
            (f"{state} -> {state} + {state}", f"{top}*hill_down({felt}, 100, 2)"),
            (f"{state} -> {following}", 1),
        ]
    return model(*processes, ("L ->", 1))
