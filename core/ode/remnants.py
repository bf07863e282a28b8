"""Notices where a state regrows from less than one cell, which the ODE allows and a real tissue does not."""

import numpy as np

from core.arrays import Floats
from core.model.tissue import Tissue
from core.ode.collocation import NODES
from core.ode.stepping import Records
from core.prose import moment
from schemas.faults import quoted

# In cells. Rounding must not take a state of just one below it.
_ONE = 0.999
# A state has regrown once it has a cell again, or this many times what was left.
_REGROWTH = 10.0
_MOST_NAMED = 3


class Remnants:
    """For a model that has a `volume`. Without one, a density says nothing of the number of cells."""

    def __init__(self, tissue: Tissue, volume: float) -> None:
        self._tissue, self._volume = tissue, volume
        # By state: the fewest cells since it had one, which is NaN if it has had none or was emptied; the
        # time of that; and 1 once it has regrown from there.
        self.record = np.tile([np.nan, 0.0, 0.0], (len(tissue.model.states), 1))

    def start(self, densities: Floats) -> None:
        self.record[self._cells(densities) >= _ONE, 0] = np.inf

    def follow(self, records: Records, densities: Floats, time: float) -> None:
        """The recorded steps, which end at these densities and this time."""
        spans, fewest = records.spans[: records.steps[0]], self.record[:, 0]
        cells = self._cells(records.nodes[: len(spans)].swapaxes(1, 2))
        is_whole, is_unborn = cells.min(axis=(0, 1), initial=np.inf) >= _ONE, np.isnan(fewest)
        is_quiet = np.where(
            is_unborn, cells.max(axis=(0, 1), initial=0.0) < _ONE, is_whole & (fewest >= _ONE)
        )
        for state in np.flatnonzero(~is_quiet & (self.record[:, 2] == 0)):
            is_reached = spans["share"][:, None] >= NODES
            times = spans["start"][:, None] + spans["length"][:, None] * NODES
            own = np.append(cells[is_reached, state], self._cells(densities)[state])
            self._follow_state(self.record[state], own, np.append(times[is_reached], time))

    def jump(self, before: Floats, after: Floats, time: float) -> None:
        """An intervention. Cells that it supplies have not regrown."""
        for state in np.flatnonzero((old := self._cells(before)) != (new := self._cells(after))):
            record = self.record[state]
            is_followed = not record[2] and (new[state] >= _ONE or not np.isnan(record[0]))
            if is_followed and (new[state] > old[state] or not record[0] <= new[state]):
                record[:2] = new[state] or np.nan, time

    def warnings(self) -> list[str]:
        found = [
            f"{quoted(name)} falls to {fewest:.3g} cells at {moment(when, self._tissue.model.units, 4)}"
            for name, (fewest, when, has_regrown) in zip(self._tissue.model.states, self.record, strict=True)
            if has_regrown
        ]
        if not found:
            return []
        more = f" (and {len(found) - _MOST_NAMED:,} more states do the like)" if found[_MOST_NAMED:] else ""
        return [
            f"In the model's volume of {self._volume:g}, {', '.join(found[:_MOST_NAMED])}{more}: it regrows "
            "from less than one cell. Real cells may die out there; a stochastic run tells how often."
        ]

    def _cells(self, densities: Floats) -> Floats:
        return self._volume * self._tissue.fold(densities)[..., : len(self.record)]

    @staticmethod
    def _follow_state(record: Floats, cells: Floats, times: Floats) -> None:
        while len(cells):
            if np.isnan(record[0]):
                if not len(whole := np.flatnonzero(cells >= _ONE)):
                    return
                record[0], cells, times = np.inf, cells[whole[0] :], times[whole[0] :]
            fewest = np.minimum(np.minimum.accumulate(cells), record[0])
            is_over = (fewest <= 0) | ((fewest < _ONE) & (cells >= np.minimum(1.0, _REGROWTH * fewest)))
            count = int(is_over.argmax()) + 1 if is_over.any() else len(cells)
            if fewest[count - 1] < record[0]:
                record[:2] = fewest[count - 1], times[cells[:count].argmin()]
            if record[0] > 0:
                record[2] = is_over.any()
                return
            record[0], cells, times = np.nan, cells[count:], times[count:]
