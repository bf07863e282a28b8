"""Candidates for the steady states of a model whose rates are ratios of polynomials between guards.

Each set of surviving species, and each way that the guards can fall, gives one system of polynomials. A
weighted sum that rates feel is an unknown of its own, so that the systems are linear in most states.
"""

from itertools import product

from flint import arb, fmpq_mpoly_ctx

from tests.differential.oracle.elimination import sign, solutions, unknowns_of
from tests.differential.oracle.system import FUNCTIONS, Unsure, nodes, whole_power

MAX_SUMS = 8


def is_rational(system):
    return not any(
        node[0] in FUNCTIONS or (node[0] == "^" and whole_power(node) is None)
        for process in system.processes
        for node in nodes(process.tree)
    )


def _reduced(above, below):
    if below.is_zero():
        raise Unsure("a rate has no value")
    common = above.gcd(below)
    common *= (below / common).leading_coefficient()
    return above / common, below / common


def _add(a, b):
    return _reduced(a[0] * b[1] + b[0] * a[1], a[1] * b[1])


class RationalSystem:
    """A ratio is a pair of polynomials. A piece is (guards, ratio), and a guard (ratio, is positive)."""

    def __init__(self, system):
        self._system = system
        self._size = len(system.names)
        self._ring = fmpq_mpoly_ctx.get(("x", self._size + MAX_SUMS), "lex")
        self._one = self._ring.constant(1)
        self._sums = []
        self._rates = [
            [(guards, self._lift(ratio)) for guards, ratio in self._pieces(process.tree)]
            for process in system.processes
        ]

    def _lift(self, ratio):
        """Names the weighted sum in a ratio of the form a + b (weighted sum of species)."""
        above, below = ratio
        members = unknowns_of(above)
        if not below.is_one() or above.total_degree() != 1 or len(members) < 2 or members[-1] >= self._size:
            return ratio
        constant, weight = above.subs(dict.fromkeys(members, 0)), above.leading_coefficient()
        total = (above - constant) / weight
        if not sign(total):
            return ratio
        if total not in self._sums:
            self._sums.append(total)
        return constant + weight * self._ring.gen(self._size + self._sums.index(total)), below

    def _pieces(self, tree):
        kind = tree[0]
        if kind in ("number", "species"):
            value = self._ring.constant(tree[1]) if kind == "number" else self._ring.gen(tree[1])
            return [([], (value, self._one))]
        if kind == "switch":
            return [
                ([*outer, (self._lift(test), positive), *inner], ratio)
                for outer, test in self._pieces(tree[1])
                for positive, branch in ((True, tree[2]), (False, tree[3]))
                for inner, ratio in self._pieces(branch)
            ]
        if kind == "^":
            n = whole_power(tree)
            lifted = [(guards, self._lift(ratio)) for guards, ratio in self._pieces(tree[1])]
            return [(guards, (a**n, b**n) if n >= 0 else _reduced(b**-n, a**-n)) for guards, (a, b) in lifted]
        return [
            (left + right, self._combine(kind, a, b))
            for (left, a), (right, b) in product(self._pieces(tree[1]), self._pieces(tree[2]))
            if not any((test, not positive) in left for test, positive in right)
        ]

    def _combine(self, kind, a, b):
        scales = [all(part.is_constant() for part in ratio) for ratio in (a, b)]
        if kind in "+-":
            if not all(below.is_one() and above.total_degree() <= 1 for above, below in (a, b)):
                a, b = self._lift(a), self._lift(b)
            return _add(a, b if kind == "+" else (-b[0], b[1]))
        if not (scales[1] or (scales[0] and kind == "*")):
            a, b = self._lift(a), self._lift(b)
        return _reduced(a[0] * b[0], a[1] * b[1]) if kind == "*" else _reduced(a[0] * b[1], a[1] * b[0])

    def candidates(self):
        sure_links = [
            process
            for process, pieces in zip(self._system.processes, self._rates, strict=True)
            if all(sign(above) and not any(above.monoms()[-1]) for _, (above, _) in pieces)
        ]
        for present in product((False, True), repeat=self._size):
            if all(
                present[i] for p in sure_links if p.source is None or present[p.source] for i in p.products
            ):
                yield from self._with_only(present)

    def _with_only(self, present):
        zeros = {i: 0 for i in range(self._size) if not present[i]}
        totals = {self._size + k: total.subs(zeros) for k, total in enumerate(self._sums)}
        zeros |= {v: 0 for v, total in totals.items() if total.is_zero()}
        ties = [self._ring.gen(v) - total for v, total in totals.items() if v not in zeros]
        unknowns = set(range(self._size + len(totals))) - set(zeros)
        active = [
            (process, pieces)
            for process, pieces in zip(self._system.processes, self._rates, strict=True)
            if process.source is None or present[process.source]
        ]
        for rates in self._cases([pieces for _, pieces in active], zeros, []):
            net = [(self._ring.constant(0), self._one)] * self._size
            for (process, _), (above, below) in zip(active, rates, strict=True):
                flux = above if process.source is None else above * self._ring.gen(process.source)
                for i, count in process.change.items():
                    net[i] = _add(net[i], (count * flux, below))
            for point in solutions([above for above, _ in net] + ties, unknowns):
                yield [point.get(i, arb(0)) for i in range(self._size)]

    def _cases(self, rates, zeros, taken):
        """Each choice of one piece for each rate whose guards may hold together."""
        if not rates:
            yield []
            return
        for guards, ratio in rates[0]:
            if all(self._may_hold(guard, zeros, taken) for guard in guards):
                value = _reduced(*(part.subs(zeros) for part in ratio))
                for rest in self._cases(rates[1:], zeros, taken + guards):
                    yield [value, *rest]

    @staticmethod
    def _may_hold(guard, zeros, taken):
        test, positive = guard
        known = sign((test[0] * test[1]).subs(zeros))
        return (test, not positive) not in taken and (known is None or (known > 0) == positive)
