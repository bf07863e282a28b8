"""Which densities each rate responds to, and in which direction.

A rise or a fall is shown by two points whose bounds do not overlap. That there is none the other way is
proved from the rate's derivative and its jumps, for all positive densities and times.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from core.budget import current_budget
from core.formulas.algebra import Intractable
from core.formulas.constraints import Constraints, Prover
from core.formulas.curves import enclosed
from core.formulas.derivative import derivatives
from core.formulas.expression import ONE, ZERO, Expression, parameter, substitute, total, variables, walk
from core.formulas.operations import STEPWISE, Op
from core.formulas.program import Program
from core.model.tissue import Tissue
from schemas.lineage import Effect, Feedback

# So that checking a large model stays quick. Both are counted over the whole model.
_MOST_EXAMINED = 200
_MOST_PARTS = 20_000
_SHARE_OF_TIME = 0.3
_DENSITIES = np.logspace(-12, 15, 109) * 1.0173
_SETTINGS = 9


def feedback(tissue: Tissue) -> tuple[list[Feedback], list[str]]:
    """For each process and effect, the states that have that effect on it. Then warnings."""
    judge, found = _Judge(), []
    # In one walk, since many rates may share a large definition.
    felt: dict[Expression, frozenset[int]] = {}
    for node in walk(tissue.rates):
        felt[node] = frozenset(node.states).union(*(felt[arg] for arg in node.args))
    for name, index in tissue.process_index.items():
        rate = tissue.rates[index]
        by_effect: dict[Effect, list[int]] = defaultdict(list)
        for states, effect in judge.effects(rate, felt[rate]) if felt[rate] else ():
            by_effect[effect] += states
        found += [
            Feedback(process=name, responds_to=tissue.names(sorted(states)), effect=effect)
            for effect, states in by_effect.items()
        ]
    warning = "The model has too much feedback to examine it all, so some effects are undetermined."
    return found, [warning] if judge.gave_up else []


class _Judge:
    """Rates of one form, as in a chain of like cell types, are examined once."""

    def __init__(self) -> None:
        self._known: dict[tuple[Expression, Expression], Effect | None] = {}
        self._parts = 0
        self.gave_up = False

    def _affords(self, rate: Expression) -> bool:
        if self._parts > _MOST_PARTS or current_budget().share_spent > _SHARE_OF_TIME:
            self.gave_up = True
            return False
        # Derivatives and bounds cost more with each variable.
        self._parts += sum(1 for _ in walk([rate])) * (1 + len(variables([rate])) // 10)
        return True

    def effects(self, rate: Expression, felt: Collection[int]) -> Iterator[tuple[Collection[int], Effect]]:
        """States that stand in the same totals act alike, and so are one variable."""
        if not self._affords(rate):
            yield felt, "undetermined"
            return
        totals = [variable for variable in variables([rate]) if variable.states]
        places: dict[int, list[Expression]] = defaultdict(list)
        for variable in totals:
            for state in variable.states:
                places[state].append(variable)
        alike: dict[tuple[Expression, ...], list[int]] = defaultdict(list)
        for state, own in places.items():
            alike[tuple(own)].append(state)
        unknowns = {own: parameter(f"x{index}") for index, own in enumerate(alike)}
        terms: dict[Expression, list[Expression]] = defaultdict(list)
        for key, unknown in unknowns.items():
            for variable in key:
                terms[variable].append(unknown)
        (form,) = substitute([rate], {variable: total(parts) for variable, parts in terms.items()}.get)
        for key, states in alike.items():
            if effect := self._effect(form, unknowns[key]):
                yield states, effect

    def _effect(self, rate: Expression, felt: Expression) -> Effect | None:
        if (rate, felt) not in self._known:
            if len(self._known) >= _MOST_EXAMINED or not self._affords(rate):
                self.gave_up = True
                return "undetermined"
            self._known[rate, felt] = _effect(rate, felt)
        return self._known[rate, felt]


def _effect(rate: Expression, felt: Expression) -> Effect | None:
    """None if the rate is proved not to change."""
    rises, falls = _changes_seen(rate, felt)
    if rises and falls:
        return "both"
    try:
        never_falls = not falls and _never_moves(rate, felt, -1)
        never_rises = not rises and _never_moves(rate, felt, 1)
    except Intractable:
        return "undetermined"
    if never_falls and never_rises:
        return None
    return "raises" if rises and never_falls else "lowers" if falls and never_rises else "undetermined"


def _changes_seen(rate: Expression, felt: Expression) -> tuple[bool, bool]:
    """Whether it is seen to rise, and to fall, with the other variables at some fixed settings."""
    others = [variable for variable in variables([rate]) if variable is not felt]
    sizes = np.array([abs(node.value) for node in walk([rate]) if node.is_constant and node.value] + [1.0])
    # A rate turns near its own constants, or their inverses.
    scales = np.clip(np.concatenate([sizes[-20:], 1 / sizes[-20:]]), 1e-100, 1e100)
    along = np.unique(np.concatenate([_DENSITIES, *(scales * near for near in (0.7, 0.99, 1.01, 1.4))]))
    generator = np.random.default_rng(0)
    shape = (_SETTINGS if others else 1, 1, len(others))
    points = np.empty((shape[0], len(along), 1 + len(others)))
    points[..., 0] = along
    points[..., 1:] = generator.choice(scales, shape) * 10 ** generator.uniform(-1.5, 1.5, shape)
    points[0, :, 1:] = _DENSITIES[0]
    boxes = points.reshape(-1, points.shape[-1], 1).repeat(2, axis=2)
    bounds = enclosed(Program([rate], [felt, *others]), boxes)
    low, high = (end.reshape(points.shape[:2]) for end in (bounds.low, bounds.high))
    rises, falls = low > np.fmin.accumulate(high, axis=1), high < np.fmax.accumulate(low, axis=1)
    return bool(rises.any()), bool(falls.any())


def _never_moves(rate: Expression, felt: Expression, direction: int) -> bool:
    """Whether it is proved to have no pole, and no derivative or jump in this direction."""
    prover = Prover()

    def may_be(*wanted: tuple[Expression, int]) -> bool:
        constraints: Constraints | None = Constraints()
        for expression, sign in wanted:
            (term,) = prover.algebra.terms([expression])
            constraints = constraints and prover.constrain(constraints, term, sign)
        return prover.may_hold(constraints)

    def derivative(expression: Expression) -> Expression:
        return derivatives([expression], felt)[0]

    def may_move(expression: Expression) -> bool:
        # Simplifying first can show a sign that is lost in the derivative of the rate as it was written.
        forms = dict.fromkeys([expression, *prover.algebra.simplified([expression])])
        return all(may_be((derivative(form), direction)) for form in forms)

    feeling = {felt}
    for node in walk([rate]):
        if feeling.isdisjoint(node.args):
            continue
        feeling.add(node)
        if felt in variables([divisor := _divisor(node)]) and may_be((divisor, 0)):
            return False
        if node.op in STEPWISE:
            is_floor = node.op is Op.FLOOR
            level = node.args[0] if is_floor else node.args[1] - node.args[0]
            above, below = (node, node - 1) if is_floor else (ONE, ZERO)
            jump = substitute([rate], {node: above}.get)[0] - substitute([rate], {node: below}.get)[0]
            crossing = [] if is_floor else [(level, 0)]
            signs = (1, -1) if node.op is Op.EQUAL else (direction,)
            if any(may_be(*crossing, (jump * derivative(level), sign)) for sign in signs):
                return False
    return not may_move(rate)


def _divisor(node: Expression) -> Expression:
    """What gives the node a pole where it is 0."""
    first, last = node.args[0], node.args[-1]
    if node.op in (Op.HILL_UP, Op.HILL_DOWN):
        return first**last + 1
    if node.op is Op.POWER and not (last.is_constant and last.value > 0):
        return first
    return last if node.op is Op.DIVIDE else ONE
