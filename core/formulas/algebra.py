"""Arithmetic on expressions in factored form, in which what can cancel does so exactly.

It gives every spelling of a Hill function one form, turns p v - (1 - p) v into v (2 p - 1), and writes
differences such as 1 - tanh(x) so that they keep their digits. Like `linear`, it reorders arithmetic, and so
serves proofs, never the rates that a simulation runs.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from core.formulas.expression import ONE, ZERO, Expression, constant, operation, substitute, total, walk
from core.formulas.operations import Op

Factors = Mapping[Expression, int]

# Weights have been rounded a few times before they meet.
_CANCELLATION = 4e-15
# Larger products and sums become one opaque factor, so that a long elimination stays cheap.
_MOST_FACTORS = 8
_MOST_TERMS = 12
_DEEPEST = 6
_HILLS = (Op.HILL_UP, Op.HILL_DOWN)
_EXP = Op.EXP
_KEEPING_SIGN = frozenset((Op.POWER, Op.TANH, Op.ARCTAN, *_HILLS))
_FORWARD_OR_INVERSE = {Op.MULTIPLY: 1, Op.DIVIDE: -1}
_PLUS_OR_MINUS = {Op.ADD: 1.0, Op.SUBTRACT: -1.0}


class Intractable(Exception):
    """The algebra left the range of floats, or grew too large."""


class Term(NamedTuple):
    """weight x the product of factor^power."""

    weight: float
    factors: Factors = {}

    def scaled(self, weight: float) -> "Term":
        if weight == 1 and abs(self.weight) > 1e-305:
            return self
        product = self.weight * weight
        if not (self.weight and weight):
            return NOTHING
        if not 1e-305 < abs(product) < math.inf and math.isfinite(self.weight + weight):
            raise Intractable
        return Term(product, self.factors)

    def times(self, other: "Term", power: int = 1) -> "Term":
        """With `power` -1, the quotient."""
        factors = dict(self.factors)
        for factor, own in other.factors.items():
            if now := factors.pop(factor, 0) + power * own:
                factors[factor] = now
        weight = other.weight if power > 0 else 1 / other.weight if other.weight else math.inf
        return Term(self.weight, factors).scaled(weight)

    def holds(self, factors: Factors) -> bool:
        return all(self.factors.get(factor, 0) / power >= 1 for factor, power in factors.items())


NOTHING, UNIT = Term(0.0), Term(1.0)


def _snapped(weights: Sequence[float]) -> float:
    if len(weights) == 1 or not all(map(math.isfinite, weights)):
        return sum(weights)
    net = math.fsum(weights)
    return 0.0 if abs(net) <= _CANCELLATION * max(map(abs, weights)) else net


class Algebra:
    """Remembers the sums that it has made, so that it can open them again. Variables count as positive."""

    def __init__(self, *, for_derivatives: bool = False, never_at_zero: bool = False) -> None:
        """`for_derivatives` leaves 1 - exp(x) as it is, since the sign of its derivative is then plain.

        `never_at_zero` drops a guard such as if(x > 0, ...), which gives a value where a variable is 0.
        """
        self._never_at_zero = never_at_zero
        self._for_derivatives = for_derivatives
        self._terms: dict[Expression, Term] = {}
        self._sums: dict[Expression, list[Term]] = {}
        # x, for each max(0, x).
        self._clipped: dict[Expression, Term] = {}
        self._weights = {f"{1.0:.12e}": 1.0}
        self._usual_for: dict[float, float] = {}
        self._pairs: dict[Expression, list[Term]] = {}
        self._signs: dict[Expression, int] = {}
        # Factors in the order of their first use, since their addresses differ from run to run.
        self._rank: dict[Expression, int] = {}

    def simplified(self, roots: Sequence[Expression]) -> list[Expression]:
        try:
            return [self.expression(term) for term in self.terms(roots)]
        except Intractable:
            return list(roots)

    def weighted_sum(self, parts: Sequence[tuple[float, Expression]]) -> Expression:
        try:
            terms = zip(parts, self.terms([node for _, node in parts]), strict=True)
            return self.expression(self.add([term.scaled(weight) for (weight, _), term in terms]))
        except Intractable:
            return total(node * weight for weight, node in parts)

    def terms(self, roots: Sequence[Expression]) -> list[Term]:
        for node in walk(roots, self._terms):
            if node not in self._terms:
                self._terms[node] = self._term(node)
        return [self._named(self._terms[root]) for root in roots]

    def _term(self, node: Expression) -> Term:
        if not node.args:
            return self._factor(node)
        args = [self._terms[arg] for arg in node.args]
        if power := _FORWARD_OR_INVERSE.get(node.op):
            return self.product(args[0], args[1], power)
        if sign := _PLUS_OR_MINUS.get(node.op):
            return self.add([args[0], args[1].scaled(sign)])
        match node.op:
            case Op.POWER if not args[1].factors and args[1].weight < 0:
                raised = operation(Op.POWER, self.expression(args[0]), -args[1].weight)
                return UNIT.times(args[0] if args[1].weight == -1 else self._factor(raised), -1)
            case Op.LESS if self._never_at_zero and args[0] == NOTHING and self.sign(args[1]):
                return UNIT if self.sign(args[1]) > 0 else NOTHING
            case Op.IF if self._never_at_zero and args[0] in (UNIT, NOTHING):
                return args[1] if args[0] == UNIT else args[2]
            case Op.MAX if NOTHING in args:
                other = args[1] if args[0] == NOTHING else args[0]
                return self._positive_part(other)
        return self._factor(operation(node.op, *map(self.expression, args)))

    def _positive_part(self, term: Term) -> Term:
        if not term.factors or not math.isfinite(term.weight):
            return self._factor(operation(Op.MAX, 0.0, self.expression(term)))
        unit = Term(math.copysign(1, term.weight), term.factors)
        part = operation(Op.MAX, 0.0, self.expression(unit))
        self._clipped[part] = unit
        return self._factor(part).scaled(abs(term.weight))

    def _factor(self, node: Expression) -> Term:
        if node.is_constant:
            return Term(node.value)
        if node not in self._rank:
            self._rank[node] = len(self._rank)
            base = self._signs.get(node.args[0], node.args[0].value) if node.args else 1
            positive = node.op is _EXP or (base > 0 and node.op in _KEEPING_SIGN)
            self._signs.setdefault(node, int(positive or not node.args))
        return Term(1.0, {node: 1})

    def sign(self, term: Term, assumed: Factors = UNIT.factors) -> int:
        """The sign that its form shows, with these signs of factors; 0 if it shows none."""
        sign = 1 if term.weight > 0 else -1 if term.weight < 0 else 0
        for factor, power in term.factors.items():
            sign *= (self._signs[factor] or assumed.get(factor, 0)) ** abs(power)
        return sign

    def product(self, first: Term, second: Term, power: int = 1) -> Term:
        result = first.times(second, power)
        if len(result.factors) <= _MOST_FACTORS:
            return result
        return self._factor(self.expression(Term(1.0, result.factors))).scaled(result.weight)

    def add(self, parts: Iterable[Term], depth: int = 0) -> Term:
        terms = [part for part in parts if part.weight]
        if len(terms) > 1:
            terms = self._collected(piece for term in terms for piece in self._opened(self._named(term)))
        if 1 < len(terms) <= _MOST_TERMS and depth < _DEEPEST:
            terms = self._without_differences(terms)
            uses = Counter((factor, power > 0) for term in terms for factor, power in term.factors.items())
            is_exponential = all(any(factor.op is _EXP for factor in term.factors) for term in terms)
            if is_exponential and len(terms) > 1:
                # Else all its terms would underflow together.
                common = Term(1.0, {f: p for f, p in terms[0].factors.items() if f.op is _EXP})
                return self.add([term.times(common, -1) for term in terms], depth + 1).times(common)
            for (factor, is_above), count in uses.most_common(1):
                if count > 1:
                    common = Term(1.0, {factor: 1 if is_above else -1})
                    inner = [term.times(common, -1) for term in terms if term.holds(common.factors)]
                    rest = [term for term in terms if not term.holds(common.factors)]
                    return self.add([*rest, self.add(inner, depth + 1).times(common)], depth + 1)
        return self._sum(terms) if len(terms) > 1 else terms[0] if terms else NOTHING

    def difference(self, first: Term, second: Term) -> Term | None:
        """The one term, or nothing, that is left of a sum when a multiple of another is taken from it."""
        own, other = self._opened(first), self._opened(second)
        for part, like in product(own, other) if len(own) > 1 < len(other) else ():
            if part.factors == like.factors:
                left = self._collected([*own, *(term.scaled(-part.weight / like.weight) for term in other)])
                if len(left) <= 1:
                    return left[0] if left else NOTHING
        return None

    def without_kink(self, factor: Expression) -> Term | None:
        """For a sum of multiples of x, max(0, x) and max(0, -x) that is 0 just where x is: x."""
        kinks = [one for part in self._sums.get(factor, ()) for one in part.factors if one in self._clipped]
        if not kinks:
            return None
        inner, mirror = self._clipped[kinks[0]], self._clipped[kinks[0]].scaled(-1)
        own = {kink: self._clipped[kink] for kink in kinks if self._clipped[kink] in (inner, mirror)}
        for side in (inner, mirror):
            values = {kink: self.expression(side) if term == side else ZERO for kink, term in own.items()}
            if not self.sign(self.terms(substitute([factor], values.get))[0].times(inner, -1)):
                return None
        return inner

    def add_quickly(self, parts: Iterable[Term]) -> Term:
        """Only terms in proportion cancel."""
        terms = self._collected(parts)
        if len(terms) <= 1 or not all(math.isfinite(term.weight) for term in terms):
            return self.add(terms)
        node, signs = total(map(self.expression, terms)), {self.sign(term) for term in terms}
        self._signs.setdefault(node, signs.pop() if len(signs) == 1 else 0)
        return self._factor(node)

    def _opened(self, term: Term) -> list[Term]:
        for factor, power in term.factors.items() if len(term.factors) == 1 else ():
            if power == 1 and factor in self._sums:
                return [part.scaled(term.weight) for part in self._sums[factor]]
        return [term]

    def _collected(self, terms: Iterable[Term]) -> list[Term]:
        alike: dict[frozenset[tuple[Expression, int]], list[Term]] = defaultdict(list)
        for term in terms:
            alike[frozenset(term.factors.items())].append(term)
        merged = [
            Term(_snapped([one.weight for one in group]), group[0].factors) if len(group) > 1 else group[0]
            for group in alike.values()
        ]
        return [term for term in merged if term.weight]

    def _without_differences(self, terms: list[Term]) -> list[Term]:
        """Merges a constant with a saturating function whose limit it cancels, and the like."""
        seen: list[Term] = []
        for factor, power in [item for term in terms for item in term.factors.items()]:
            if terms is not seen:
                seen, weights = terms, {frozenset(term.factors.items()): term.weight for term in terms}
            level, alone = (weights.get(frozenset(key), 0.0) for key in ((), [(factor, power)]))
            if power == 1 and alone and factor.op in _HILLS:
                if factor not in self._pairs:
                    self._pairs[factor] = [self._factor(operation(op, *factor.args)) for op in _HILLS]
                up, down = self._pairs[factor]
                rising, falling = (weights.get(frozenset(hill.factors.items()), 0.0) for hill in (up, down))
                first, last = _snapped([level, falling]), _snapped([level, rising])
                if (level and not (first and last)) or (falling and rising):
                    terms = [term for term in terms if term.factors not in ({}, down.factors, up.factors)]
                    base, hill = (first, up) if abs(first) < abs(last) else (last, down)
                    rise = _snapped([first if hill is down else last, -base])
                    terms = self._collected([*terms, Term(base), hill.scaled(rise)])
            elif power == 1 and alone and (inner := self._clipped.get(factor)):
                # max(0, x) = x + max(0, -x), so a rate that was split by its sign has no kink.
                mirror = self._positive_part(inner.scaled(-1)).scaled(alone)
                rest = [term for term in terms if term.factors != {factor: 1}]
                other = self._collected([*rest, *self._opened(inner.scaled(alone)), mirror])
                is_gone = len(other) < len(terms) or not any(self._clipped.keys() & t.factors for t in other)
                terms = other if is_gone else terms
            elif power == -1 and level and factor in self._sums:
                terms = self._over_one_denominator(terms, level, factor)
            elif power == 1 and level and alone and (exact := self._rest_of(factor, level, alone)):
                terms = [term for term in terms if term.factors not in ({}, {factor: 1})] + [exact]
        return terms

    def _over_one_denominator(self, terms: list[Term], level: float, denominator: Expression) -> list[Term]:
        """level + a / b as (level b + a) / b, if something then cancels."""
        whole = Term(1.0, {denominator: 1})
        for term in terms:
            if term.factors.get(denominator) == -1:
                parts = [*self._opened(whole.scaled(level)), *self._opened(term.times(whole))]
                if len(self._collected(parts)) < len({frozenset(part.factors.items()) for part in parts}):
                    rest = [other for other in terms if other.factors and other is not term]
                    return self._collected([*rest, self.add(parts, _DEEPEST).times(whole, -1)])
        return terms

    def _rest_of(self, function: Expression, level: float, weight: float) -> Term | None:
        """level + weight x function, where that is a multiple of 1 - tanh(x), 1 + tanh(x) or 1 - exp(x)."""
        if function.op not in (Op.TANH, Op.EXP) or _snapped([abs(level), -abs(weight)]):
            return None
        (argument,) = self.terms(function.args)
        if function.op is Op.TANH:
            doubled = self.expression(argument.scaled(-2 * math.copysign(1, level * weight)))
            return self._factor(
                operation(Op.HILL_DOWN, *self.simplified([operation(Op.EXP, doubled)]), 1.0)
            ).scaled(2 * level)
        if level * weight > 0 or self._for_derivatives:
            return None
        # exp(x) - 1 = tanh(x / 2) (1 + exp(x))
        sign = math.copysign(1, argument.weight)
        half = self._factor(operation(Op.TANH, self.expression(argument.scaled(sign / 2))))
        return half.times(self._sum([UNIT, self._factor(function)])).scaled(sign * weight)

    def _sum(self, terms: list[Term]) -> Term:
        """As one factor whose first weight is 1, so that sums in proportion are the same factor."""
        if not all(math.isfinite(term.weight) for term in terms):
            return Term(sum(term.weight for term in terms))
        terms = sorted(terms, key=lambda term: sorted((self._rank[f], p) for f, p in term.factors.items()))
        lead = terms[0].weight
        parts = [Term(self._usual(term.weight / lead), term.factors) for term in terms]
        if not all(1e-305 < abs(part.weight) < math.inf for part in parts):
            raise Intractable
        node = total(map(self.expression, parts))
        if len(parts) <= _MOST_TERMS and node.args:
            self._sums[node] = parts
        signs = {self.sign(part) for part in parts}
        self._signs.setdefault(node, signs.pop() if len(signs) == 1 else 0)
        return self._factor(node).scaled(lead)

    def expression(self, term: Term) -> Expression:
        if math.isinf(term.weight) and self.sign(term):
            return constant(math.inf * self.sign(term))
        term = self._named(term)
        node, factors = constant(self._usual(term.weight)), list(term.factors.items())
        if len(factors) > 1:
            factors.sort(key=lambda item: (item[1] < 0, self._rank[item[0]]))
        for factor, power in factors:
            raised = factor if abs(power) == 1 else factor ** float(abs(power))
            node = node * raised if power > 0 else node / raised
        if sign := self.sign(term):
            self._signs.setdefault(node, sign)
        return node

    def _usual(self, weight: float) -> float:
        """One float for a number that was rounded in different ways, so that what is equal is one object."""
        if weight not in self._usual_for:
            size = self._weights.setdefault(f"{abs(weight):.12e}", abs(weight))
            is_same = abs(size - abs(weight)) < 5e-16 * size
            self._usual_for[weight] = math.copysign(size, weight) if is_same else weight
        return self._usual_for[weight]

    def _named(self, term: Term) -> Term:
        """With one exponential at most, and each saturation as a Hill function. Their bounds are tight."""
        if not term.factors or (len(term.factors) == 1 and 1 in term.factors.values()):
            return term
        powers = {factor: power for factor, power in term.factors.items() if factor.op is _EXP}
        if powers and list(powers.values()) != [1]:
            exponent = self.add(self.terms(factor.args)[0].scaled(power) for factor, power in powers.items())
            term = term.times(Term(1.0, powers), -1).times(
                self._factor(operation(Op.EXP, self.expression(exponent)))
            )
        for factor in [
            factor for factor, power in term.factors.items() if power < 0 and self._signs[factor] > 0
        ]:
            parts = self._sums.get(factor, [])
            while (
                len(parts) == 2 and term.factors.get(factor, 0) < 0 and (new := self._saturated(term, factor))
            ):
                term = new
        return term

    def _saturated(self, term: Term, denominator: Expression) -> Term | None:
        """With a Hill function in place of one power of this sum of two positive terms."""
        first, second = self._sums[denominator]
        rest = term.times(Term(1.0, {denominator: 1}))

        def hill(op: Op) -> Term:
            ratio = self.expression(second.times(first, -1))
            if ratio.op is Op.POWER and self._signs.get(ratio.args[0]) == 1:
                return self._factor(operation(op, *ratio.args))
            return self._factor(operation(op, ratio, ONE))

        if term.holds(second.factors):
            return rest.times(second, -1).times(hill(Op.HILL_UP))
        for factor, power in term.factors.items():
            above = self._sums.get(factor, [])
            if power > 0 and [part.factors for part in above] == [first.factors, second.factors]:
                both = self.add(
                    [hill(Op.HILL_DOWN), hill(Op.HILL_UP).scaled(above[1].weight / second.weight)]
                )
                return rest.times(Term(1.0, {factor: 1}), -1).times(both)
        return rest.times(first, -1).times(hill(Op.HILL_DOWN)) if term.holds(first.factors) else None
