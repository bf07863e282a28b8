"""Generated fits whose likelihood has a closed form, and what is false in their results.

The data depend on one number k, of any size from 1e-12 to 1e12. That is an estimate, or a sum, difference,
product or ratio of two. So the exact interval of k gives those of the estimates.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from core.budget import Budget
from core.fit.job import FIT
from schemas.fit import FitRequest
from tests.models import birth_death, model, tissue_of

FALL = 1.920729410347062
# An end is right if it lies between those for a fall that is this much less and more.
SLACK = 0.005


class Form(NamedTuple):
    k: Callable
    # From k and the other estimate.
    a: Callable
    b: Callable


FORMS = {
    "a": Form(lambda a, b: a, lambda k, b: k, None),
    "a + b": Form(lambda a, b: a + b, lambda k, b: k - b, lambda k, a: k - a),
    "a + 3*b": Form(lambda a, b: a + 3 * b, lambda k, b: k - 3 * b, lambda k, a: (k - a) / 3),
    "b - a": Form(lambda a, b: b - a, lambda k, b: b - k, lambda k, a: k + a),
    "a*b": Form(lambda a, b: a * b, lambda k, b: k / b, lambda k, a: k / a),
    "a/b": Form(lambda a, b: a / b, lambda k, b: k * b, lambda k, a: a / k),
    "a*b^2": Form(lambda a, b: a * b**2, lambda k, b: k / b**2, lambda k, a: np.sqrt(k / a)),
}


def decay(generator, k, formula, size):
    times = np.arange(1, 9) * 0.4 / k
    return model(("S ->", formula)), times, lambda k: size * np.exp(-k * times), {"initial": {"S": size}}


def influx(generator, k, formula, size):
    times = np.arange(1, 9) * size / k
    return model(("-> S", formula)), times, lambda k: k * times, {"initial": {"S": 0}}


def logistic(generator, k, formula, size):
    times, start = np.arange(1, 9) * 5.0, 0.002 / k
    mean = lambda k: start / (np.exp(-0.2 * times) - start * k / 0.2 * np.expm1(-0.2 * times))  # noqa: E731
    return birth_death(0.2, f"({formula})*S"), times, mean, {"initial": {"S": start}}


def washout(generator, k, formula, size):
    """From the steady state of an influx k, half of the cells are taken away."""
    times = np.arange(1, 9) * 0.5 * size
    fields = {"initial": "steady", "interventions": [{"time": 0, "scale": {"S": 0.5}}]}
    mean = lambda k: k * size * (1 - np.exp(-times / size) / 2)  # noqa: E731
    return model(("-> S", formula), ("S ->", 1 / size)), times, mean, fields


def exchange(generator, k, formula, size):
    """The steady state of a conserved total."""
    times, back = np.arange(1, 9) / k, 2 * k
    written = model(("A -> S", formula), ("S -> A", back), initial={"A": size})
    return written, times, lambda k: size / (1 + back / k) + 0 * times, {"initial": "steady"}


def measured(law, generator, k, formula):
    """The model, the data set, and the log-likelihood of k but for a constant."""
    written, times, mean, fields = law(generator, k, formula, 10 ** generator.uniform(-12, 12))
    is_log, is_known = generator.random() < 0.3, generator.random() < 0.7
    scale, noise = np.log if is_log else lambda values: values, 10 ** generator.uniform(-3, 0)
    sd = noise if is_log else noise * mean(k).max()
    seen = generator.normal(scale(mean(k)), sd)
    values = [
        {"time": time, "quantity": "S", "value": math.exp(value) if is_log else value}
        | ({"sd": sd} if is_known else {})
        for time, value in zip(times, seen, strict=True)
    ]

    def log_likelihood(k):
        squares = (((seen - scale(mean(k))) / sd) ** 2).sum()
        return -squares / 2 if is_known else -len(seen) / 2 * np.log(squares)

    fields |= {"noise": "lognormal" if is_log else "normal"}
    return written, {"kind": "time_course", "values": values, **fields}, log_likelihood


def counted(generator, k, formula):
    """With division and loss both at k, the sizes of the surviving clones have a geometric law."""
    time = generator.uniform(0.3, 3) / k
    sizes = generator.geometric(1 / (1 + k * time), int(10 ** generator.uniform(1, 3.5)))
    sizes[0] += 1
    counts = [{"time": time, "size": size, "clones": n} for size, n in Counter(sizes.tolist()).items()]
    return (
        birth_death(formula, formula),
        {"kind": "clones", "start": "S", "counts": counts},
        lambda k: (sizes - 1).sum() * np.log(k * time) - sizes.sum() * np.log1p(k * time),
    )


LAWS = (decay, influx, logistic, washout, exchange, counted)


class Case(NamedTuple):
    formula: str
    request: dict
    truth: float
    log_likelihood: Callable


def generate(seed):
    generator = np.random.default_rng(seed)
    law, formula = LAWS[seed % len(LAWS)], ["a", *FORMS][generator.integers(1 + len(FORMS))]
    k, share = 10 ** generator.uniform(-12, 12), generator.uniform(0.1, 0.9)
    a = k * 10 ** generator.uniform(-1, 2) if formula == "b - a" else k * share
    a = k if formula == "a" else a if "+" in formula or "-" in formula else 10 ** generator.uniform(-6, 6)
    truth = {"a": a} if formula == "a" else {"a": a, "b": float(FORMS[formula].b(k, a))}
    written, data, log_likelihood = (
        counted(generator, k, formula) if law is counted else measured(law, generator, k, formula)
    )
    if formula == "b - a" and law is decay:
        written = birth_death("a", "b")
    estimate = {}
    for name, value in truth.items():
        below, above = 10 ** (generator.choice([0.3, 3, 12]) * generator.uniform(0.1, 1, 2))
        estimate[name] = {"low": 0.0 if generator.random() < 0.5 else value / below, "high": value * above}
    # The model's own values are no hint.
    written["parameters"] = {"a": 1, "b": 2}
    return Case(formula, {"model": written, "estimate": estimate, "data": [data]}, k, log_likelihood)


def exact(case, fall):
    """The greatest log-likelihood, and by estimate the ends of its interval, each with the other's value."""
    form = FORMS[case.formula]
    box = {name: np.array([own["low"], own["high"]]) for name, own in case.request["estimate"].items()}
    corners = [form.k(a, b) for a, b in product(box["a"], box.get("b", [0]))]
    # Only division and loss, as two processes, can have a difference below 0.
    is_signed = case.request["model"]["processes"][0]["rate"] == "a" != case.formula
    low, high = max(np.nanmin(corners), -30 * case.truth if is_signed else 0), np.nanmax(corners)
    grid = case.truth * np.concatenate([10.0 ** np.arange(-60, 61), np.geomspace(0.01, 100, 200)])
    grid = np.unique(np.clip([0, *grid, *-grid], low, high))

    def height(k):
        return max(np.nan_to_num(case.log_likelihood(np.float64(k)), nan=-np.inf), -1e300)

    top = int(np.argmax([height(k) for k in grid]))
    around = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda x: -height(np.interp(x, (0, 1), around)), bounds=(0, 1), options={"xatol": 1e-9}
    )
    grid = np.unique([*grid, np.interp(found.x, (0, 1), around)])
    heights = np.array([height(k) for k in grid])
    first, last = np.flatnonzero(heights > heights.max() - fall)[[0, -1]]
    ks = [
        np.float64(brentq(lambda k: height(k) - heights.max() + fall, grid[inner], grid[outer], xtol=1e-200))
        if 0 <= outer < len(grid)
        else grid[inner]
        for inner, outer in ((first, first - 1), (last, last + 1))
    ]
    ends = {}
    for name, other in zip(box, ["b", "a"], strict=False):
        reached = [(getattr(form, name)(k, x), x) for k, x in product(ks, box.get(other, [0]))]
        reached = [(np.clip(value, *box[name]), x) for value, x in reached if not np.isnan(value)]
        ends[name] = min(reached), max(reached)
    return heights.max(), ends


def judge(seed):
    """What is false in the result, and what it leaves undetermined."""
    case = generate(seed)
    with Budget().entered():
        result = FIT.run(tissue_of(case.request["model"]), FitRequest(**case.request))
        (maximum, inner), (_, outer) = exact(case, FALL - SLACK), exact(case, FALL + SLACK)
        values = [np.float64(own.value) for own in result.estimates.values()]
        reached = case.log_likelihood(FORMS[case.formula].k(*[*values, 0][:2]))
    false, undetermined, text = [], [], " ".join(result.warnings)
    if not reached > maximum - SLACK and "did not settle" not in text:
        false.append(f"the peak is {maximum - reached:.3g} higher")
    for (name, estimate), side in product(result.estimates.items(), (0, 1)):
        end, (near, _), (far, other) = estimate.interval[side], inner[name][side], outer[name][side]
        bound, status = case.request["estimate"][name][("low", "high")[side]], estimate.ends[side]
        if status == "undetermined":
            undetermined.append(name)
        elif status == "found" and not (min(near, far) <= end <= max(near, far) and near != bound):
            false.append(f"{name} ends at {far:.7g}, not at {end:.7g}")
        elif status == "open" and far != bound and not (other or "model ends" in text):
            false.append(f"{name} ends at {far:.7g}, and is not open")
    named = re.search(r"only (?!one of many)(?:through )?([^']+?)(?: is fixed|\. |\.$)", text)
    if named and named[1] != case.formula:
        false.append(f"{named[1]} is not what is fixed")
    return false, undetermined, result
