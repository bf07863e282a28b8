"""Turns reactions into processes that each act on one cell. Every choice here leaves the ODE as it is."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache

from core.formulas.expression import ZERO, Expression, constant, operation, parameter
from core.formulas.operations import Op
from core.reactions.per_cell import cancelled, divided, factors, fading_rate, guarded_rate, vanishes_without
from core.reactions.system import System

# A net flux as a difference: the forward flux, and the backward one.
_Parts = tuple[Expression, Expression]


@dataclass(frozen=True)
class Reaction:
    id: str
    # The net change of each state by one event; 0 for a catalyst.
    change: Mapping[str, Expression]
    flux: Expression
    reactants: tuple[str, ...] = ()
    is_reversible: bool = False

    def backward(self, flux: Expression) -> "Reaction":
        return Reaction(self.id, {state: -step for state, step in self.change.items()}, flux)


@dataclass(frozen=True)
class CellProcess:
    id: str
    source: str | None
    products: list[str]
    rate: Expression


class Choice(Enum):
    """What a user is told about the reactions that it was made for."""

    DIVISION = "made cells from nothing at a rate proportional to their number, and became a division"
    PARENT = (
        "made cells at a rate proportional to another state, which became their parent. "
        "That lineage is a guess; the ODE and stochastic runs do not depend on it"
    )
    REVERSED = "had a law that is never positive, and was turned round"
    NET_FLUX = (
        "had a law that changes sign, and became a forward and a reverse process. "
        "The ODE is the same; the stochastic meaning is a guess"
    )
    SEPARATE_LOSSES = (
        "removed several cells at once, and became one process for each. The ODE is the same, but in a "
        "stochastic run they are independent events, so its fluctuations are not those of the file"
    )
    SCALED = (
        "had a stoichiometry that is not a small whole number, and became one process for each state, with "
        "a scaled rate. The ODE is the same; the stochastic meaning is a guess"
    )
    ENDLESS_LOSS = (
        "would go on removing cells when none are left, and now stops there. "
        "The ODE is the same while there are cells"
    )
    NO_EFFECT = "changed no state, and was left out"


@dataclass
class Recasting:
    system: System
    max_daughters: int
    # The reactions were processes before they were exported, so there is nothing to guess.
    is_literal: bool = False
    choices: dict[Choice, list[str]] = field(default_factory=lambda: defaultdict(list))

    def processes(self, reaction: Reaction) -> list[CellProcess]:
        found = [
            process
            for part in self._with_whole_steps(reaction)
            for suffix, direction in self._directions(part)
            for process in self._on_one_cell(direction, suffix)
        ]
        if not found:
            self._note(Choice.NO_EFFECT, reaction)
        return found

    def _note(self, choice: Choice, reaction: Reaction) -> None:
        if reaction.id not in self.choices[choice]:
            self.choices[choice].append(reaction.id)

    def _with_whole_steps(self, reaction: Reaction) -> list[Reaction]:
        steps = reaction.change.values()
        is_whole = all(step.is_constant and step.value.is_integer() for step in steps)
        # A birth keeps its parent beside the cells that it makes.
        room = self.max_daughters + (1 if any(step.value < 0 for step in steps) else -1)
        if is_whole and sum(abs(step.value) for step in steps) <= room:
            return [reaction]
        self._note(Choice.SCALED, reaction)
        signs = {state: -1 if self.system.value(step) < 0 else 1 for state, step in reaction.change.items()}
        return [
            replace(
                reaction, change={state: constant(signs[state])}, flux=step * signs[state] * reaction.flux
            )
            for state, step in reaction.change.items()
            if step is not ZERO
        ]

    def _directions(self, reaction: Reaction) -> list[tuple[str, Reaction]]:
        as_written = [("", reaction)]
        if self.is_literal:
            return as_written
        if self.system.turns_negative(reaction.flux) and (directions := self._by_sign(reaction)):
            return directions
        if self._stops_without_cells(reaction) or self.system.bounds(reaction.flux)[0] >= 0:
            return as_written
        # As written it could not refill an empty reactant, whose processes have no events.
        self._note(Choice.NET_FLUX, reaction)
        return _both_ways(reaction, *_by_moment(reaction.flux))

    def _by_sign(self, reaction: Reaction) -> list[tuple[str, Reaction]]:
        """No directions if one would remove cells that are not there."""
        forward, backward = _by_term(reaction.flux, self.system)
        if forward is ZERO:
            self._note(Choice.REVERSED, reaction)
            return [("", reaction.backward(backward))]
        if not reaction.is_reversible and reaction.reactants and len(reaction.change) == 1:
            # The file names an event of one cell, so its rate is kept wherever it is one.
            (state,) = reaction.change
            if rate := divided(reaction.flux, state, self.system):
                forward, backward = (part * parameter(state) for part in _by_moment(rate))
        both = _both_ways(reaction, forward, backward)
        if not all(self._stops_without_cells(direction) for _, direction in both):
            return []
        self._note(Choice.NET_FLUX, reaction)
        return both

    def _stops_without_cells(self, reaction: Reaction) -> bool:
        consumed = [state for state, step in reaction.change.items() if step.value < 0]
        return all(self._stops_without(reaction.flux, state) for state in consumed)

    def _stops_without(self, flux: Expression, state: str) -> bool:
        return bool(divided(flux, state, self.system)) or vanishes_without(flux, state, self.system)

    def _on_one_cell(self, reaction: Reaction, suffix: str) -> Iterator[CellProcess]:
        name = reaction.id + suffix
        steps = Counter({state: int(step.value) for state, step in reaction.change.items()})
        gained, lost = list(steps.elements()), -steps
        if not lost:
            if gained or (self.is_literal and reaction.reactants):
                yield self._birth(reaction, name, gained)
            return
        if lost.total() > 1:
            self._note(Choice.SEPARATE_LOSSES, reaction)
        first = next(iter(lost))
        yield CellProcess(name, first, gained, self._rate_of_loss(reaction, first))
        for state, count in (lost - Counter([first])).items():
            yield CellProcess(f"{name}_{state}", state, [], self._rate_of_loss(reaction, state) * count)

    def _rate_of_loss(self, reaction: Reaction, state: str) -> Expression:
        if not self._stops_without(reaction.flux, state):
            self._note(Choice.ENDLESS_LOSS, reaction)
            return fading_rate(reaction.flux, state, self.system)
        return divided(reaction.flux, state, self.system) or guarded_rate(reaction.flux, state, self.system)

    def _birth(self, reaction: Reaction, name: str, gained: list[str]) -> CellProcess:
        """The parent is a state that the flux is proportional to: a product, a catalyst, or any other."""
        candidates = sorted(reaction.reactants, key=lambda state: state not in gained)
        if not self.is_literal:
            candidates += [*gained, *self.system.states_in(reaction.flux)]
        for parent in dict.fromkeys(candidates):
            rate = divided(reaction.flux, parent, self.system)
            if rate and (rate is not ZERO or parent in reaction.reactants):
                if parent not in reaction.reactants:
                    self._note(Choice.DIVISION if parent in gained else Choice.PARENT, reaction)
                return CellProcess(name, parent, [parent, *gained], rate)
        return CellProcess(name, None, gained, cancelled(reaction.flux))


def _by_moment(net: Expression) -> _Parts:
    """All of it goes forward while it is positive, and backward while it is negative."""
    return operation(Op.MAX, 0, net), operation(Op.MAX, 0, _negated(net))


def _by_term(net: Expression, system: System) -> _Parts:
    """The terms that add go forward, and those that subtract go backward. Both stay smooth."""

    @cache
    def split(node: Expression) -> _Parts:
        values = system.probe(node)
        if not (values < 0).any():
            return node, ZERO
        if not (values > 0).any():
            return ZERO, _negated(node)
        if node.name in system.definitions:
            return split(system.definitions[node.name])
        if node.op is Op.DIVIDE and split(node.args[1])[1] is ZERO:
            up, down = split(node.args[0])
            return up / node.args[1], down / node.args[1]
        if node.op is Op.IF:
            (up, down), (else_up, else_down) = map(split, node.args[1:])
            test = node.args[0]
            return operation(Op.IF, test, up, else_up), operation(Op.IF, test, down, else_down)
        if node.op not in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY):
            return _by_moment(node)
        (up, down), (other_up, other_down) = map(split, node.args)
        if node.op is Op.MULTIPLY:
            return up * other_up + down * other_down, up * other_down + down * other_up
        return (up + other_up, down + other_down) if node.op is Op.ADD else (up + other_down, down + other_up)

    return split(net)


def _negated(node: Expression) -> Expression:
    if node.op is Op.MULTIPLY and node.args[1].value < 0:
        return node.args[0] * -node.args[1].value
    if node.op in (Op.MULTIPLY, Op.DIVIDE) and node.args[0].op is Op.SUBTRACT:
        return operation(node.op, _negated(node.args[0]), node.args[1])
    return node.args[1] - node.args[0] if node.op is Op.SUBTRACT else -node


def _both_ways(reaction: Reaction, forward: Expression, backward: Expression) -> list[tuple[str, Reaction]]:
    return [("", replace(reaction, flux=forward)), ("_reverse", reaction.backward(backward))]


def reactions_of_rate_rules(rules: Mapping[str, Expression]) -> list[Reaction]:
    """One for each term of the derivatives. A term that leaves one state and enters another is one."""
    reactions: list[Reaction] = []
    by_factors: dict[object, int] = {}
    for state, derivative in rules.items():
        for number, (sign, flux) in enumerate(_terms(derivative), start=1):
            key = tuple(frozenset(Counter(side).items()) for side in factors(flux))
            twin = reactions[by_factors[key]] if key in by_factors else None
            if twin and state not in twin.change and list(twin.change.values()) == [constant(-sign)]:
                reactions[by_factors[key]] = replace(twin, change={**twin.change, state: constant(sign)})
            else:
                by_factors[key] = len(reactions)
                reactions.append(Reaction(f"{state}_{number}", {state: constant(sign)}, flux))
    return reactions


def _terms(derivative: Expression) -> Iterable[tuple[int, Expression]]:
    stack = [(1, derivative)]
    while stack:
        sign, node = stack.pop()
        if node.op in (Op.ADD, Op.SUBTRACT):
            stack += [(sign if node.op is Op.ADD else -sign, node.args[1]), (sign, node.args[0])]
        elif constant(-1) in factors(node)[0]:
            yield -sign, cancelled(node / -1)
        elif node is not ZERO:
            yield sign, node
