"""Takes a pattern's equations down to the fewest unknowns, by solving those that are linear in one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.formulas.algebra import UNIT, Term
from core.formulas.constraints import Constraints, Prover
from core.formulas.expression import ONE, ZERO, Expression, operation, parameter, substitute, walk
from core.formulas.operations import Op
from core.formulas.program import Program
from core.growth.elimination import OUTSIDE, Entry, Pattern, Sign, add_to, densities_of

_Row = dict[int, Entry]


class _Impossible(Exception):
    pass


@dataclass
class Reduced:
    """The steady states of one pattern are the positive `unknowns` that meet the `constraints`."""

    signals: list[Expression]
    unknowns: list[Expression]
    constraints: Constraints
    founders: list[int]
    size: int
    # In the unknowns: the density of each occupied state, and the net loss of each fed one.
    densities: dict[int, Expression]
    losses: dict[int, Expression]

    @cached_property
    def program(self) -> Program:
        return Program(list(self.densities.values()), self.unknowns)

    def at(self, table: Floats) -> Floats:
        """A row of all densities for each row of unknowns."""
        points = np.zeros((len(table), self.size))
        points[:, list(self.densities)] = self.program(table)
        return points

    def nearly_a_founder(self, box: Mapping[Expression, Floats]) -> int | None:
        """The first fed state whose net loss is too close to 0, in this box, to divide by."""
        ends = np.array([box.get(unknown, (0.0, np.inf)) for unknown in self.unknowns]).reshape(-1, 2)
        low, high = Program(list(self.losses.values()), self.unknowns).bounds(ends[:, 0], ends[:, 1])
        width = np.clip(np.max(ends[:, 1] / ends[:, 0] - 1, initial=0.0), 1e-14, None)
        is_vague = ((low < 0) & (high > 0)) | (high - low > 1e3 * width * np.abs(low))
        return next((state for state, vague in zip(self.losses, is_vague, strict=True) if vague), None)


def reduced(
    prover: Prover, pattern: Pattern, sums: Sequence[Term], signals: list[Expression], size: int
) -> Reduced | None:
    """`sums` are what the pattern's weighted sums must equal. None if they cannot."""
    try:
        return _Reduction(prover, pattern, signals).of(sums, size)
    except _Impossible:
        return None


class _Reduction:
    def __init__(self, prover: Prover, pattern: Pattern, signals: list[Expression]) -> None:
        self._prover, self._algebra, self._pattern = prover, prover.algebra, pattern
        self._constraints, self._unknowns = pattern.constraints, list(signals)

    def _constrain(self, term: Term, sign: int) -> None:
        self._require(self._prover.constrain(self._constraints, term, sign))

    def _require(self, constraints: Constraints | None) -> None:
        if constraints is None:
            raise _Impossible
        self._constraints = constraints

    def of(self, sums: Sequence[Term], size: int) -> Reduced:
        signals = list(self._unknowns)
        algebra, pattern = self._algebra, self._pattern
        rows = [dict(row) for row in pattern.sums]
        for row, value in zip(rows, sums, strict=True):
            add_to(algebra, row, OUTSIDE, Entry(value, Sign.UNKNOWN), Entry(Term(-1.0), Sign.UNKNOWN))
        for row in pattern.inflows:
            if all(entry.sign for entry in row.values()):
                for entry in row.values():
                    self._constrain(entry.term, 0)
            else:
                rows.append(dict(row))
        sizes = self._founders(rows)
        for row in rows:
            self._constrain(self._value(row, sizes), 0)
        densities = {}
        for state, row in densities_of(algebra, pattern).items():
            densities[state] = self._value(row, sizes)
            signs = {entry.sign for entry in row.values()}
            if Sign.POSITIVE not in signs or Sign.UNKNOWN in signs:
                self._constrain(densities[state], 1)
        expressions = [algebra.expression(term) for term in (*densities.values(), *pattern.losses.values())]
        while explicit := self._explicit():
            expressions = substitute(expressions, explicit[1].get)
            self._put_in(*explicit)
        count = len(densities)
        solved = dict(zip(densities, expressions[:count], strict=True))
        losses = dict(zip(pattern.losses, expressions[count:], strict=True))
        return Reduced(signals, self._unknowns, self._constraints, pattern.founders, size, solved, losses)

    def _value(self, row: _Row, sizes: dict[int, Term]) -> Term:
        return self._algebra.add(
            self._algebra.product(entry.term, sizes[column]) for column, entry in row.items()
        )

    def _founders(self, rows: list[_Row]) -> dict[int, Term]:
        """The density of each founder. Removes the rows that give one; the others become unknowns."""
        algebra, solved = self._algebra, {}
        while pivots := [(row, column) for row in rows for column in row if self._is_pivot(row, column)]:
            row, founder = min(pivots, key=lambda pivot: self._cost(*pivot))
            rows[:] = [other for other in rows if other is not row]
            pivot = row.pop(founder).term.scaled(-1)
            shares = solved[founder] = {
                c: Entry(e.term.times(pivot, -1), Sign.UNKNOWN) for c, e in row.items()
            }
            for other in rows:
                if entry := other.pop(founder, None):
                    for column, share in shares.items():
                        add_to(algebra, other, column, entry, share)
        sizes = {OUTSIDE: UNIT}
        for founder in self._pattern.founders:
            if founder not in solved:
                self._unknowns.append(parameter(f"founder {founder}"))
                (sizes[founder],) = algebra.terms(self._unknowns[-1:])
        for founder, shares in reversed(solved.items()):
            sizes[founder] = self._value(shares, sizes)
            self._constrain(sizes[founder], 1)
        return sizes

    def _is_pivot(self, row: _Row, column: int) -> bool:
        """Whether a founder's coefficient cannot be 0."""
        if column == OUTSIDE:
            return False
        if row[column].sign is Sign.POSITIVE or self._sign(row[column].term):
            return True
        return row.keys() == {column, OUTSIDE} and bool(self._sign(row[OUTSIDE].term))

    def _sign(self, term: Term) -> int:
        return self._algebra.sign(term, self._constraints.signs)

    def _cost(self, row: _Row, column: int) -> tuple[bool, int, bool]:
        """A density keeps its digits if it comes from no difference."""
        is_sure = row[column].sign is Sign.POSITIVE or self._sign(row[column].term)
        return not is_sure, len(row), OUTSIDE in row and not self._sign(row[OUTSIDE].term)

    def _explicit(self) -> tuple[Expression, dict[Expression, Expression]] | None:
        """An equation that gives one unknown as a positive function of the others, and that function."""
        for equation in self._constraints.equations:
            for unknown in self._unknowns[::-1]:
                if parts := _affine(equation, unknown):
                    coefficient, intercept = self._algebra.terms(parts)
                    if self._sign(coefficient) and self._sign(coefficient) == self._sign(intercept):
                        raise _Impossible
                    if self._sign(coefficient) and self._sign(intercept):
                        root = intercept.times(coefficient, -1).scaled(-1)
                        return equation, {unknown: self._algebra.expression(root)}
        return None

    def _put_in(self, solved: Expression, solution: dict[Expression, Expression]) -> None:
        self._unknowns = [unknown for unknown in self._unknowns if unknown not in solution]
        others = tuple(equation for equation in self._constraints.equations if equation is not solved)
        self._require(self._prover.put_in(Constraints(others, self._constraints.signs), solution))


def _affine(root: Expression, unknown: Expression) -> tuple[Expression, Expression] | None:
    """(a, b), if the expression is a x + b in the unknown x, and a is not 0."""
    parts: dict[Expression, tuple[Expression, Expression] | None] = {unknown: (ONE, ZERO)}
    for node in walk([root]):
        if not any(arg in parts for arg in node.args):
            continue
        first, last = (parts.get(arg, (ZERO, arg)) for arg in (node.args[0], node.args[-1]))
        parts[node] = None
        if first and last and node.op in (Op.ADD, Op.SUBTRACT):
            parts[node] = operation(node.op, first[0], last[0]), operation(node.op, first[1], last[1])
        elif first and last and last[0] is ZERO and node.op in (Op.MULTIPLY, Op.DIVIDE):
            parts[node] = operation(node.op, first[0], last[1]), operation(node.op, first[1], last[1])
        elif first and last and first[0] is ZERO and node.op is Op.MULTIPLY:
            parts[node] = first[1] * last[0], first[1] * last[1]
    return parts.get(root)
