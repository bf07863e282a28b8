"""Writes a model as a person might. What it means and how it is written are drawn apart."""

import random
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

HILL_DOWN = [
    "hill_down({x}, {K}, {n})",
    "hill_down({x}, {K}, {n})",
    "{K}^{n}/({K}^{n} + {x}^{n})",
    "1/(1 + ({x}/{K})^{n})",
    "(1 + ({x}/{K})**{n})**-1",
    "(1 - hill_up({x}, {K}, {n}))",
    "(1 - {x}^{n}/({K}^{n} + {x}^{n}))",
    "if({x} > 0, 1/(1 + ({x}/{K})^{n}), 1)",
]
HILL_UP = [
    "hill_up({x}, {K}, {n})",
    "hill_up({x}, {K}, {n})",
    "{x}^{n}/({K}^{n} + {x}^{n})",
    "({x}/{K})^{n}/(1 + ({x}/{K})^{n})",
    "1/(1 + ({K}/{x})^{n})",
    "(1 - hill_down({x}, {K}, {n}))",
    "(1 - 1/(1 + ({x}/{K})^{n}))",
    "if({x} > 0, 1/(1 + ({K}/{x})^{n}), 0)",
]
# Each list spells one function.
SHAPES = {
    "hill_down": HILL_DOWN,
    "hill_up": HILL_UP,
    "guarded_hill_up": ["1/(1 + ({K}/max({x}, {floor}))^{n})", "hill_up(max({floor}, {x}), {K}, {n})"],
    "logistic": ["(1 - {x}/{K})", "({K} - {x})/{K}"],
    "clipped": ["max(0, 1 - {x}/{K})", "if({x} < {K}, 1 - {x}/{K}, 0)", "(1 - min({x}/{K}, 1))"],
    "ramp": ["min(1, {x}/{K})", "min({x}, {K})/{K}", "if({x} > {K}, 1, {x}/{K})"],
    "linear": ["{x}/{K}", "(1/{K})*{x}"],
    "square": ["({x}/{K})^2", "{x}*{x}/{K}^2"],
    "exp_down": ["exp(-{x}/{K})", "1/exp({x}/{K})"],
    "exp_up": ["(1 - exp(-{x}/{K}))"],
    "tanh_down": ["(1 - tanh({x}/{K}))", "2/(1 + exp(2*{x}/{K}))"],
    "tanh_up": ["tanh({x}/{K})"],
    "sigmoid_down": ["1/(1 + exp({n}*({x}/{K} - 1)))", "(1 - tanh({n}*({x} - {K})/(2*{K})))/2"],
    "steep_sigmoid_down": ["1/(1 + exp(20*({x}/{K} - 1)))", "(1 + exp(20*({x} - {K})/{K}))**-1"],
    "sigmoid_up": ["1/(1 + exp(-3*({x}/{K} - 1)))", "(1 + tanh(1.5*({x}/{K} - 1)))/2"],
    "root": ["sqrt({x}/{K})", "({x}/{K})^0.5"],
    "root_up": ["hill_up({x}, {K}, 0.5)", "sqrt({x})/(sqrt({K}) + sqrt({x}))"],
    "root_down": ["hill_down({x}, {K}, 0.5)", "1/(1 + sqrt({x}/{K}))"],
    "slow_down": ["1/sqrt(1 + {x}/{K})", "({K}/({K} + {x}))^0.5"],
    "floored": ["max(0.1, hill_down({x}, {K}, {n}))", "max(1/(1 + ({x}/{K})^{n}), 0.1)"],
    "capped_inverse": ["1/max(1, {x}/{K})", "{K}/max({x}, {K})"],
    "threshold": ["max(0, {x}/{K} - 0.5)", "(max({x}/{K}, 0.5) - 0.5)"],
}


@dataclass(frozen=True)
class Style:
    """Rates are multiplied by `time`, and densities by `density`. The others seed shuffles."""

    time: Decimal = Decimal(1)
    density: Decimal = Decimal(1)
    order: int = 0
    spelling: int = 0


class Writer:
    def __init__(self, seed, style):
        self.random = random.Random(f"meaning {seed}")
        self._pen = random.Random(f"spelling {seed} {style.spelling}")
        self._style = style
        self._inline = self._pen.choice([0, 0.5, 1])
        self.tempo, self.size = self.between(1e-4, 1e3), self.between(1e-5, 1e11)
        self.states, self.molecules, self.signals = [], [], []
        # For some shapes, those from which one is drawn in its place.
        self.shapes, self._initial = {}, {}
        self._parameters, self._definitions, self._processes = {}, {}, []

    def between(self, low, high):
        return low * (high / low) ** self.random.random()

    def chance(self, probability):
        return self.random.random() < probability

    def _number(self, prefix, value, unit=1):
        value = float(Decimal(f"{value:.3g}") * unit)
        if self._pen.random() < self._inline:
            return f"{value:.12g}"
        name = f"{prefix}{len(self._parameters)}"
        self._parameters[name] = value
        return name

    def fraction(self, low, high):
        return self._number("p", self.between(low, high))

    def rate(self, low=0.3, high=3):
        """Between these multiples of the model's tempo."""
        value = self.tempo * self.between(low, high)
        if not 1e-9 <= value <= 1e7:
            value = self.between(1e-9, 3e-9) if value < 1 else self.between(3e6, 1e7)
        return self._number("r", value, self._style.time)

    def influx(self, low, high):
        value = self.tempo * self.size * self.between(low, high)
        return self._number("u", value, self._style.time * self._style.density)

    def density(self, low=0.1, high=10):
        return self._number("K", self.size * self.between(low, high), self._style.density)

    def define(self, formula):
        """The formula in brackets, or a name for it."""
        if self._pen.random() < 0.4:
            return f"({formula})"
        name = f"f{len(self._definitions)}"
        self._definitions[name] = formula
        return name

    def _sum(self, weights):
        forms = ["{w}*{name}", "{name}*{w}"]
        terms = [
            name if w == 1 else self._pen.choice(forms).format(w=w, name=name) for name, w in weights.items()
        ]
        self._pen.shuffle(terms)
        return terms

    def shape(self, name, signal, *, n=1, low=0.1, high=10, own=False):
        """A function of a signal, {species: weight}. With `own`, the signal is the type's `rho`."""
        self.signals.append(signal)
        name = self.random.choice(self.shapes[name]) if name in self.shapes else name
        half, terms = self.density(low, high), self._sum(signal)
        if own and self._pen.random() < 0.75:
            terms = ["rho"]
        if name == "hill_down" and n == 1 and self._pen.random() < 0.4:
            return f"1/(1 + {' + '.join(f'{term}/{half}' for term in terms)})"
        x = terms[0] if len(terms) == 1 and terms[0].isidentifier() else self.define(" + ".join(terms))
        text = self._pen.choice(SHAPES[name])
        if n == 1:
            text = text.replace("^{n}", "").replace("**{n}", "")
        return text.format(x=x, K=half, n=n, floor=f"{float(Decimal('1e-9') * self._style.density):.12g}")

    def process(self, source, products, *factors):
        name, rate = f"e{len(self._processes)}", "*".join(filter(None, factors))
        self._processes.append({"id": name, "from": source, "to": products, "rate": rate})

    def stage(self, state, count):
        """Gives stages to the state's divisions, or if it has none, to its first process."""
        own = [process for process in self._processes if process["from"] == state]
        for process in [process for process in own if len(process["to"]) == 2] or own[:1]:
            process["stages"] = count

    def start(self, name, low, high):
        self._initial[name] = float(
            Decimal(f"{self.size * self.between(low, high):.3g}") * self._style.density
        )

    def count_signals(self):
        """How many independent weighted sums the rates feel."""
        rows = [[signal.get(name, 0) for name in self.states + self.molecules] for signal in self.signals]
        return int(np.linalg.matrix_rank(rows)) if rows else 0

    def model(self):
        lists = {"states": self.states, "molecules": self.molecules, "processes": self._processes}
        if self._style.order:
            shuffler = random.Random(self._style.order)
            lists = {field: shuffler.sample(items, len(items)) for field, items in lists.items()}
        fields = lists | {
            "parameters": self._parameters,
            "definitions": self._definitions,
            "initial": self._initial,
        }
        return {field: value for field, value in fields.items() if value}
