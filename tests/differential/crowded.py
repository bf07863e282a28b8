"""Families of types that feel their own density. Each function fills a `Writer`."""

from itertools import pairwise, permutations

RATIONAL = (
    ["hill_down"] * 5 + ["clipped"],
    ["hill_up"] * 5 + ["guarded_hill_up", "linear", "square", "ramp"],
    [1, 1, 2, 2, 3, 4, 8],
)
TRANSCENDENTAL = (
    ["exp_down", "exp_down", "tanh_down", "sigmoid_down", "hill_down"],
    ["exp_up", "tanh_up", "hill_up", "linear"],
    [1.5, 2.5, 2.7, 4.2],
)


class _Type:
    """States in a ring, with shortcuts. Some are fast, dormant or rare. The first divides."""

    def __init__(self, w, letter, size, shapes=RATIONAL):
        self._w, self._shapes = w, shapes
        self.states = [f"{letter}{k + 1}" for k in range(size)] if size > 1 else [letter]
        self.first = self.states[0]
        w.states += self.states
        ring = list(pairwise([*self.states, self.first])) if size > 1 else []
        links = ring + [pair for pair in permutations(self.states, 2) if pair not in ring and w.chance(0.25)]
        self._pace = dict.fromkeys(self.states, 1)
        for state in self.states[1:]:
            self._pace[state] = w.random.choice([1, 1, 1, 1, w.between(1e3, 1e7), w.between(1e-9, 1e-3)])
        for source, target in links:
            rare = w.between(1e-9, 1e-3) if w.chance(0.08) else 1
            pace = self._pace[source] * min(1, self._pace[target]) * rare
            response = w.random.choice([self.falling, self.rising])() if w.chance(0.2) else None
            products = w.random.choice([[target]] * 6 + [[source, target], [target, target]])
            w.process(source, products if pace <= 1 else [target], w.rate(0.2 * pace, 2 * pace), response)

    def shape(self, name, n=None, **place):
        n = n or self._w.random.choice(self._shapes[2])
        return self._w.shape(name, dict.fromkeys(self.states, 1), n=n, own=True, **place)

    def falling(self):
        return self.shape(self._w.random.choice(self._shapes[0]))

    def rising(self):
        return self.shape(self._w.random.choice(self._shapes[1]))

    def turn_over(self, *, vigour=1, into=()):
        """Mostly with feedback of the right sign, on division, on loss or on both."""
        w, first = self._w, self.first
        control = w.random.choice(["division"] * 4 + ["loss", "loss", "both", "both", "logistic", "wrong"])
        response = {
            "loss": lambda: None,
            "logistic": lambda: self.shape("logistic"),
            "wrong": self.rising,
        }.get(control, self.falling)()
        w.process(first, [first, first], w.rate(0.8 * vigour, 6 * vigour), response)
        w.process(first, list(into), w.rate(0.2, 1.2))
        if control in ("loss", "both"):
            w.process(first, [], w.rate(1, 20), self.rising())
        for state in self.states[1:]:
            pace = min(1, self._pace[state])
            if w.chance(0.3):
                w.process(state, [state, state], w.rate(0.2 * pace, 2 * pace), self.falling())
            if w.chance(0.6):
                w.process(state, [], w.rate(0.05 * pace, pace), self.rising() if w.chance(0.3) else None)

    def supply(self):
        w = self._w
        target = w.random.choice(self.states)
        kind = w.random.choice(["constant", "trickle", "recruiting", "recruiting", "damped"])
        if kind == "recruiting":
            w.process(None, [target], w.influx(0.3, 30), self.shape("hill_up"))
        else:
            flow = w.influx(1e-9, 1e-3) if kind == "trickle" else w.influx(0.01, 3)
            w.process(None, [target], flow, self.falling() if kind == "damped" else None)


def crowded(w):
    _Type(w, "X", w.random.randint(1, 4)).turn_over()


def fed(w):
    kind = _Type(w, "X", w.random.randint(1, 3))
    kind.turn_over(vigour=w.random.choice([0.1, 1]))
    kind.supply()


def multistable(w):
    kind = _Type(w, "X", w.random.randint(1, 3))
    first, n = kind.first, w.random.choice([2, 3, 4, 6])
    motif = w.random.choice(["allee", "second wind", "runaway", "predation"])
    w.process(first, [], w.rate(0.6, 1.2))
    if motif == "allee":
        crowding = kind.shape(w.random.choice(["hill_down", "clipped", "logistic"]), low=0.5)
        w.process(first, [first, first], w.rate(2, 8), kind.shape("hill_up", low=0.1, high=1), crowding)
    elif motif == "predation":
        w.process(first, [first, first], w.rate(3, 5), kind.shape("logistic", low=4, high=10))
        w.process(
            first, [], w.rate(4, 10), kind.shape("hill_up", 1, high=1), kind.shape("hill_down", 2, high=1)
        )
    else:
        w.process(first, [first, first], w.rate(1.5, 4), kind.shape("hill_down", n, high=0.5))
        ceiling = kind.shape("hill_down", low=4) if motif == "second wind" else None
        w.process(first, [first, first], w.rate(1.5, 6), kind.shape("hill_up", n, low=0.8, high=3), ceiling)


def cascade(w, shapes=RATIONAL, depths=(2, 2, 3)):
    depth = w.random.choice(depths)
    kinds = [_Type(w, letter, w.random.choice([1, 1, 2]), shapes) for letter in "SPD"[:depth]]
    for kind, below in pairwise(kinds):
        vigour = 1 if kind is kinds[0] else w.random.choice([0.1, 1])
        kind.turn_over(vigour=vigour, into=[below.first] * w.random.choice([1, 2]))
    if w.chance(0.5):
        kinds[-1].turn_over(vigour=0.3)
    else:
        w.process(kinds[-1].first, [], w.rate(0.01, 10))


def transcendental(w):
    if w.chance(0.15):
        return cascade(w, TRANSCENDENTAL, depths=[2])
    kind = _Type(w, "X", w.random.randint(1, 4), TRANSCENDENTAL)
    kind.turn_over()
    return kind.supply() if w.chance(0.2) else None
