"""With the signals held, steady states solve a linear system: A(s) x + u(s) = 0. This solves it in symbols.

Once the states before it are eliminated, a state's equation is (net loss) x = inflow. So it is either empty,
or fed, or a founder: one with no inflow and no net loss, whose density is free. A founder's net loss is the
paper's mu = 0. Each feasible choice for all states is a pattern, and leaves equations in s and the founders.

A net loss is never kept as a diagonal, but as the flows to other states less the net growth. So fast
transitions cannot drown a slow gain, and what conserves cells cancels exactly.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.algebra import NOTHING, UNIT, Algebra, Term
from core.formulas.constraints import Constraints, Prover
from core.graphs import Edge, markowitz_order, ordered_components, reachable

# The column of what comes from outside.
OUTSIDE = -1
# Of one update of an entry, in the prover's units.
_SYMBOLIC_WORK, _CONSTANT_WORK = 4_000, 700
# In a larger class of states, little would cancel, and looking for it would take most of the time.
_MOST_TO_SIMPLIFY = 8


# The source or OUTSIDE, the change in each state, and the rate.
Flow = tuple[int, Floats, Term]
Adder = Callable[[list[Term]], Term]


class Sign(IntEnum):
    """What is proved of a flow, at all positive signals."""

    UNKNOWN = 0
    NOT_NEGATIVE = 1
    POSITIVE = 2


class Entry(NamedTuple):
    term: Term
    sign: Sign


@dataclass(frozen=True)
class Given:
    """What is settled beforehand."""

    occupied: frozenset[int] = frozenset()
    empty: frozenset[int] = frozenset()
    # These count as founders, with net loss x density = inflow. That serves where the net loss is all but 0.
    kept: frozenset[int] = frozenset()
    constraints: Constraints = field(default_factory=Constraints)


@dataclass(frozen=True)
class Pattern:
    founders: list[int]
    # The net loss of each fed state.
    losses: dict[int, Term]
    # Each fed state, in the order of elimination, as a combination of later states, founders and OUTSIDE.
    fed: dict[int, dict[int, Entry]]
    constraints: Constraints
    # What flows into the empty states and the founders, which must be nothing; by founder and OUTSIDE.
    inflows: list[dict[int, Entry]]
    # The weighted sums that were asked for, in the same form.
    sums: list[dict[int, Entry]]


@dataclass
class _Partial:
    """The system part of the way through. Rows past the states' are the weighted sums."""

    rows: dict[int, dict[int, Entry]]
    # The rows in which each column has an entry.
    users: dict[int, set[int]]
    # Each undecided column's sum over the undecided rows of its class, the diagonal included.
    growth: dict[int, Term]
    constraints: Constraints
    occupied: frozenset[int]
    empty: frozenset[int]
    founders: list[int] = field(default_factory=list)
    fed: dict[int, dict[int, Entry]] = field(default_factory=dict)
    losses: dict[int, Term] = field(default_factory=dict)
    position: int = 0

    def copy(self) -> "_Partial":
        rows = {index: dict(row) for index, row in self.rows.items()}
        users = defaultdict(set, {column: set(using) for column, using in self.users.items()})
        growth, fed, losses = dict(self.growth), dict(self.fed), dict(self.losses)
        return replace(
            self, rows=rows, users=users, growth=growth, founders=list(self.founders), fed=fed, losses=losses
        )


class Elimination:
    def __init__(
        self,
        prover: Prover,
        flows: Sequence[Flow],
        sums: Floats,
        given: Given,
        near_zero: Callable[[Sequence[int]], float | None],
    ) -> None:
        """`sums` are rows of weights on the states.

        `near_zero` gives the mu of a class of states with constant rates, if it counts as zero.
        """
        self._prover, self._kept = prover, given.kept
        self._algebra: Algebra = prover.algebra
        self._size = size = sums.shape[1]
        parts: dict[Edge, list[Term]] = defaultdict(list)
        for source, changes, rate in flows:
            for row in changes.nonzero()[0].tolist():
                if row != source:
                    parts[source, row].append(rate.scaled(changes[row]))
        rows: dict[int, dict[int, Entry]] = {row: {} for row in range(size + len(sums))}
        for (source, row), terms in parts.items():
            if (term := self._algebra.add(terms)).weight:
                is_positive = prover.never_negative(term) and 1 + prover.never_zero(term)
                rows[row][source] = Entry(term, Sign(is_positive))
        links = [(source, row) for row in rows for source in rows[row]]
        # Cells in a state are sure to fill the next, unless a negative flow could make up for them.
        self._sure = [
            (source, row)
            for source, row in links
            if rows[row][source].sign is Sign.POSITIVE and all(entry.sign for entry in rows[row].values())
        ]
        self._sure_backwards = [edge[::-1] for edge in self._sure]
        inner = [edge for edge in links if edge[0] != OUTSIDE]
        classes = ordered_components(size, inner)
        self._class = {state: members for members in classes for state in members}
        self._order: list[int] = []
        for members in classes:
            order = (
                members if len(members) <= 2 else [pivot.node for pivot in markowitz_order(members, inner)]
            )
            # Dividing by a net loss that can be 0 gives poles, which in several signals are hard to bound.
            is_small = len(sums) > 1 and 1 < len(members) <= _MOST_TO_SIMPLIFY
            self._order += (
                sorted(order, key=lambda state: self._may_renew(state, flows)) if is_small else order
            )
        gains: dict[int, list[Term]] = {state: [] for state in range(size)}
        varying = set()
        for source, changes, rate in flows:
            if source != OUTSIDE:
                within = changes.take(self._class[source]).tolist()
                gains[source].append(rate.scaled(sum(within)))
                if rate.factors and any(within):
                    varying.add(source)
        self._critical = set()
        for members in classes:
            if (
                varying.isdisjoint(members)
                and given.empty.isdisjoint(members)
                and (mu := near_zero(members)) is not None
            ):
                self._critical.add(members)
                for state in members:
                    gains[state].append(Term(-mu))
        for row, column in np.argwhere(sums).tolist():
            weight = sums[row, column]
            rows[size + row][column] = Entry(Term(weight), Sign.POSITIVE if weight > 0 else Sign.UNKNOWN)
        users: dict[int, set[int]] = defaultdict(set)
        for row, entries in rows.items():
            for column in entries:
                users[column].add(row)
        self._start = _Partial(
            rows,
            users,
            {state: self._algebra.add(terms) for state, terms in gains.items()},
            given.constraints,
            frozenset(reachable([OUTSIDE, *given.occupied], self._sure)),
            frozenset(reachable(given.empty, self._sure_backwards)),
        )

    def _may_renew(self, state: int, flows: Sequence[Flow]) -> bool:
        """Whether its own divisions can make up for all that leaves it."""
        terms = [rate.scaled(-changes[state]) for source, changes, rate in flows if source == state]
        return not self._prover.never_negative(self._algebra.add(terms))

    def patterns(self) -> Iterator[Pattern]:
        """All that bounds do not rule out, the fullest first."""
        stack = [] if self._start.occupied & self._start.empty else [self._start]
        while stack:
            checkpoint()
            partial = stack.pop()
            if partial.position == self._size:
                rows = [partial.rows[row] for row in sorted(partial.rows)]
                count = len(rows) - sum(row >= self._size for row in partial.rows)
                inflows, sums = rows[:count], rows[count:]
                yield Pattern(
                    partial.founders, partial.losses, partial.fed, partial.constraints, inflows, sums
                )
                continue
            state = self._order[partial.position]
            partial.position += 1
            loss = self._net_loss(partial, state)
            choices = (
                [(0, partial.constraints)]
                if state in self._kept
                else list(self._choices(partial, state, loss))
            )
            for index, (choice, constraints) in enumerate(choices[::-1]):
                chosen = partial if index == len(choices) - 1 else partial.copy()
                chosen.constraints = constraints
                self._apply(chosen, state, choice, loss)
                stack.append(chosen)

    def _net_loss(self, partial: _Partial, state: int) -> Term:
        members = self._class[state]
        if (
            members in self._critical
            and self._kept.isdisjoint(members)
            and not any(other in partial.growth for other in members if other != state)
        ):
            return NOTHING
        onward = [row for row in sorted(partial.users[state]) if self._is_open(partial, row, state)]
        flows = [partial.rows[row][state].term for row in onward]
        return self._adder(state)([*flows, partial.growth[state].scaled(-1)])

    def _adder(self, state: int) -> Adder:
        return (
            self._algebra.add if len(self._class[state]) <= _MOST_TO_SIMPLIFY else self._algebra.add_quickly
        )

    def _is_open(self, partial: _Partial, other: int, state: int) -> bool:
        """Whether another state is of the same class, and still undecided."""
        return other in partial.growth and self._class[other] is self._class[state]

    def _choices(self, partial: _Partial, state: int, loss: Term) -> Iterator[tuple[int | None, Constraints]]:
        """The sign of the net loss, or None for an empty state; with what that asks of the signals."""
        row = {column: entry for column, entry in partial.rows[state].items() if column not in partial.empty}
        may_drain = not all(entry.sign for entry in row.values())
        sure = set() if may_drain else {column for column, e in row.items() if e.sign is Sign.POSITIVE}
        signs: list[int] = []
        if state not in partial.empty:
            may_found = sure.isdisjoint(self._with(partial.occupied, state, self._sure))
            signs = [sign for sign, may in ((1, row), (-1, may_drain), (0, may_found)) if may]
        # With no state left to offset it, a flow from one founder has to stop by itself.
        only = [entry.term for column, entry in row.items() if len(row) == 1 and column not in partial.growth]
        choices: list[tuple[int | None, Constraints | None]] = [
            (sign, self._prover.constrain(partial.constraints, loss, sign)) for sign in signs
        ]
        if state not in partial.occupied and sure.isdisjoint(partial.occupied):
            choices.append((None, partial.constraints))
        for choice, constraints in choices:
            if constraints and only and not choice:
                constraints = self._prover.constrain(constraints, only[0], 0)
            # After the last state comes the full search, which makes a rough one needless.
            if constraints and (
                len(choices) == 1
                or partial.position == self._size
                or self._prover.may_hold(constraints, partial.constraints)
            ):
                yield choice, constraints

    @staticmethod
    def _with(known: frozenset[int], state: int, edges: list[Edge]) -> frozenset[int]:
        return known if state in known else known | reachable([state], edges)

    def _apply(self, partial: _Partial, state: int, choice: int | None, loss: Term) -> None:
        algebra, add, rows, users = self._algebra, self._adder(state), partial.rows, partial.users
        growth = partial.growth.pop(state)
        if choice is None:
            partial.empty = self._with(partial.empty, state, self._sure_backwards)
            for row in users.pop(state, ()):
                del rows[row][state]
        else:
            partial.occupied = self._with(partial.occupied, state, self._sure)
        if not choice:
            if choice == 0:
                partial.founders.append(state)
            for column, entry in rows[state].items():
                if self._is_open(partial, column, state):
                    partial.growth[column] = add([partial.growth[column], entry.term.scaled(-1)])
            if choice == 0 and state in self._kept:
                add_to(
                    algebra, rows[state], state, Entry(loss, Sign.UNKNOWN), Entry(Term(-1.0), Sign.UNKNOWN)
                )
            return
        partial.losses[state] = loss
        shares = partial.fed[state] = {
            column: Entry(algebra.product(entry.term, loss, -1), entry.sign if choice > 0 else Sign.UNKNOWN)
            for column, entry in rows.pop(state).items()
        }
        targets = {row: rows[row].pop(state) for row in sorted(users.pop(state, ()))}
        self._prover.spend(len(shares) * len(targets) * (_SYMBOLIC_WORK if loss.factors else _CONSTANT_WORK))
        for column, share in shares.items():
            users[column].discard(state)
            is_open = self._is_open(partial, column, state)
            if is_open:
                partial.growth[column] = add([partial.growth[column], algebra.product(growth, share.term)])
            for row, entry in targets.items():
                if row != column or not is_open:
                    add_to(algebra, rows[row], column, entry, share, add)
                    (users[column].add if column in rows[row] else users[column].discard)(row)


def add_to(
    algebra: Algebra,
    row: dict[int, Entry],
    column: int,
    first: Entry,
    second: Entry,
    add: Adder | None = None,
) -> None:
    """Adds a product to one entry of a row."""
    term, sign = algebra.product(first.term, second.term), min(first.sign, second.sign)
    if old := row.pop(column, None):
        term, sign = (add or algebra.add)([old.term, term]), min(sign, old.sign) and max(sign, old.sign)
    if term.weight:
        row[column] = Entry(term, sign)


def densities_of(algebra: Algebra, pattern: Pattern) -> dict[int, dict[int, Entry]]:
    """Each occupied state, as a combination of the founders and OUTSIDE."""
    known = {column: {column: Entry(UNIT, Sign.POSITIVE)} for column in (OUTSIDE, *pattern.founders)}
    for state, shares in reversed(pattern.fed.items()):
        known[state] = {}
        for column, share in shares.items():
            for origin, entry in known.get(column, {}).items():
                add_to(algebra, known[state], origin, share, entry)
    del known[OUTSIDE]
    return known
