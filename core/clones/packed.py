"""The cells of a packed space, where each site holds one self-renewing cell and is never empty.

A cell gains cells of its own state at the rate b, and is lost to it at the rate d, both as at the steady
state. Cell i takes the site of each of its z neighbours j at the rate b_i d_j / (z d), where d is the
resident's. Whatever else the cells make leaves the sites, and acts only through the steady state.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.clones.branching import NEARLY_CRITICAL, Branching
from core.clones.mutant import mutant_faults, rare_mutant
from core.clones.start import respond
from core.formulas.expression import ZERO
from core.graphs import reachable
from core.model.kinetics import Kinetics, kinetics_of
from core.model.observe import rate_observer
from core.model.tissue import Tissue, state_edges
from core.model.warnings import listed, model_warnings
from core.steady.solve import SteadyStateSolver
from core.steady.starting_state import choose_steady_state
from schemas.faults import InvalidInput, quoted, raise_if_any
from schemas.mutation import Mutant

_ONE_CELL = "Each site of a packed space holds one self-renewing cell"


class Turnover(NamedTuple):
    """b and d."""

    gain: float
    loss: float


@dataclass(frozen=True)
class Packed:
    # The state whose cells hold the sites.
    state: str
    resident: Turnover
    # Without a mutant, the resident's again.
    mutant: Turnover
    # The steady densities; None if the rates do not depend on them.
    densities: Floats | None
    warnings: list[str]

    @property
    def replacement(self) -> Floats:
        """b_i d_j / d, by the cell i that takes a site and the cell j that loses it: resident, then mutant.

        Where the resident has b = d = 0 it is the limit, which between two mutants may be infinite.
        """
        (b, d), (gain, loss) = self.resident, self.mutant
        if d:
            return np.array([[b, loss * (b / d)], [gain, gain * (loss / d)]])
        return np.array([[0.0, loss], [gain, np.inf if gain and loss else 0.0]])

    @property
    def against_resident(self) -> Turnover:
        """The rates at which one mutant among residents takes a site, and loses its own."""
        return Turnover(float(self.replacement[1, 0]), float(self.replacement[0, 1]))


class AtRest:
    """A tissue whose steady state is found only if a rate needs it: constant rates have none to find.

    A fit's has nothing to `find` it with. There a type whose rates vary is taken to balance, if it can.
    """

    def __init__(self, tissue: Tissue, find: Callable[[], tuple[Floats, list[str]]] | None) -> None:
        self.tissue, self._find = tissue, find
        self.densities: Floats | None = None
        self.warnings: list[str] = []

    @classmethod
    def chosen(cls, tissue: Tissue, steady_state: int | None, tolerance: float | None) -> "AtRest":
        def find() -> tuple[Floats, list[str]]:
            state, warnings = choose_steady_state(SteadyStateSolver(tissue, tolerance), steady_state)
            return state.densities, warnings

        return cls(tissue, find)

    def steady(self) -> Floats:
        if self.densities is None:
            assert self._find
            self.densities, self.warnings = self._find()
        return self.densities

    def knows(self, processes: Sequence[int]) -> bool:
        return bool(self._find) or all(self.tissue.rates[index].is_constant for index in processes)

    def rates(self, processes: Sequence[int], cell: Tissue | None = None) -> Floats:
        """Of these processes, for the resident or for a rare `cell`."""
        cell = cell or self.tissue
        own = [cell.rates[index] for index in processes]
        if respond(own):
            return rate_observer(cell).settled(self.steady())[list(processes)]
        return np.array([rate.value for rate in own])


def packed_rates(
    tissue: Tissue,
    mutant: Mutant | None = None,
    *,
    among: Sequence[str] = (),
    where: str = "/model",
    steady_state: int | None = None,
    tolerance: float | None = None,
) -> Packed:
    """Raises `InvalidInput` for what a packed space cannot hold.

    `among` are known states that the request names at `where`, of which just one must be self-renewing. With
    none, just one of the model's must be. The warnings include the model's own.
    """
    raise_if_any(list(mutant_faults(tissue, mutant)) if mutant else [])
    rest = AtRest.chosen(tissue, steady_state, tolerance)
    return packed_at_rest(rest, site_holder(rest, among, where, tolerance), mutant)


def packed_at_rest(rest: AtRest, state: str, mutant: Mutant | None) -> Packed:
    tissue = rest.tissue
    clone, warnings = rare_mutant(tissue, mutant, tissue.parameters)
    refuse_several_states(clone, state, "/mutant", "The mutant's")
    resident, own = turnover(rest, tissue, state), turnover(rest, clone, state)
    warnings = clone_warnings(tissue, clone, state, warnings)
    if not resident.loss:
        warnings.append(
            f"No event adds a cell of {quoted(state)} or takes one away, so the resident's cells never "
            "replace one another."
        )
    return Packed(state, resident, own, rest.densities, [*model_warnings(tissue), *rest.warnings, *warnings])


def gains_and_losses(tissue: Tissue, state: str) -> tuple[list[int], Floats]:
    """The processes by which a cell changes the number in its state; and their weights in b, then in d."""
    index = tissue.state_index[state]
    changes = tissue.changes[index]
    processes = [
        i
        for i, own in enumerate(tissue.processes)
        if own.source == index and own.rate is not ZERO and changes[i]
    ]
    return processes, np.maximum([changes[processes], -changes[processes]], 0.0)


def turnover(rest: AtRest, cell: Tissue, state: str) -> Turnover:
    """Raises `ComputationFailed` for a rate that no cell can have."""
    processes, weights = gains_and_losses(cell, state)
    rates = np.zeros(len(cell.processes))
    rates[processes] = rest.rates(processes, cell)
    Branching.at_rates(cell, rates)
    return Turnover(*(weights @ rates[processes]).tolist())


def clone_warnings(resident: Tissue, clone: Tissue, state: str, of_mutant: list[str]) -> list[str]:
    rates = [[own.rates[index] for index in gains_and_losses(own, state)[0]] for own in (resident, clone)]
    if clone is not resident and not of_mutant and rates[0] == rates[1]:
        of_mutant = [f"The mutant gains and loses cells of {quoted(state)} as the wild type does."]
    return [*of_mutant, *burst_warnings([resident, clone], state)]


def burst_warnings(cells: Sequence[Tissue], state: str) -> Iterator[str]:
    bursts = {
        cell.processes[index].id: None
        for cell in cells
        for index in gains_and_losses(cell, state)[0]
        if cell.changes[cell.state_index[state], index] > 1
    }
    if bursts:
        yield (
            f"An event of {listed(bursts)} adds several cells of {quoted(state)}. In a packed space they "
            "take sites one at a time, at the same mean rate."
        )


def refuse_several_states(tissue: Tissue, state: str, where: str, whose: str = "The self-renewing") -> None:
    names = tissue.names(tissue.cell_types[tissue.type_of_state[tissue.state_index[state]]].states)
    if len(names) > 1:
        detail = (
            f"{whose} type has several states, {listed(names)}. A packed space cannot hold it: a site is one "
            "cell with one rate of gain and one of loss, and these would depend on its state."
        )
        raise InvalidInput.at(where, detail)
    if len(tissue.states_of[state]) > 1:
        detail = (
            f"{whose} state {quoted(state)} has `stages`. A packed space cannot hold it: there a cell "
            "divides when a neighbour is lost, and not by a clock of its own. Leave its `stages` out."
        )
        raise InvalidInput.at(where, detail)


def site_holder(rest: AtRest, among: Sequence[str], where: str, tolerance: float | None) -> str:
    """The self-renewing state. See `packed_rates`."""
    renewing, reasons = _self_renewing(rest, among, tolerance)
    named = [kind for kind in renewing if not among or set(among) & set(kind.names)]
    if len(named) > 1:
        labels = ", ".join(kind.label for kind in named[:12])
        detail = f"{_ONE_CELL}, all of one type, but {len(named)} types renew themselves: {labels}."
        raise InvalidInput.at(where, f"{detail} Name only one." if among else detail)
    if not named:
        why = " ".join(list(dict.fromkeys(reasons[name] for name in among or reasons))[:2])
        others = f" The self-renewing type is {renewing[0].label}." if len(renewing) == 1 else ""
        raise InvalidInput.at(where if renewing else "/model", f"{_ONE_CELL}. {why}{others}")
    refuse_several_states(rest.tissue, named[0].names[0], "/model")
    return named[0].names[0]


def _self_renewing(
    rest: AtRest, among: Sequence[str], tolerance: float | None
) -> tuple[list[Kinetics], dict[str, str]]:
    """Of the types of these states and those above them: which are, and by state why the others are not."""
    tissue = rest.tissue
    upwards = [edge[::-1] for edge in state_edges(tissue.processes)]
    examined = reachable([tissue.state_index[name] for name in among or tissue.model.states], upwards)
    renewing, reasons, lasting = [], dict[str, str](), set(tissue.molecules)
    for kind in kinetics_of(tissue):
        if set(kind.states).isdisjoint(examined):
            continue
        lasts, reason = True, _feeder(rest, kind, lasting)
        if reason is None:
            lasts, reason = _imbalance(rest, kind, tolerance)
        if lasts:
            lasting.update(kind.states)
        if reason is None:
            renewing.append(kind)
        else:
            reasons |= dict.fromkeys(kind.names, reason)
    return renewing, reasons


def _feeder(rest: AtRest, kind: Kinetics, lasting: set[int]) -> str | None:
    """In a sentence, what keeps bringing cells to the type, if anything does."""
    tissue = rest.tissue
    inflows = [index for index in kind.inflows if tissue.processes[index].source in {None, *lasting}]
    # A feed may be shut off at the steady state.
    if respond([own.rate for own in kind.processes]) and all(respond([tissue.rates[i]]) for i in inflows):
        inflows = [index for index in inflows if _feeds(rest, index)]
    if not inflows:
        return None
    return f"{kind.label} is kept up from outside, by {quoted(tissue.processes[inflows[0]].id)}."


def _feeds(rest: AtRest, process: int) -> bool:
    if rest.knows([process]):
        return bool(rest.rates([process])[0])
    return rest.tissue.processes[process].source is not None


def _imbalance(rest: AtRest, kind: Kinetics, tolerance: float | None) -> tuple[bool, str | None]:
    """Of a type that nothing feeds: whether it lasts, and why it is not self-renewing."""
    tissue, acting = rest.tissue, np.flatnonzero(kind.changes.any(axis=0))
    processes, rates = [kind.own[own] for own in acting], np.zeros(len(kind.own))
    if not rest.knows(processes):
        can_gain = bool((kind.changes.sum(axis=0) > 0).any())
        return can_gain, None if can_gain else f"{kind.label} never gains a cell."
    rates[acting] = rest.rates(processes)
    if respond([tissue.rates[index] for index in processes]) and not rest.steady()[list(kind.states)].any():
        return False, f"{kind.label} has no cells at the steady state."
    growth = kind.growth(rates, tolerance)
    parts = growth.influence * rates
    zero = max(growth.tolerance, NEARLY_CRITICAL * np.abs(parts).sum() if tolerance is None else 0.0)
    if not abs(growth.mu) <= zero:
        return growth.mu > 0, unbalanced(kind.label, parts[parts > 0].sum(), abs(parts[parts < 0].sum()))
    divides = any(tissue.is_cell[list(own.products)].sum() > 1 for own in kind.processes)
    return True, None if divides else f"{kind.label} never divides."


def unbalanced(label: str, gain: float, loss: float) -> str:
    return (
        f"{label} gains cells at the rate {gain:.6g} and loses them at {loss:.6g}, but in a full space the "
        "two are equal. To give a clone a bias against its neighbours, make it a `mutant`."
    )
