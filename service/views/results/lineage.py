"""The lineage graph: states in the boxes of their cell types, with the hierarchy from left to right or down.

Places are complex numbers, in inches.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.budget import checkpoint
from core.errors import ComputationFailed
from schemas.lineage import ValidationResult
from service.views.catalogue import Views
from service.views.style import INK, MUTED, PALETTE, label
from service.views.table import Table, cell_type_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STATES = 80
_MOST_ARROWS = 600
_LETTER, _NODE_HEIGHT, _MARGIN, _CAPTION, _GAP = 0.088, 0.34, 0.46, 0.2, 0.45
_WIDEST, _NARROWEST, _KEY_HEIGHT = 8.5, 5.6, 0.4
_SECRETION: dict[str, Any] = {"color": MUTED, "linestyle": (0, (3, 2))}


@dataclass
class _Node:
    name: str
    place: complex
    # Away from the other states of its type, where there is room for its division and its loss.
    outward: complex

    @property
    def width(self) -> float:
        return max(0.46, 0.22 + _LETTER * len(self.name))

    def edge(self, direction: complex, gap: float = 0.04) -> complex:
        reach = max(
            abs(direction.real) / (self.width / 2 + gap), abs(direction.imag) / (_NODE_HEIGHT / 2 + gap)
        )
        return self.place + direction / reach


class _Box:
    """A cell type, with its states on an ellipse, or a molecule."""

    def __init__(self, states: list[str], caption: str, parents: list[int]) -> None:
        count = len(states)
        self.caption, self.parents = caption, parents
        self.nodes = {state: _Node(label(state, 26), 0, 1j) for state in states}
        widest = max(node.width for node in self.nodes.values())
        if count > 1:
            radius = 0.5 / math.sin(math.pi / count)
            for index, node in enumerate(self.nodes.values()):
                node.outward = cmath.rect(
                    1, (math.pi if count == 2 else math.pi / 2) - 2 * math.pi * index / count
                )
                node.place = complex(
                    node.outward.real * radius * (widest + 0.7), node.outward.imag * radius * 1.15
                )
        left = min(node.place.real - node.width / 2 for node in self.nodes.values()) - _MARGIN
        right = max(node.place.real + node.width / 2 for node in self.nodes.values()) + _MARGIN
        heights = [node.place.imag for node in self.nodes.values()]
        bottom, top = min(heights) - _NODE_HEIGHT / 2 - _MARGIN, max(heights) + _NODE_HEIGHT / 2 + _MARGIN
        self.centre, self.size = complex(left + right, bottom + top) / 2, complex(right - left, top - bottom)

    def move_to(self, centre: complex) -> None:
        for node in self.nodes.values():
            node.place += centre - self.centre
        self.centre = centre


def _boxes(result: ValidationResult) -> list[_Box]:
    """The cell types, then each molecule after the first box that makes it."""
    boxes = [
        _Box(k.states, "apex cell type" if k.apex else "cell type", k.parents) for k in result.cell_types
    ]
    for name in result.model.molecules:
        makers = {process.source for process in result.model.processes if name in process.to}
        boxes.append(
            _Box([name], "molecule", [i for i, box in enumerate(boxes) if makers & box.nodes.keys()][:1])
        )
    return boxes


def _arrange(boxes: list[_Box]) -> complex:
    """Puts the boxes in tiers about the origin, and gives the size of the whole."""
    depths: list[int] = []
    tiers: dict[int, list[_Box]] = defaultdict(list)
    for box in boxes:
        depths.append(1 + max((depths[parent] for parent in box.parents), default=0))
        tiers[depths[-1]].append(box)
    is_wide = sum(max(box.size.real for box in tier) + _GAP for tier in tiers.values()) <= _WIDEST
    onward, across = (1 + 0j, -1j) if is_wide else (-1j, 1 + 0j)

    def extent(box: _Box, direction: complex) -> float:
        return (box.size.real if direction.real else box.size.imag + _CAPTION / 2) + _GAP

    lengths = [max(extent(box, onward) for box in tier) for tier in tiers.values()]
    breadths = [sum(extent(box, across) for box in tier) for tier in tiers.values()]
    start = -sum(lengths) / 2
    for tier, length, breadth in zip(tiers.values(), lengths, breadths, strict=True):
        side = -breadth / 2
        for box in tier:
            box.move_to(onward * (start + length / 2) + across * (side + extent(box, across) / 2))
            side += extent(box, across)
            if len(box.nodes) == 1:
                next(iter(box.nodes.values())).outward = 1j * onward
        start += length
    return complex(sum(lengths), max(breadths)) if is_wide else complex(max(breadths), sum(lengths))


def _xy(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def _rounded(axes: Axes, centre: complex, size: complex, radius: float, **style: Any) -> None:
    from matplotlib.patches import FancyBboxPatch

    shape = f"round,pad=0,rounding_size={radius}"
    axes.add_artist(FancyBboxPatch(_xy(centre - size / 2), size.real, size.imag, boxstyle=shape, **style))


def _arrow(axes: Axes, start: complex, end: complex, bend: float = 0, **style: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    checkpoint()
    style = {"color": INK, "arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, **style}
    axes.add_artist(FancyArrowPatch(_xy(start), _xy(end), connectionstyle=f"arc3,rad={bend}", **style))


def _loop(axes: Axes, foot: complex, direction: complex) -> None:
    """The mark of a division: most of a circle, open towards the state."""
    arc = [foot + direction * (0.1 - 0.115 * cmath.rect(1, -0.75 - 4.8 * step / 24)) for step in range(25)]
    axes.plot(*zip(*map(_xy, arc[:-2]), strict=True), color=INK, linewidth=1)
    _arrow(axes, arc[-5], arc[-1], mutation_scale=9)


def _loss(axes: Axes, foot: complex, direction: complex) -> None:
    _arrow(axes, foot, foot + 0.22 * direction, color=MUTED)
    axes.text(*_xy(foot + 0.29 * direction), "∅", color=MUTED, ha="center", va="center", fontsize=9)


def _influx(axes: Axes, foot: complex, direction: complex) -> None:
    _arrow(axes, foot + 0.28 * direction, foot, color=MUTED)
    axes.plot(*_xy(foot + 0.28 * direction), "o", color=MUTED, markersize=4)


def _transition(
    axes: Axes, source: _Node, target: _Node, nodes: list[_Node], *, is_mutual: bool, is_secretion: bool
) -> None:
    span = target.place - source.place
    between = [(node.place - source.place) / span for node in nodes]
    is_blocked = any(0.05 < spot.real < 0.95 and abs(spot.imag * span) < 0.3 for spot in between)
    bend = min(0.5, 1.25 / abs(span)) if is_blocked else 0.16 * is_mutual
    turn = cmath.rect(1, -math.atan(2 * bend))
    _arrow(
        axes, source.edge(span * turn), target.edge(-span / turn), bend, **_SECRETION if is_secretion else {}
    )


def _lineage_plot(result: ValidationResult, figure: Figure) -> None:
    processes = [process for process in result.model.processes if process.rate != 0]
    arrows = dict.fromkeys(
        (p.source, state) for p in processes for state in p.to if p.source not in (None, state)
    )
    if len(result.model.species) > _MOST_STATES or len(arrows) > _MOST_ARROWS:
        raise ComputationFailed(
            f"A lineage is drawn with up to {_MOST_STATES} states and {_MOST_ARROWS} arrows."
        )
    boxes, molecules = _boxes(result), set(result.model.molecules)
    size, key_width = _arrange(boxes), _NARROWEST + 1.1 * bool(molecules)
    width, height = max(size.real, key_width), size.imag
    figure.set_layout_engine("none")
    figure.set_size_inches(width, height + _KEY_HEIGHT)
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(-height / 2 - _KEY_HEIGHT, height / 2)
    )
    axes.set_axis_off()

    nodes = {state: node for box in boxes for state, node in box.nodes.items()}
    # Molecules are no daughters: a cell that makes one does not divide by it.
    daughters = [
        (p.source, [s for s in p.to if p.source in molecules or s not in molecules]) for p in processes
    ]
    dividing = {source for source, to in daughters if source in to and len(to) > 1}
    lost = {source for source, to in daughters if not to}
    supplied = {state for p in processes if p.source is None for state in p.to}
    for index, box in enumerate(boxes):
        colour = PALETTE[index % len(PALETTE)] if index < len(result.cell_types) else MUTED
        is_alone = len(box.nodes) == 1
        _rounded(axes, box.centre, box.size, 0.14, color=colour, alpha=0.11, linewidth=0, zorder=0)
        corner = box.centre + complex(0.08 - box.size.real / 2, 0.05 + box.size.imag / 2)
        axes.text(*_xy(corner), box.caption, fontsize=8.5, color=MUTED)
        for state, node in box.nodes.items():
            _rounded(
                axes,
                node.place,
                complex(node.width, _NODE_HEIGHT),
                0.12,
                fc="white",
                ec=colour,
                lw=1.6,
                zorder=3,
            )
            axes.text(*_xy(node.place), node.name, ha="center", va="center_baseline", zorder=4)
            for states, mark, angle in (
                (dividing, _loop, 0),
                (lost, _loss, 3.85 if is_alone else -1.05),
                (supplied, _influx, 1.05),
            ):
                if state in states:
                    direction = node.outward * cmath.rect(1, angle)
                    mark(axes, node.edge(direction, gap=0.02), direction)
    for source, target in arrows:
        _transition(
            axes,
            nodes[str(source)],
            nodes[target],
            list(nodes.values()),
            is_mutual=(target, source) in arrows,
            is_secretion=target in molecules,
        )
    _key(
        axes,
        complex(-key_width / 2 + 0.45, -height / 2 - _KEY_HEIGHT / 2 + 0.05),
        has_molecules=bool(molecules),
    )


def _key(axes: Axes, start: complex, *, has_molecules: bool) -> None:
    _arrow(axes, start, start + 0.3)
    _loop(axes, start + 1.48 - 0.1j, 1j)
    _loss(axes, start + 2.6, 1)
    _influx(axes, start + 4.1, -1)
    texts = {0.38: "gives rise to", 1.68: "self-renews", 3.02: "is lost", 4.17: "influx"}
    if has_molecules:
        _arrow(axes, start + 4.8, start + 5.1, **_SECRETION)
        texts[5.18] = "makes"
    for offset, text in texts.items():
        axes.text(*_xy(start + offset), text, fontsize=8.5, color=MUTED, va="center_baseline")


def _processes_table(result: ValidationResult) -> Table:
    processes = result.model.processes
    if any(process.stages > 1 for process in processes):
        rows = ((p.id, p.source, cell_type_name(p.to), p.rate, p.stages) for p in processes)
        return Table("process from to rate stages", rows)
    return Table("process from to rate", ((p.id, p.source, cell_type_name(p.to), p.rate) for p in processes))


def _cell_types_table(result: ValidationResult) -> Table:
    rows = (
        (state, cell_type_name(kind.states), kind.apex, kind.mu, kind.kind)
        for kind in result.cell_types
        for state in kind.states
    )
    return Table("state cell_type apex mu kind", rows)


VIEWS = [
    Views(
        ValidationResult,
        tables={"processes": _processes_table, "cell_types": _cell_types_table},
        plots={"lineage": _lineage_plot},
    ),
]
