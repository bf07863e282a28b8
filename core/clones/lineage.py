"""The part of a tissue that the clone of one cell can have. Molecules are no part of it."""

import numpy as np

from core.arrays import Bools
from core.formulas.expression import ZERO
from core.graphs import reachable
from core.model.tissue import Process, Tissue, state_edges


class Lineage:
    def __init__(self, tissue: Tissue, starts: list[str]) -> None:
        self.tissue = tissue
        self.is_start: Bools = np.isin(tissue.states, starts)
        edges = [edge for edge in state_edges(tissue.processes) if tissue.is_cell[edge[1]]]
        reached = reachable(np.flatnonzero(self.is_start).tolist(), edges)
        self.states: list[int] = sorted(reached)
        self.processes = [
            index
            for index, process in enumerate(tissue.processes)
            if process.source in reached and process.rate is not ZERO and not self._only_secretes(process)
        ]

    def _only_secretes(self, process: Process) -> bool:
        cells = [state for state in process.products if self.tissue.is_cell[state]]
        return cells == [process.source] and len(process.products) > 1
