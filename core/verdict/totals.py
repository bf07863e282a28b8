"""The total of cells along a time course, and what its shape says of where the course goes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.model.tissue import Tissue
from core.ode.collocation import END
from core.ode.integrate import Stretch
from schemas.conditions import OutcomeKind

Ending = OutcomeKind | Literal["unclear"]

_SHARES = np.linspace(0.0, 1.0, 33)
# Of the total: what the solver and the search for a peak can be trusted to.
_RESOLUTION = 3e-7
_AT_REST = 1e-6


@dataclass(frozen=True)
class Swings:
    """The least and the greatest total in each of four equal spans of time, which end with the course."""

    lows: Floats
    highs: Floats

    @property
    def band(self) -> tuple[float, float]:
        return float(self.lows.min()), float(self.highs.max())

    @property
    def is_steady(self) -> bool:
        low, high = self.band
        for ends in (self.lows, self.highs):
            drifting = abs(np.sign(np.diff(ends)).sum()) == len(ends) - 1
            # Ends that scatter, as in chaos, are let off more lightly than ends that drift one way.
            if np.ptp(ends) > (2e-3 if drifting else 0.2) * min(high - low, 10 * ends.min()):
                return False
        return True

    @property
    def fades(self) -> bool:
        """Whether they shrink, and do not level off as they would towards a cycle."""
        sizes = self.highs - self.lows
        losses = -np.diff(np.log(sizes))
        is_resolved = (losses * sizes[1:] > _RESOLUTION * self.highs[1:]).all()
        # Each span's loss, as a share of the one before, tells how much is yet to be lost.
        ratio = np.sqrt(losses[-1] / losses[0]) if is_resolved else 0.0
        return bool(is_resolved and (ratio > 0.97 or losses[-1] * ratio / (1 - ratio) > 1))


class Totals:
    def __init__(self, tissue: Tissue, start: Floats) -> None:
        self._cells = tissue.is_cell.astype(np.float64)
        self._stretches: list[Stretch] = []
        self._latest, self._latest_times = start[None, :, None], np.zeros((1, 1))
        self.time, self.last = 0.0, tissue.total(start)

    def add(self, stretch: Stretch) -> Floats:
        """Gives the totals at its steps' ends."""
        nodes = self._cells @ np.abs(stretch.nodes)
        self._stretches.append(
            Stretch(stretch.starts, stretch.lengths, np.array([self.last]), nodes[:, None])
        )
        self._latest, self._latest_times = stretch.nodes, stretch.times
        self.time, self.last = float(stretch.starts[-1] + stretch.lengths[-1]), float(nodes[-1, END])
        return np.asarray(nodes[:, END])

    def surrounds(self, state: Floats) -> bool:
        """Whether lately every density has been on both sides of the state's, or all but on it."""
        low, high = self._latest.min(axis=(0, 2)), self._latest.max(axis=(0, 2))
        slack = 1e-6 * np.where(state > 0, state, state.max())
        return bool(((low - slack <= state) & (state <= high + slack)).all())

    def is_at_rest(self) -> bool:
        whole = self._whole()
        lately = whole.nodes[:, 0][whole.times > self.time / 10]
        return bool(np.ptp(lately) <= _AT_REST * self.last) and self._keeps_its_mix()

    def sheds_its_traces(self) -> bool:
        """Whether the cells are at rest but for traces in some states, all of which still dwindle."""
        first, last = self._latest[0, :, END], self._latest[-1, :, END]
        is_trace = (self._cells > 0) & (last > 0) & (last < 1e-4 * self.last)
        dwindle = is_trace.any() and (last[is_trace] < 0.99 * first[is_trace]).all()
        return bool(dwindle) and self._keeps_its_mix()

    def _keeps_its_mix(self) -> bool:
        """A total can be at rest, or conserved, while its cells are not."""
        lately = self._latest.transpose(0, 2, 1)[self._latest_times > self.time / 10]
        return bool(self._cells @ np.ptp(lately, axis=0) <= 1e-3 * self.last)

    def trend(self, scales: tuple[float, float]) -> Ending:
        """At the horizon: at rest, or moving as a power of time, past the `scales` at which it could turn."""
        whole, moments = self._whole(), self.time * np.array([1e-2, 1e-1, 1.0])
        early, middle, late = np.interp(moments, whole.times.ravel(), whole.nodes.ravel())
        if abs(late - middle) <= 1e-4 * late:
            return "settles" if self._keeps_its_mix() else "unclear"
        first, second = np.log([middle / early, late / middle])
        is_marked = min(abs(first), abs(second)) > np.log(1.5) and first * second > 0
        # A small power counts only if it is the same in both decades.
        is_power = abs(second) > 0.05 and abs(first / second - 1) < 0.02
        is_past = late > scales[1] if second > 0 else late < scales[0]
        return ("grows" if second > 0 else "dies_out") if is_past and (is_marked or is_power) else "unclear"

    def swings(self) -> Swings | None:
        """None unless the total turns at least four times in each span."""
        whole = self._whole()
        totals = whole.within(_SHARES)[:, 0]
        middle, rise = totals[:, 1:-1], (totals[:, 2:] - totals[:, :-2]) / 2
        bend = totals[:, 2:] + totals[:, :-2] - 2 * middle
        # The top of the parabola through three samples, where it is near them.
        totals[:, 1:-1] -= np.divide(rise**2, 2 * bend, out=np.zeros_like(bend), where=abs(rise) < abs(bend))
        edges = np.searchsorted(whole.starts, self.time * np.linspace(0.4, 1.0, 5)[:-1])
        for span in np.split(whole.nodes, edges)[1:]:
            changes = np.diff(span.ravel())
            rises = changes[np.abs(changes) > 1e-12 * span.max(initial=0.0)] > 0
            if np.count_nonzero(np.diff(rises)) < 4 or np.ptp(span) < _AT_REST * span.max():
                return None
        spans = np.split(totals, edges)[1:]
        return Swings(np.array([span.min() for span in spans]), np.array([span.max() for span in spans]))

    def _whole(self) -> Stretch:
        parts = self._stretches
        starts, lengths, nodes = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("starts", "lengths", "nodes")
        )
        return Stretch(starts, lengths, parts[0].first, nodes)
