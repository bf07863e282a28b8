"""Families of types that regulate one another. Each function fills a `Writer`."""

from itertools import pairwise

POWERS = [1, 1, 1, 1, 2, 2, 2, 3, 4]


class _Signals:
    """A few weighted sums of the states. Each is used once before any is used again."""

    def __init__(self, w, first, counts=(1, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4)):
        self._w, self._all = w, [first]
        for _ in range(min(w.random.choice(counts), len(w.states)) - 1):
            members = w.random.sample(w.states, w.random.choice([1, 1, 2]))
            self._all.append(weighted(w, members))
        self._unused = list(self._all)

    @property
    def wanting(self):
        return bool(self._unused)

    def __call__(self, *shapes):
        w = self._w
        signal = self._unused.pop(0) if self._unused else w.random.choice(self._all)
        # Few who write several loops make each of them steep.
        n = w.random.choice(POWERS if len(self._all) < 3 else POWERS[:6])
        return w.shape(w.random.choice(shapes), signal, n=n)

    def falling(self):
        return self(*["hill_down"] * 7, "clipped")

    def rising(self):
        return self(*["hill_up"] * 6, "linear", "guarded_hill_up")


def weighted(w, members):
    plain = len(members) == 1 or w.chance(0.6)
    return {name: 1 if plain else float(f"{w.between(0.1, 5):.2g}") for name in members}


def _stage(w, state, below, renewal, pace):
    """Divides at `pace`, and renews itself with the probability `renewal`."""
    p, v = w.define(renewal), w.define(pace)
    w.process(state, [state, state], p, v)
    w.process(state, [below, below], f"(1 - {p})", v)


def _extras(w, stem, last):
    if w.chance(0.15):
        w.states.append("Q")
        pace = w.between(1e-8, 0.1)
        w.process(stem, ["Q"], w.rate(0.3 * pace, 3 * pace))
        w.process("Q", [stem], w.rate(0.3 * pace, 3 * pace))
    if w.chance(0.1):
        w.process(None, [w.random.choice([stem, last])], w.influx(1e-7, 0.1))


def lineage(w):
    """After Lander, Marciniak-Czochra and Rodriguez-Brenes."""
    w.states += ["S", *(f"P{k + 1}" for k in range(w.random.choice([0, 1, 1, 2, 2, 3]))), "D"]
    signals = _Signals(w, weighted(w, w.states[-w.random.choice([1, 1, 2]) :]))
    for state, below in pairwise(w.states):
        stem = state == "S"
        renewal, pace = w.fraction(*((0.48, 0.98) if stem else (0.2, 0.7))), w.rate(0.2, 5)
        if stem or signals.wanting or w.chance(0.6):
            renewal += f"*{signals.falling()}"
        if w.chance(0.7 if signals.wanting else 0.25):
            pace += f"*{signals('hill_down')}"
        _stage(w, state, below, renewal, pace)
    w.process("D", [], w.rate(1e3, 1e7) if w.chance(0.1) else w.rate(0.02, 3))
    if signals.wanting:
        w.process("D", [], w.rate(), signals.rising())
    _extras(w, "S", "D")


def niche(w):
    """Division, commitment and loss apart, after Johnston, with shared niches and dedifferentiation."""
    w.states += ["S", *(f"P{k + 1}" for k in range(w.random.choice([0, 1, 1, 2]))), "D"]
    signals = _Signals(w, weighted(w, w.random.sample(w.states, w.random.randint(1, len(w.states)))))
    for state, below in pairwise(w.states):
        stem = state == "S"
        if stem and w.chance(0.3):
            w.process(state, [state, state], w.rate(0.8, 3))
            w.process(state, [below], w.rate(1, 10), signals.rising())
        elif stem or signals.wanting or w.chance(0.5):
            response = signals("logistic") if w.chance(0.15) else signals.falling()
            w.process(state, [state, state], w.rate(0.8, 6) if stem else w.rate(0.2, 2), response)
        w.process(state, [below], w.rate(0.2, 1.2))
        if w.chance(0.2):
            w.process(state, [state, below], w.rate())
    w.process("D", [], w.rate(0.02, 3))
    if w.chance(0.3):
        w.process(w.states[1], ["S"], w.rate(1e-6, 0.3), signals.falling())
    if signals.wanting:
        w.process(w.random.choice(w.states), [], w.rate(), signals.rising())
    _extras(w, "S", "D")


def clones(w):
    """Lines that compete for a niche, or for a cytokine as in Stiehl's leukaemia."""
    mature = w.chance(0.5)
    lines = "ABCE"[: w.random.choice([2, 2, 3] if mature else [2, 3, 4])]
    w.states += [f"{line}{k}" for line in lines for k in ((1, 2) if mature else (1,))]
    signals = _Signals(w, weighted(w, w.states[1::2] if mature else w.states), counts=(1, 1, 1, 2, 2, 3))
    shared = w.define(signals.falling())
    for line in lines:
        stem = f"{line}1"
        response = shared if w.chance(0.7) else signals.falling()
        if mature:
            _stage(w, stem, f"{line}2", f"{w.fraction(0.5, 0.98)}*{response}", w.rate())
            w.process(f"{line}2", [], w.rate(0.1, 5))
        else:
            w.process(stem, [stem, stem], w.rate(1, 5), response)
            w.process(stem, [], w.rate(0.4, 1.2))
        if signals.wanting:
            w.process(stem, [], w.rate(0.05, 1), signals.rising())
    if w.chance(0.25):
        w.process("A1", ["A1", "B1"], w.rate(1e-9, 1e-3))


def molecules(w):
    """Factors that cells secrete and consume, after Adler, Karin and Alon, and the chalones."""
    motif = w.random.choice(["chalone", "chalone", "consumed", "biphasic", "exchange"])
    fast = w.random.choice([1, 30, w.between(1e2, 1e7)])

    def feel(shape, name, **place):
        return w.shape(shape, {name: 1}, n=place.pop("n", None) or w.random.choice(POWERS), **place)

    def clear(molecule, consumer=None):
        w.molecules.append(molecule)
        w.process(molecule, [], w.rate(0.1 * fast, fast))
        if consumer:
            saturation = feel("hill_down", molecule, n=1) if w.chance(0.4) else None
            w.process(molecule, [], w.rate(0.3 * fast, 3 * fast), feel("linear", consumer), saturation)

    if motif == "chalone":
        w.states += ["S", "P", "D"] if w.chance(0.5) else ["S", "D"]
        for state, below in pairwise(w.states):
            most = w.fraction(*((0.48, 0.98) if state == "S" else (0.2, 0.7)))
            _stage(w, state, below, f"{most}*{feel('hill_down', 'G')}", w.rate())
        w.process("D", [], w.rate(0.02, 3))
        w.process("D", ["D", "G"], w.rate(0.3 * fast, 3 * fast))
        clear("G", "S" if w.chance(0.4) else None)
    elif motif == "exchange":
        w.states += ["F", "M"]
        for cell, needs, makes in (("F", "G", "H"), ("M", "H", "G")):
            room = feel("logistic", "F", low=3, high=10) if cell == "F" else None
            w.process(cell, [cell, cell], w.rate(1, 4), feel("hill_up", needs, n=1, high=2), room)
            w.process(cell, [], w.rate(0.2, 0.8))
            w.process(cell, [cell, makes], w.rate(0.5 * fast, 5 * fast))
            clear(needs, cell if cell == "M" or w.chance(0.5) else None)
        if w.chance(0.6):
            w.process("F", ["F", "G"], w.rate(0.2 * fast, 2 * fast))
    else:
        w.states.append("S")
        w.process("S", ["S", "S"], w.rate(1, 5), feel("hill_up", "G", high=2))
        if motif == "biphasic":
            w.process("S", [], w.rate(3, 10), feel("hill_up", "G", n=4, low=1, high=5))
        if w.chance(0.5):
            w.states.append("D")
            w.process("D", [], w.rate(0.02, 3))
        w.process("S", w.states[1:], w.rate(0.1, 1))
        w.process(None, ["G"], w.influx(0.3 * fast, 10 * fast))
        clear("G", w.states[-1])
