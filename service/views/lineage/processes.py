"""The marks of the processes, each along the way that is clearest."""

import cmath
from collections.abc import Collection

import numpy as np
from matplotlib.axes import Axes

from service.views.lineage import marks
from service.views.lineage.layout import Box, Node
from service.views.lineage.marks import SECRETION, SINK, Mark, Points
from service.views.lineage.routing import Nearness, Room, area

_BENDS = np.array([0, 0.16, -0.16, 0.3, -0.3, 0.5, -0.5])
# From its usual direction, in radians.
_TURNS = np.array([0, *(sign * 0.26 * step for step in range(1, 13) for sign in (1, -1))])


def _ends(source: Node, target: Node, bend: float) -> tuple[complex, complex]:
    span, turn = target.place - source.place, cmath.rect(1, -np.arctan(2 * bend))
    return source.edge(span * turn), target.edge(-span / turn)


def draw_transitions(
    axes: Axes, room: Room, boxes: list[Box], wanted: Collection[Mark], molecules: Collection[str]
) -> dict[Mark, Points]:
    """Each bends as little as takes it past the other states. Two that are mutual bend apart."""
    nodes, drawn = {state: node for box in boxes for state, node in box.nodes.items()}, dict[Mark, Points]()
    places, sizes = np.transpose([(node.place, node.size / 2 + 0.1 + 0.1j) for node in nodes.values()])
    for source, target in wanted:
        if not (source and target and source != target):
            continue
        is_other = np.array([state not in (source, target) for state in nodes])
        for bend in _BENDS[_BENDS > 0] if (target, source) in wanted else _BENDS:
            start, end = _ends(nodes[source], nodes[target], bend)
            gaps = marks.curve(start, end, bend, 12 + int(abs(end - start) / 0.1))[:, None] - places
            if not ((abs(gaps.real) < sizes.real) & (abs(gaps.imag) < sizes.imag) & is_other).any():
                break
        drawn[source, target] = marks.arrow(
            axes, start, end, bend, **SECRETION if target in molecules else {}
        )
    room.lines += drawn.values()
    return drawn


def draw_spokes(axes: Axes, room: Room, boxes: list[Box], wanted: Collection[Mark]) -> dict[Mark, Points]:
    """The division, the loss and the influx of each state. They turn away from what is there."""
    drawn, lines = dict[Mark, Points](), Nearness(room.lines, 0.16)
    for box in boxes:
        for state, node in box.nodes.items():
            own = list[Points]()
            for mark, draw, angle, length in (
                ((state, state), marks.loop, 0, 0.2),
                ((state, None), marks.loss, 3.85 if len(box.nodes) == 1 else -1.05, SINK),
                ((None, state), marks.influx, 1.05, 0.28),
            ):
                if mark not in wanted:
                    continue
                ways = node.outward * np.exp(1j * (angle + _TURNS))
                feet = np.array([node.edge(way, gap=0.02) for way in ways])
                spokes = marks.curve(feet + 0.1 * ways, feet + length * ways, 0, 5)
                crowding = (lines(spokes) + Nearness(own, 0.16)(spokes)).max(axis=1) + lines(spokes[:, -1])
                best = (crowding + 0.1 * np.abs(_TURNS)).argmin()
                own.append(drawn.setdefault(mark, draw(axes, feet[best], ways[best])))
                if draw is marks.loss:
                    own.append(area(feet[best] + SINK * ways[best], 0.1 + 0.1j))
                    room.solids.append(own[-1])
    room.lines += drawn.values()
    return drawn
