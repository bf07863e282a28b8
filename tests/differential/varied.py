"""Families with other shapes of regulation, and with what makes a steady state degenerate.

Each function fills a `Writer`. Most dress a family of `regulated` in other rates.
"""

from tests.differential import regulated

SMOOTH = {
    "hill_down": ["exp_down", "exp_down", "tanh_down", "sigmoid_down", "steep_sigmoid_down", "hill_down"],
    "hill_up": ["exp_up", "tanh_up", "sigmoid_up", "hill_up"],
}
ROOTS = {
    "hill_down": ["root_down", "root_down", "slow_down", "hill_down"],
    "hill_up": ["root_up", "root", "hill_up"],
}
BOUNDED = {
    "hill_down": ["floored", "capped_inverse", "clipped", "hill_down"],
    "hill_up": ["ramp", "threshold", "hill_up"],
}
MIXED = {
    "hill_down": ["hill_down"] * 4 + ["exp_down", "tanh_down", "sigmoid_down", "root_down"],
    "hill_up": ["hill_up"] * 4 + ["exp_up", "tanh_up", "sigmoid_up"],
}


def _dressed(w, shapes, bases=(regulated.lineage, regulated.niche, regulated.clones)):
    w.shapes = shapes
    w.random.choice(bases)(w)


def _feel(w, shape, *names, **place):
    return w.shape(shape, dict.fromkeys(names, 1), n=w.random.choice(regulated.POWERS), **place)


def _crowded_stem(w, name, into=()):
    w.states.append(name)
    w.process(name, [name, name], w.rate(1.5, 5), _feel(w, "hill_down", name))
    w.process(name, list(into), w.rate(0.3, 1))


def saturating(w):
    """Regulation through exp, tanh and logistic sigmoids, some of them far into saturation."""
    if w.chance(0.85):
        return _dressed(w, SMOOTH)
    w.states.append("S")
    w.process("S", ["S", "S"], w.rate(1, 3))
    w.process("S", [], w.rate(), _feel(w, "linear", "S", low=1e2, high=1e5))
    return w.process("S", [], w.rate(0.05, 4), _feel(w, w.random.choice(SMOOTH["hill_down"]), "S"))


def roots(w):
    _dressed(w, ROOTS)


def relays(w):
    """Molecules, and feedback so late that the tissue first overshoots by many powers of ten."""
    motif = w.random.choice(["secreted", "secreted", "delayed", "slow brake"])
    if motif == "secreted":
        return _dressed(w, MIXED, [regulated.molecules])
    w.shapes, slow = MIXED, w.between(3e-3, 1)
    w.states.append("S")
    w.process("S", [], w.rate(0.6, 1.2))
    if motif == "slow brake":
        w.states.append("U")
        w.process("U", ["U", "U"], w.rate(slow, 2 * slow))
        w.process("U", [], w.rate(slow, 2 * slow), _feel(w, "linear", "U", low=0.5, high=2))
        w.process("S", ["S", "S"], w.rate(1.5, 4), _feel(w, "hill_down", "U", low=0.2, high=2))
        return w.process("U", ["U", "S"], w.rate(1e-4, 0.1)) if w.chance(0.4) else None
    w.molecules += ["G", "H"][: w.random.choice([1, 2, 2])]
    w.process("S", ["S", "S"], w.rate(1.5, 4), _feel(w, "hill_down", w.molecules[-1], high=1))
    w.process(None, ["G"], w.influx(slow, 10 * slow), _feel(w, "hill_up", "S"))
    for position, name in enumerate(w.molecules):
        w.process(name, w.molecules[position + 1 :], w.rate(0.5 * slow, 2 * slow))
    return None


def staged(w):
    _dressed(w, MIXED, [regulated.lineage, regulated.niche])
    if len(w.states) < 6:
        w.stage(w.random.choice(w.states), w.random.choice([2, 3, 4]))


def dedifferentiation(w):
    _dressed(w, MIXED, [regulated.lineage])
    for _ in range(w.random.choice([1, 1, 2])):
        source = w.random.choice([name for name in w.states[1:] if name != "Q"])
        felt = w.random.choice([["S"], ["S"], ["D"], ["S", "D"]])
        w.process(source, ["S"], w.rate(1e-3, 0.5), _feel(w, "hill_down", *felt))


def equal_fitness(w):
    """Lines of steady states; and tissues that have none, since one line has a handicap that fades."""
    motif = w.random.choice(["niche", "niche", "cytokine", "cytokine", "split"])
    w.shapes, lines = MIXED, "ABC"[: w.random.choice([2, 2, 2, 3]) if motif == "niche" else 2]
    w.states += [*lines, *(line.lower() for line in lines if motif == "cytokine")]
    felt = w.states[-len(lines) :]
    response = w.define(_feel(w, "logistic" if motif == "split" else "hill_down", *felt))
    gain, loss = w.rate(1.5, 5), w.rate(0.3, 1)
    for line in lines:
        pace = w.fraction(0.2, 3) if w.chance(0.6) else None
        if motif == "split":
            w.process(line, [line, line], pace, gain, f"max(0, {response})")
            w.process(line, [], pace, gain, f"max(0, -{response})")
        else:
            w.process(line, [line, line], pace, gain, response)
            w.process(line, [line.lower()] if motif == "cytokine" else [], pace, loss)
        if motif == "cytokine":
            w.process(line.lower(), [], w.rate(0.1, 5))
    if w.chance(0.35):
        w.shapes = w.random.choice([MIXED, ROOTS])
        w.process("A", [], w.rate(0.01, 0.5), _feel(w, "hill_up", w.random.choice("AAB")))
    elif motif == "split" and w.chance(0.5):
        w.process("A", ["B"], w.rate(0.01, 0.5), f"max(0, {response})")


def max_and_min(w):
    if w.chance(0.75):
        return _dressed(w, BOUNDED)
    w.states += ["S", "D"]
    pair = ", ".join(f"{w.rate(1, 5)}*{_feel(w, 'hill_down', name)}" for name in w.states)
    w.process("S", ["S", "S"], f"{w.random.choice(['min', 'min', 'max'])}({pair})")
    w.process("S", ["D"], w.rate(0.3, 1.2))
    return w.process("D", [], w.rate(0.05, 3))


def conserved(w):
    """A total that no process changes: of a receptor, of sites in a niche, or of cells with no turnover."""
    w.shapes, motif = MIXED, w.random.choice(["receptor", "receptor", "sites", "cycle", "inert"])
    if motif == "receptor":
        w.states.append("S")
        w.molecules += ["free", "bound"]
        fast = w.random.choice([1, 30, 1e3])
        w.process(
            "free", ["bound"], w.rate(fast, 3 * fast), _feel(w, "linear", "S") if w.chance(0.6) else None
        )
        w.process("bound", ["free"], w.rate(fast, 3 * fast))
        crowding = _feel(w, "hill_down", "S") if w.chance(0.7) else None
        w.process("S", ["S", "S"], w.rate(1.5, 6), _feel(w, "hill_up", "free", high=1), crowding)
        w.process("S", [], w.rate(0.2, 1))
    elif motif == "sites":
        w.states += ["E", "S", "D"]
        w.process(
            "E",
            ["S"],
            w.rate(1, 5),
            _feel(w, "hill_up", "S"),
            _feel(w, "hill_down", "D") if w.chance(0.5) else None,
        )
        w.process("S", ["E", "D"], w.rate(0.2, 1))
        w.process("D", [], w.rate())
    elif motif == "cycle":
        w.states += ["A", "B", "C"]
        for source, target in ("AB", "BC", "CA"):
            response = _feel(w, w.random.choice(["hill_up", "hill_down"]), w.random.choice("ABC"))
            w.process(source, [target], w.rate(), response if w.chance(0.6) else None)
    else:
        _crowded_stem(w, "S")
        w.states.append("Q")
        if w.chance(0.5):
            w.process("S", [], w.rate(0.1, 1), _feel(w, "hill_up", "Q"))
    for name in w.states + w.molecules:
        w.start(name, 0.3, 5)
