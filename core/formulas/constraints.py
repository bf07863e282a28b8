"""Equations and strict inequalities on positive variables, and whether they can all hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from core.formulas.algebra import Algebra, Intractable, Term
from core.formulas.expression import ZERO, Expression, parameter, substitute, variables
from core.formulas.operations import Op
from core.formulas.ranges import Span
from core.formulas.zeros import System


@dataclass(frozen=True)
class Constraints:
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
        self.algebra = Algebra(never_at_zero=True)
        self._possible: dict[object, bool] = {}

    def system(self, unknowns: Sequence[Expression], constraints: Constraints) -> System:
        return System(unknowns, constraints.equations, constraints.signs, self.spend)

    def spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise Intractable

    def constrain(self, constraints: Constraints, term: Term, sign: int) -> Constraints | None:
        """Adds that the term has this sign, 0 included; None if its form rules that out."""
        if not term.weight:
            return None if sign else constraints
        algebra = self.algebra
        unsure = {
            f: p for f, p in term.factors.items() if not algebra.sign(Term(1.0, {f: 1}), constraints.signs)
        }
        if not sign:
            equation = algebra.expression(Term(1.0, {f: 1 for f, p in unsure.items() if p > 0}))
            if equation.is_constant:
                return None
            return self._with_equation(constraints, equation)
        rest = algebra.sign(term.times(Term(1.0, unsure), -1), constraints.signs)
        if not unsure:
            return constraints if rest == sign else None
        node = algebra.expression(Term(1.0, {f: 2 - p % 2 for f, p in unsure.items()}))
        if node in constraints.equations or constraints.signs.get(node) == -sign * rest:
            return None
        return Constraints(constraints.equations, {**constraints.signs, node: sign * rest})

    def _with_equation(self, constraints: Constraints, equation: Expression) -> Constraints | None:
        """Two equations that differ by one term ask that it be 0. Bounds cannot show that where it fades."""
        if any(_implies(old, equation) for old in constraints.equations):
            return constraints
        if smooth := self.algebra.without_kink(equation):
            return self.constrain(constraints, smooth, 0)
        for old in constraints.equations:
            first, second = self.algebra.terms([equation, old])
            left = self.algebra.difference(first, second)
            if left is not None and (not left.weight or self.algebra.sign(left, constraints.signs)):
                return self.constrain(constraints, left, 0)
        kept = (old for old in constraints.equations if not _implies(equation, old))
        return Constraints((*kept, equation), constraints.signs)

    def may_hold(self, constraints: Constraints | None, known: Constraints | None = None) -> bool:
        """False only where that is proved. `known` are constraints that have passed."""
        if constraints is None or constraints == known or not (constraints.equations or constraints.signs):
            return constraints is not None
        key = (frozenset(constraints.equations), frozenset(constraints.signs.items()))
        if key not in self._possible:
            self._possible[key] = self.system(constraints.unknowns, constraints).may_be_solvable()
        return self._possible[key]

    def within(self, constraints: Constraints | None, box: Mapping[Expression, Span]) -> Constraints | None:
        """Adds that each variable lies in its range, with a little to spare."""
        for variable, ends in box.items():
            for end, sign in zip(ends, (1, -1), strict=True):
                if constraints and 0 < end < math.inf:
                    (margin,) = self.algebra.terms([variable - end * (1 - sign * 1e-6)])
                    constraints = self.constrain(constraints, margin, sign)
        return constraints

    def put_in(self, constraints: Constraints, values: Mapping[Expression, Expression]) -> Constraints | None:
        """With expressions in place of some variables."""
        wanted = [*constraints.signs.items(), *((equation, 0) for equation in constraints.equations)]
        terms = self.algebra.terms(substitute([node for node, _ in wanted], values.get))
        new: Constraints | None = Constraints()
        for term, (_, sign) in zip(terms, wanted, strict=True):
            new = new and self.constrain(new, term, sign)
        return new

    def rules_out_corner(self, constraints: Constraints, box: Mapping[Expression, Span]) -> bool:
        """Where variables go to infinity together, or to 0, only their ratios tell solutions apart."""
        for side, end in ((1, math.inf), (0, 0.0)):
            going = [variable for variable, ends in box.items() if ends[side] == end]
            if len(going) > 1:
                ratios = {other: going[0] * parameter(f"ratio of {other.name}") for other in going[1:]}
                inside = self.within(constraints, box)
                turned = inside and self.put_in(inside, ratios)
                if not turned or not self.system(turned.unknowns, turned).may_be_solvable(20_000):
                    return True
        return False

    def never_negative(self, term: Term) -> bool:
        return not self.may_hold(self.constrain(Constraints(), term, -1))

    def never_zero(self, term: Term) -> bool:
        return not self.may_hold(self.constrain(Constraints(), term, 0))


def _implies(equation: Expression, other: Expression) -> bool:
    """As x = 0 implies max(0, x) = 0, at whose kink no root could be proved."""
    is_clipped = other.op is Op.MAX and other.args[0] is ZERO
    return other is equation or (is_clipped and substitute([other], {equation: ZERO}.get)[0] is ZERO)
