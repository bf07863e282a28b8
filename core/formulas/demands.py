"""Equations and strict inequalities on positive variables, and whether they can all hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from core.formulas.algebra import Algebra, Intractable, Term
from core.formulas.expression import Expression, parameter, substitute, variables
from core.formulas.ranges import Span
from core.formulas.zeros import System


@dataclass(frozen=True)
class Demands:
    equations: tuple[Expression, ...] = ()
    # Each of these has this sign, 1 or -1.
    signs: Mapping[Expression, int] = field(default_factory=dict)

    @property
    def unknowns(self) -> list[Expression]:
        return sorted(variables([*self.equations, *self.signs]), key=lambda variable: variable.name)


class Prover:
    """Remembers what it has decided."""

    def __init__(self, most_work: float = math.inf) -> None:
        """Past this work, in instructions times boxes, it raises `Intractable`."""
        self._work_left = most_work
        self.algebra = Algebra()
        self._possible: dict[object, bool] = {}

    def system(self, unknowns: Sequence[Expression], demands: Demands) -> System:
        return System(unknowns, demands.equations, demands.signs, self.spend)

    def spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise Intractable

    def demand(self, demands: Demands, term: Term, sign: int) -> Demands | None:
        """Adds that the term has this sign, 0 included; None if its form rules that out."""
        if not term.weight:
            return None if sign else demands
        algebra = self.algebra
        unsure = {f: p for f, p in term.factors.items() if not algebra.sign(Term(1.0, {f: 1}), demands.signs)}
        if not sign:
            equation = algebra.expression(Term(1.0, {f: 1 for f, p in unsure.items() if p > 0}))
            if equation.is_constant:
                return None
            return Demands(tuple(dict.fromkeys([*demands.equations, equation])), demands.signs)
        rest = algebra.sign(term.times(Term(1.0, unsure), -1), demands.signs)
        if not unsure:
            return demands if rest == sign else None
        node = algebra.expression(Term(1.0, {f: 2 - p % 2 for f, p in unsure.items()}))
        if node in demands.equations or demands.signs.get(node) == -sign * rest:
            return None
        return Demands(demands.equations, {**demands.signs, node: sign * rest})

    def may_hold(self, demands: Demands | None, known: Demands | None = None) -> bool:
        """False only where that is proved. `known` are demands that have passed."""
        if demands is None or demands == known or not (demands.equations or demands.signs):
            return demands is not None
        key = (frozenset(demands.equations), frozenset(demands.signs.items()))
        if key not in self._possible:
            self._possible[key] = self.system(demands.unknowns, demands).may_be_solvable()
        return self._possible[key]

    def within(self, demands: Demands | None, box: Mapping[Expression, Span]) -> Demands | None:
        """Adds that each variable lies in its range, with a little to spare."""
        for variable, ends in box.items():
            for end, sign in zip(ends, (1, -1), strict=True):
                if demands and 0 < end < math.inf:
                    (margin,) = self.algebra.terms([variable - end * (1 - sign * 1e-6)])
                    demands = self.demand(demands, margin, sign)
        return demands

    def put_in(self, demands: Demands, values: Mapping[Expression, Expression]) -> Demands | None:
        """With expressions in place of some variables."""
        wanted = [*demands.signs.items(), *((equation, 0) for equation in demands.equations)]
        terms = self.algebra.terms(substitute([node for node, _ in wanted], values.get))
        new: Demands | None = Demands()
        for term, (_, sign) in zip(terms, wanted, strict=True):
            new = new and self.demand(new, term, sign)
        return new

    def rules_out_corner(self, demands: Demands, box: Mapping[Expression, Span]) -> bool:
        """Where variables go to infinity together, or to 0, only their ratios tell solutions apart."""
        for side, end in ((1, math.inf), (0, 0.0)):
            going = [variable for variable, ends in box.items() if ends[side] == end]
            if len(going) > 1:
                ratios = {other: going[0] * parameter(f"ratio of {other.name}") for other in going[1:]}
                inside = self.within(demands, box)
                turned = inside and self.put_in(inside, ratios)
                if not turned or not self.system(turned.unknowns, turned).may_be_solvable(20_000):
                    return True
        return False

    def never_negative(self, term: Term) -> bool:
        return not self.may_hold(self.demand(Demands(), term, -1))

    def never_zero(self, term: Term) -> bool:
        return not self.may_hold(self.demand(Demands(), term, 0))
