"""Short ways to write models in tests."""

from core.model.resolve import resolve
from schemas.model import Model


def model(*processes, **fields):
    """A model from ("S -> S + P", rate) or ("S -> S + P", rate, id); "-> S" is an influx."""
    written, states = [], {}
    for arrow, rate, *name in processes:
        source, products = (side.strip() for side in arrow.split("->"))
        to = [product.strip() for product in products.split("+") if product.strip()]
        states |= dict.fromkeys([source, *to] if source else to)
        written.append({"from": source or None, "to": to, "rate": rate} | ({"id": name[0]} if name else {}))
    return {"states": list(states), "processes": written} | fields


def birth_death(divide, lose, **fields):
    return model(("S -> S + S", divide, "divide"), ("S ->", lose, "lose"), **fields)


def tissue_of(written):
    return resolve(Model.model_validate(written))
