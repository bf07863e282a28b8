"""Prepares a staged tissue for `ticks`: each state as one count, and room in a list for its cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.formulas.expression import Expression
from core.model.tissue import Tissue, map_states
from core.stochastic.common.layout import Records
from core.stochastic.thinning.ticks import CellList

# Of one state, and of all. A larger tissue takes steps in bulk.
_MOST_CELLS, _MOST_PLACES = 2**16, 2**25


def whole_states(tissue: Tissue) -> list[int]:
    """For each stage, the index of its state among the tissue's `species`."""
    index = {name: position for position, name in enumerate(tissue.species)}
    return [index[name] for name in tissue.states]


def of_whole_states(tissue: Tissue, formulas: Sequence[Expression]) -> list[Expression]:
    """The formulas, of the states of `gathered(tissue)`."""
    whole, firsts = whole_states(tissue), set(tissue.state_index.values())
    return map_states(formulas, lambda state: [whole[state]] if state in firsts else [])


def gathered(tissue: Tissue) -> Tissue:
    """One state for all its stages, and one copy of each process. A staged one has the rate of its ticks."""
    whole = whole_states(tissue)
    # In a chimera, the wild type and the mutant have processes of the same id.
    kinds = {
        (p.id, None if p.source is None else whole[p.source]): p for p in tissue.processes if not p.advances
    }
    acting = list(kinds.values())
    rates = of_whole_states(tissue, [p.rate for p in acting])
    processes = (old.renumbered(whole, rate, rate) for old, rate in zip(acting, rates, strict=True))
    molecules = frozenset(whole[state] for state in tissue.molecules)
    return replace(
        tissue, states=tuple(tissue.species), molecules=molecules, processes=tuple(processes), holdable={}
    )


def no_list() -> CellList:
    return CellList(np.zeros(0, dtype=np.uint16), np.zeros((0, 1), dtype=np.int64))


def _room(tissue: Tissue) -> int:
    return min(_MOST_CELLS, _MOST_PLACES // sum(len(stages) > 1 for stages in tissue.states_of.values()))


def make_room(tissue: Tissue, counters: Records) -> CellList:
    """Gives the counters of `gathered(tissue)` their parts of a list. A full one stops a run."""
    groups = list(tissue.states_of.values())
    states = np.zeros((len(groups), max(map(len, groups))), dtype=np.int64)
    most, start = _room(tissue), 0
    for counter, row, stages in zip(counters, states, groups, strict=False):
        counter["stages"], row[: len(stages)] = len(stages), stages[::-1]
        if len(stages) > 1:
            counter["list_start"], counter["most"] = start, min(counter["most"], most)
            start += most + tissue.limits.max_daughters + 1
    # Memory is touched only as far as there are cells.
    return CellList(np.empty(start, dtype=np.uint16), states)
