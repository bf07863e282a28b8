"""A model as trees of arithmetic, and its rates in ball arithmetic at the precision in force."""

import ast
import operator
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np
from flint import arb, fmpq, fmpz_mat
from scipy.sparse.csgraph import connected_components

from tests.differential.oracle.stages import SEPARATOR, without_stages

SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
FUNCTIONS = {"exp": arb.exp, "tanh": arb.tanh, "log": arb.log, "sqrt": arb.sqrt}
# The relative step of a difference quotient.
STEP = arb(2) ** -200


class Unsure(Exception):
    """The oracle cannot vouch for an answer."""


def number(value):
    return ("number", fmpq(*Fraction(repr(value)).as_integer_ratio()))


def parse(formula, look_up):
    """A tree of tuples. Every guard becomes ("switch", test, where the test is positive, elsewhere)."""

    def read(node):
        match node:
            case ast.Constant(value):
                return number(value)
            case ast.Name(name):
                return look_up(name[1:])
            case ast.UnaryOp(ast.USub(), ast.Constant(value)):
                return number(-value)
            case ast.UnaryOp(ast.USub(), operand):
                return ("-", number(0), read(operand))
            case ast.BinOp(left, symbol, right):
                return (SYMBOLS[type(symbol)], read(left), read(right))
            case ast.Compare(left, [ast.Gt() | ast.GtE()], [right]):
                return ("-", read(left), read(right))
            case ast.Compare(left, [ast.Lt() | ast.LtE()], [right]):
                return ("-", read(right), read(left))
            case ast.Call(ast.Name(name), arguments):
                return _call(name[1:], *map(read, arguments))
        raise ValueError(f"Cannot read {formula}")

    # The prefix frees names such as `if` and `lambda` from Python's meaning.
    text = re.sub(r"(?<![\w.])(?=[^\W\d])", "_", str(formula)).replace("^", "**")
    return read(ast.parse(text, mode="eval").body)


def _call(name, *arguments):
    match name, arguments:
        case "hill_up" | "hill_down", (x, half, n):
            above = ("^", x if name == "hill_up" else half, n)
            return ("/", above, ("+", ("^", x, n), ("^", half, n)))
        case "max", (a, b):
            return ("switch", ("-", a, b), a, b)
        case "min", (a, b):
            return ("switch", ("-", a, b), b, a)
    return ("switch" if name == "if" else name, *arguments)


def nodes(tree):
    yield tree
    for branch in tree[1:]:
        if isinstance(branch, tuple):
            yield from nodes(branch)


def whole_power(tree):
    """The exponent of a power, if it is a whole number."""
    return int(tree[2][1]) if tree[2][0] == "number" and tree[2][1].q == 1 else None


def _evaluator(tree):
    kind = tree[0]
    if kind == "number":
        return lambda x: arb(tree[1])
    if kind == "species":
        return operator.itemgetter(tree[1])
    a, b, c = [*map(_evaluator, tree[1:]), None, None][:3]
    if kind == "switch":
        return lambda x: b(x) if a(x) > 0 else c(x)
    if kind == "^":
        n = whole_power(tree)
        return (lambda x: a(x) ** b(x)) if n is None else (lambda x: a(x) ** n)
    if kind in FUNCTIONS:
        return lambda x: FUNCTIONS[kind](a(x))
    apply = ARITHMETIC[kind]
    return lambda x: apply(a(x), b(x))


def as_python(trees):
    """The source of a function of the densities x that gives the trees' values; and the numbers n in it."""
    numbers = []

    def written(tree):
        kind, *parts = tree
        if kind in ("number", "species"):
            numbers.append(parts[0] if kind == "number" else fmpq(0))
            return f"n[{len(numbers) - 1}]" if kind == "number" else f"x[{parts[0]}]"
        if kind == "^" and whole_power(tree) is not None:
            return f"({written(parts[0])})**({whole_power(tree)})"
        texts = [f"({written(part)})" for part in parts]
        if kind == "exp":
            return f"exp(clipped{texts[0]})"
        return f"{kind}({', '.join(texts)})" if kind.isalpha() else kind.replace("^", "**").join(texts)

    return f"lambda x: [{', '.join(map(written, trees))}]", numbers


def components(links):
    """The strongly connected sets of a square matrix's rows."""
    count, labels = connected_components(np.array(links, dtype=bool), connection="strong")
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


@dataclass
class Process:
    source: int | None
    products: list[int]
    tree: tuple
    id: str | None

    def __post_init__(self):
        change = Counter(self.products)
        change.subtract([] if self.source is None else [self.source])
        self.change = {species: count for species, count in change.items() if count}
        self.feels = {node[1] for node in nodes(self.tree) if node[0] == "species"}
        self._evaluate = _evaluator(self.tree)

    def rate(self, x):
        """Where it has no value with no cells, as with K/rho, it is the limit from inside."""
        value = self._evaluate(x)
        # As from 1 - K^4/K^4, which balls do not cancel exactly.
        if value.contains(0) and value.rad() < STEP**3:
            return arb(0)
        if value.is_finite() or not any(x[i].is_zero() for i in self.feels):
            return value
        value = self._evaluate([STEP**10 if density.is_zero() else density for density in x])
        return arb(0) if abs(value) < STEP**8 else value

    def flux(self, x):
        if self.source is None:
            return self.rate(x)
        return arb(0) if x[self.source].is_zero() else self.rate(x) * x[self.source]


class System:
    def __init__(self, model):
        self.cell_names = model["states"]
        self._model = model = without_stages(model)
        self.names = [*model["states"], *model.get("molecules", [])]
        self.cells = range(len(model["states"]))
        ends = [
            (p["from"] and self.names.index(p["from"]), [self.names.index(name) for name in p["to"]])
            for p in model["processes"]
        ]
        links = np.eye(len(self.names), dtype=bool)
        for source, products in ends:
            if source is not None:
                links[source, products] = True
        reach = np.linalg.matrix_power(links, len(links))
        # From the top down: a type reaches more than any that it feeds.
        self.types = sorted(components(links), key=lambda members: -reach[members[0]].sum())
        self.processes = [
            Process(
                source, products, self._read(p["rate"], products[0] if source is None else source), p["id"]
            )
            for (source, products), p in zip(ends, model["processes"], strict=True)
        ]

    @cached_property
    def totals(self):
        """The weights and the value of each conserved total, if the model has an `initial` to fix them."""
        if "initial" not in self._model:
            return []
        size = range(len(self.names))
        basis, count = fmpz_mat([[p.change.get(i, 0) for i in size] for p in self.processes]).nullspace()
        initial = [number(value)[1] for value in self.spread(self._model["initial"])]
        rows = [list(map(int, row)) for row in basis.transpose().tolist()[:count]]
        return [(row, sum(map(operator.mul, row, initial))) for row in rows]

    @cached_property
    def _owners(self):
        return [name.partition(SEPARATOR)[0] for name in self.names]

    def spread(self, by_name, *, evenly=True):
        """For each stage, its share of its state's value, or else all of it."""
        return [by_name.get(name, 0.0) / (self._owners.count(name) if evenly else 1) for name in self._owners]

    def folded(self, x):
        sums = dict.fromkeys(self._owners, 0.0)
        for name, density in zip(self._owners, x, strict=True):
            sums[name] += density
        return sums

    def _read(self, formula, owner):
        def look_up(name):
            if name == "rho":
                return reduce(lambda a, b: ("+", a, b), [("species", i) for i in self.type_of(owner)])
            if name in self.names:
                return ("species", self.names.index(name))
            named = self._model.get("parameters", {}) | self._model.get("definitions", {})
            return parse(named[name], look_up)

        return parse(formula, look_up)

    def type_of(self, species):
        return next(members for members in self.types if species in members)

    def flows(self, x):
        """For each species, its net change, and the sum of its gains and losses."""
        net, turnover = [arb(0)] * len(x), [arb(0)] * len(x)
        for process in self.processes:
            flux = process.flux(x)
            for i, count in process.change.items():
                net[i] += count * flux
                turnover[i] += abs(count * flux)
        return net, turnover

    def is_steady(self, x):
        """A rate such as 1 - x/K is its own gain and loss, so the turnover close by counts too."""
        (nets, here), nearby = self.flows(x), self.flows([density * 1.001 for density in x])[1]
        gaps = [(sum(map(operator.mul, row, x)) - value, abs(arb(value))) for row, value in self.totals]
        pairs = [*zip(nets, map(operator.add, here, nearby), strict=True), *gaps]
        return all(abs(net.mid()) <= size * 1e-60 for net, size in pairs)

    def jacobian(self, x, gains=None):
        """`gains` has a factor on the derivatives of each process's rate."""
        rows = [[arb(0)] * len(x) for _ in x]
        for process, gain in zip(self.processes, gains or [1] * len(self.processes), strict=True):
            rate = process.rate(x)
            slopes = Counter({} if process.source is None else {process.source: rate})
            cells = arb(1) if process.source is None else x[process.source]
            for j in () if cells.is_zero() else process.feels:
                step = STEP**2 if x[j].is_zero() else STEP * x[j]
                slopes[j] += gain * cells * (process.rate([*x[:j], x[j] + step, *x[j + 1 :]]) - rate) / step
            for j, slope in slopes.items():
                for i, count in process.change.items():
                    rows[i][j] += count * slope
        return rows
