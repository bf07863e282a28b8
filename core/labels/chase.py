"""A pulse-chase experiment: how the tissue starts, and whether its rates stay as they are."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, Protocol

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.formulas.dual import DualFormulas
from core.formulas.expression import ZERO, Expression, density
from core.graphs import reachable
from core.labels.measures import daughters_of, varies
from core.model.check_names import not_a_cell
from core.model.tissue import Tissue, map_states, state_edges
from schemas.faults import Fault, pointer, quoted
from schemas.simulation import Intervention

NO_STEADY_STATE = "A rate depends on the time t, so there is no steady state. Give the densities at t = 0."


class Conditions(Protocol):
    @property
    def initial(self) -> Mapping[str, float | str] | str | None: ...

    steady_state: int | None
    interventions: list[Intervention]
    synchronised: bool


def cell_faults(tissue: Tissue, names: Iterable[tuple[str, str]]) -> Iterator[Fault]:
    """For pairs of a pointer and what should be a state."""
    for where, name in names:
        yield from not_a_cell(tissue.model, name, where, "only cells have a label. Name one of `states`.")


def label_faults(
    tissue: Tissue, labelled: Mapping[str, float | str] | None, pools: Mapping[str, Sequence[str]]
) -> Iterator[Fault]:
    yield from cell_faults(tissue, ((pointer("labelled", name), name) for name in labelled or ()))
    if labelled and not any(labelled.values()):
        yield Fault(pointer="/labelled", detail="No cell has the label: give a state a share above 0.")
    if len(pools) > tissue.limits.max_states:
        yield Fault(
            pointer="/pools", detail=tissue.limits.exceeded("max_states", f"There are {len(pools):,} pools")
        )
        return
    for name, states in pools.items():
        if name in tissue.state_index:
            detail = f"{quoted(name)} is already the name of a state or a molecule. Give the pool another."
            yield Fault(pointer=pointer("pools", name), detail=detail)
        yield from cell_faults(tissue, ((pointer("pools", name, i), own) for i, own in enumerate(states)))


def _without_absent_molecules(tissue: Tissue, given: Mapping[str, float | str]) -> list[Expression]:
    """The rates, with 0 for a molecule that nothing makes, such as a drug before its first dose."""
    present = [state for state, name in enumerate(tissue.states) if tissue.is_cell[state] or given.get(name)]
    present += [
        state for p in tissue.processes if p.source is None and p.rate is not ZERO for state in p.products
    ]
    lasting = reachable(present, state_edges(tissue.processes))
    if len(lasting) == len(tissue.states):
        return tissue.rates
    rates = map_states(tissue.rates, lambda state: [state] if state in lasting else [])
    return [
        rate if process.source is None or process.source in lasting else ZERO
        for process, rate in zip(tissue.processes, rates, strict=True)
    ]


class Chase:
    """The tissue's rates may hold `unknowns`, which count as constants."""

    def __init__(self, tissue: Tissue, conditions: Conditions, unknowns: int = 0) -> None:
        self._tissue, given = tissue, conditions.initial if isinstance(conditions.initial, Mapping) else None
        matters = [tissue.is_of_cell(own) or bool(daughters_of(tissue, own)) for own in tissue.processes]
        # The processes by which a molecule becomes a cell.
        feeding = [
            i for i, own in enumerate(tissue.processes) if matters[i] and own.source in tissue.molecules
        ]
        rates = _without_absent_molecules(tissue, (tissue.model.initial or {}) if given is None else given)
        is_closed = not conditions.interventions and all(rates[index] is ZERO for index in feeding)
        if is_closed:
            rates = [rate if own else ZERO for rate, own in zip(rates, matters, strict=True)]
        is_linear = conditions.steady_state is None and not any(map(varies, rates))
        # The densities that are given, the mix that constant rates settle to, or a steady state of feedback.
        self.start: Literal["given", "settled", "steady"] = (
            "given" if given is not None else "settled" if is_linear else "steady"
        )
        # Whether each cell keeps its rates, and each influx its size.
        self.is_constant = is_linear and is_closed
        if self.start == "steady":
            is_disturbed = conditions.interventions or (conditions.synchronised and tissue.has_stages)
            self.is_constant = not is_disturbed
            rates = [rate if own else ZERO for rate, own in zip(tissue.rates, matters, strict=True)]
            for index in feeding:
                rates[index] *= density([tissue.processes[index].source or 0])
        self._formulas = DualFormulas(rates, len(tissue.states), unknowns)

    def rates(self, unknowns: Floats, steady: Floats | None = None) -> Floats:
        """Dual, for `Settling` and `ConstantLabel`. Raises `ComputationFailed` for a negative one."""
        tissue = self._tissue
        densities = np.zeros((len(unknowns), len(tissue.states))) if steady is None else steady
        rates = self._formulas(densities, unknowns)
        values = rates[0].tolist()
        rounding = 1e-12 * max([0.0, *filter(math.isfinite, values)])
        for index, (process, rate) in enumerate(zip(tissue.processes, values, strict=True)):
            if 0 <= rate < math.inf:
                continue
            if steady is not None and process.source is not None and not steady[0, process.source]:
                rates[:, index] = 0.0
            elif -rounding <= rate < 0:
                rates[0, index] = 0.0
            else:
                raise ComputationFailed(
                    f"The rate of {quoted(process.id)} is {rate / process.stages:.6g}, and a label cannot "
                    "follow that. Write it with max(0, ...), or as a division and a loss."
                )
        return rates
