"""Why a steady state holds: each feedback link, its margin to instability, and whether it is essential."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, finite_or_none
from core.budget import checkpoint
from core.conditions.edges import EdgeCheck, EdgeChecks
from core.conditions.gains import Margins, TransferFunctions
from core.conditions.necessary import necessary_condition
from core.formulas.expression import states_used
from core.growth.crowded_type import CrowdedType
from core.steady.solve import Part, SteadyStateSolver, TissueSteadyState
from schemas.conditions import GainRange, Link, Regulation, SignalResponse

_ALWAYS = Margins(
    [GainRange(low=0.0, high=None, frequency=0.0, frequency_at_high=None)], stable_at_zero=False
)
_NEVER = Margins([], stable_at_zero=True)


class _Loops:
    """The margins within one block, by the id of each process that has a part in its stability."""

    def __init__(self, part: Part, densities: Floats, edges: EdgeCheck) -> None:
        self.stability = part.spectrum.stability
        self.unchanged = {"stable": _NEVER, "unstable": _ALWAYS}.get(self.stability)
        self.by_id: dict[str, Margins | None] = {}
        self.together = self.unchanged
        field, values = part.block.field, part.spectrum.eigenvalues
        cells, by_rate = field.cells(densities), part.block.linear.rate_gradients(densities)
        through = np.where(cells[:, None] == 0, 0.0, cells[:, None] * by_rate)
        responding = np.flatnonzero(through.any(axis=1))
        ids = [field.processes[p].id for p in responding]
        if not ids:
            return
        self.by_id, self.together = dict.fromkeys(ids), None
        if values is None or (np.abs(values.real) <= part.spectrum.zero_within).any():
            return
        jacobian = part.block.linear.jacobian(densities)
        if part.spectrum.undecided or not np.isfinite(jacobian).all():
            return
        # The copies of a process for its stages feel the same, and so make one link.
        first = dict(zip(ids[::-1], responding[::-1].tolist(), strict=True))
        column = {name: index for index, name in enumerate(self.by_id)}
        gradients = through[[first[name] for name in column]]
        inputs = np.zeros((len(jacobian), len(column)))
        for name, p in zip(ids, responding.tolist(), strict=True):
            inputs[:, column[name]] += field.changes[:, p] * cells[p] / cells[first[name]]
        transfer = TransferFunctions(jacobian, inputs, gradients, values)
        self.together = edges.confirmed(transfer.of_all())
        self.by_id = {
            name: edges.confirmed(transfer.of_link(index), [name]) for name, index in column.items()
        }


def _union(parts: Sequence[Margins | None]) -> Margins | None:
    """The Jacobian is block triangular, so it is unstable wherever one of its blocks is."""
    if _ALWAYS in parts:
        return _ALWAYS
    known = [part for part in parts if part]
    ranges: list[GainRange] = []
    for new in sorted((one for part in known for one in part.unstable), key=lambda one: one.low):
        if not ranges or (ranges[-1].high is not None and ranges[-1].high < new.low):
            ranges.append(new.model_copy())
        elif ranges[-1].high is not None and (new.high is None or new.high > ranges[-1].high):
            ranges[-1].high, ranges[-1].frequency_at_high = new.high, new.frequency_at_high
    return Margins(ranges, all(part.stable_at_zero for part in known)) if len(known) == len(parts) else None


class Regulator:
    def __init__(self, solver: SteadyStateSolver, types: Sequence[CrowdedType], edges: EdgeChecks) -> None:
        """`types` are the cell types that have one signal."""
        self._solver, self._types, tissue = solver, types, solver.tissue
        self._felt = {
            name: tissue.names(sorted(states_used([rate])))
            for name, index in tissue.process_index.items()
            if not (rate := tissue.rates[index]).is_constant
        }
        self._loops: dict[int, _Loops] = {}
        self._edges = edges

    def of(self, index: int, state: TissueSteadyState) -> Regulation:
        blocks = []
        for part in state.parts.values():
            checkpoint()
            if id(part) not in self._loops:
                self._loops[id(part)] = _Loops(part, state.densities, self._edges.of(part, state.densities))
            blocks.append(self._loops[id(part)])
        not_stable = [block for block in blocks if block.stability != "stable"]
        acts_in: dict[str, list[_Loops]] = {name: [] for name in self._felt}
        for block in blocks:
            for name in block.by_id:
                acts_in[name].append(block)
        links = []
        for name, states in self._felt.items():
            margins = _union(
                [block.by_id.get(name, block.unchanged) for block in {*acts_in[name], *not_stable}]
            )
            essential = state.stability == "stable" and (
                None if margins is None else not margins.stable_at_zero
            )
            gains = margins and margins.unstable
            links.append(Link(process=name, responds_to=states, unstable_gains=gains, essential=essential))
        together = _union([block.together for block in blocks])
        return Regulation(
            steady_state=index,
            stability=state.stability,
            unstable_gains=together and together.unstable,
            links=links,
            cell_types=[
                self._response(own, state)
                for own in self._types
                if not own.is_constant and state.densities[list(own.kinetics.states)].any()
            ],
        )

    def _response(self, crowding: CrowdedType, state: TissueSteadyState) -> SignalResponse:
        kinetics, value = crowding.kinetics, crowding.signal_at(state.densities)
        tissue = kinetics.tissue
        return SignalResponse(
            states=kinetics.names,
            apex=tissue.cell_types[kinetics.index].apex,
            signal=crowding.signal_weights,
            signal_value=value,
            mu=finite_or_none(crowding.growth(value).mu),
            mu_prime=finite_or_none(crowding.response(value).sum()),
            necessary=necessary_condition(self._solver, crowding, state),
        )
