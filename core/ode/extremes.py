"""The least and the greatest density of each state, from the dense output of the solver's steps.

The course is followed as a trail of points: the ends of steps, the turns within them, and both sides of each
jump. Only a point at which the trail turns or ends can be an extreme, so a density that creeps towards a
limit has its extreme where it stops, and one at rest has it at the start.
"""

import math
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.kernels import inlined, interpretable_kernel, subroutine
from core.model.tissue import Tissue
from core.ode.collocation import END, matvec
from core.ode.dense import TO_COEFFICIENTS
from core.ode.lanes import WIDTH, lane, load, spread, store
from core.ode.stepping import Records

# Of a state: the trail's last point and the sign of its last move. Then for the least density, and for minus
# the greatest: the lowest value, the time reported, and the value then, which ties with the lowest.
_LAST, _LAST_AT, _HEADING, _LEAST, _GREATEST = 0, 1, 2, 3, 6
_AT, _FIRST = 1, 2
_BLANK = [math.nan, 0.0, 0.0, *[math.inf, 0.0, math.inf] * 2]
# Two densities tie within this many times `rtol`, or within the second if that is less.
_TIE, _WIDEST_TIE = 10.0, 1e-6
_ROUNDING = 1e-13
# The parts in which a step is searched if it may turn more than once, and how closely a turn is placed.
_PARTS, _CLOSE = 32, 1e-12


def _to_slopes() -> Floats:
    """From the increments at the nodes to the Bernstein coefficients of the slope."""
    shares, powers = np.linspace(0, 1, WIDTH)[:, None], np.arange(WIDTH)
    centred = 2 * shares - 1
    slopes = centred**powers + 2 * shares * powers * centred ** np.maximum(powers - 1, 0)
    basis = [math.comb(WIDTH - 1, k) for k in powers] * shares**powers * (1 - shares) ** powers[::-1]
    return np.array([TO_COEFFICIENTS[0] @ np.linalg.solve(basis, slopes).T], np.float64, order="C")


_TO_SLOPES = _to_slopes()


@inlined
def _consider(record: Floats, side: int, value: float, time: float, tie: float) -> None:
    record[side] = min(record[side], value)
    if value + tie * abs(value) < record[side + _FIRST]:
        record[side + _AT], record[side + _FIRST] = time, value


@subroutine
def _turn(record: Floats, tie: float) -> None:
    _consider(record, _LEAST, record[_LAST], record[_LAST_AT], tie)
    _consider(record, _GREATEST, -record[_LAST], record[_LAST_AT], tie)


@inlined
def _visit(record: Floats, value: float, time: float, tie: float) -> None:
    if value != record[_LAST]:
        heading = 1.0 if value > record[_LAST] else -1.0 if value < record[_LAST] else 0.0
        if heading != 0.0 and heading != record[_HEADING]:
            _turn(record, tie)
        record[_LAST], record[_LAST_AT], record[_HEADING] = value, time, heading


@subroutine
def _increment(coefficients: Floats, share: float) -> tuple[float, float]:
    """At that share of the step, with its slope."""
    value = slope = 0.0
    for power in range(WIDTH - 1, -1, -1):
        slope = slope * (2 * share - 1) + value
        value = value * (2 * share - 1) + coefficients[0, power]
    return value * share, value + 2 * share * slope


@subroutine
def _turning_share(coefficients: Floats, older: float, newer: float) -> float:
    """Between two shares at which the slope has opposite signs, by the Illinois method."""
    old, new = _increment(coefficients, older)[1], _increment(coefficients, newer)[1]
    for _ in range(100):
        if new == 0.0 or abs(newer - older) < _CLOSE:
            break
        share = newer - (newer - older) * (new / (new - old))
        slope = _increment(coefficients, share)[1]
        older, old = (older, old / 2) if (slope > 0.0) == (new > 0.0) else (newer, new)
        newer, new = share, slope
    return newer


@subroutine
def _visit_turns(
    record: Floats, coefficients: Floats, span: Any, parts: int, floor: float, tie: float
) -> None:
    """Those within a step, which starts from the trail's last point."""
    start, reach = record[_LAST], 0.0
    for power in range(WIDTH):
        reach += abs(coefficients[0, power])
    reach -= _ROUNDING * abs(start)
    if reach <= 0.0 or (start - reach >= record[_LEAST] and start + reach <= -record[_GREATEST]):
        return
    is_rising = _increment(coefficients, 0.0)[1] > 0.0
    for part in range(parts):
        low, high = span.share * part / parts, span.share * (part + 1) / parts
        if (_increment(coefficients, high)[1] > 0.0) != is_rising:
            share = _turning_share(coefficients, low, high)
            value = max(start + _increment(coefficients, share)[0], floor)
            _visit(record, value, span.start + share * span.length, tie)
            is_rising = not is_rising


@interpretable_kernel
def follow_extremes(
    table: Floats,
    stages: Ints,
    firsts: Ints,
    floors: Floats,
    spans: NDArray[Any],
    nodes: Floats,
    densities: Floats,
    time: float,
    tie: float,
    coefficients: Floats,
) -> None:
    """Through these steps to these densities. `firsts` say where each state's `stages` begin."""
    for state in range(len(table)):
        record, floor = table[state], floors[stages[firsts[state]]]
        for step in range(len(spans)):
            values = spread(0.0)
            for place in range(firsts[state], firsts[state + 1]):
                values = values + load(nodes, (step, stages[place]))
            increments = values - spread(record[_LAST])
            # The slope changes its sign no more often than its Bernstein coefficients do.
            slopes, turns = matvec(_TO_SLOPES, 0, increments), 0
            for node in range(1, WIDTH):
                turns += int((lane(slopes, node) > 0.0) != (lane(slopes, node - 1) > 0.0))
            if turns:
                store(coefficients, (0,), matvec(TO_COEFFICIENTS, 0, increments))
                _visit_turns(record, coefficients, spans[step], 1 if turns == 1 else _PARTS, floor, tie)
            if step < len(spans) - 1:
                _visit(record, max(lane(values, END), floor), spans[step].end, tie)
        total = 0.0
        for place in range(firsts[state], firsts[state + 1]):
            total += densities[stages[place]]
        _visit(record, total, time, tie)


class Extremes:
    def __init__(self, tissue: Tissue, rtol: float) -> None:
        self._names, self._tie = tissue.species, min(_TIE * rtol, _WIDEST_TIE)
        stages = tissue.states_of.values()
        self._stages = np.array([stage for own in stages for stage in own], dtype=np.int64)
        self._firsts = np.array([0, *accumulate(map(len, stages))], dtype=np.int64)
        self._coefficients = np.empty((1, WIDTH))
        self.table = np.array([_BLANK] * len(self._names))

    @property
    def has_started(self) -> bool:
        return not math.isnan(self.table[0, _LAST])

    def follow(self, records: Records, steps: int, floors: Floats, densities: Floats, time: float) -> None:
        """The first of the recorded steps, which end at these densities; or with no steps, a jump to them."""
        layout, spans = (self.table, self._stages, self._firsts, floors), records.spans[:steps]
        follow_extremes(*layout, spans, records.nodes[:steps], densities, time, self._tie, self._coefficients)

    def described(self, outputs: Floats, *, has_diverged: bool) -> dict[str, dict[str, float | None]]:
        """`outputs`, by time and state, must not pass them by a rounding."""
        lowest, highest = np.fmin.reduce(outputs).tolist(), np.fmax.reduce(outputs).tolist()
        found = {}
        for name, record, low, high in zip(self._names, self.table.tolist(), lowest, highest, strict=True):
            _turn(record, self._tie)
            found[name] = own = {
                "least": min(record[_LEAST], low),
                "least_at": record[_LEAST + _AT],
                "greatest": max(-record[_GREATEST], high),
                "greatest_at": record[_GREATEST + _AT],
            }
            if has_diverged:
                for side in ("least", "greatest"):
                    if own[side] == record[_LAST] and record[_HEADING]:
                        own[side] = own[f"{side}_at"] = None
        return found
