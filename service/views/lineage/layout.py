"""Where the states and the boxes of their cell types stand: the hierarchy goes to the right, or down."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass

from schemas.lineage import ValidationResult
from service.views.style import label

_LETTER, NODE_HEIGHT, _MARGIN, _FOR_FEEDBACK, _CAPTION, _GAP = 0.088, 0.34, 0.46, 0.34, 0.2, 0.6
_WIDEST = 8.5


def _edge(centre: complex, size: complex, direction: complex) -> complex:
    return centre + direction / (2 * max(abs(direction.real) / size.real, abs(direction.imag) / size.imag))


@dataclass
class Node:
    name: str
    place: complex
    # Away from the other states of its type, where there is room for its division and its loss.
    outward: complex

    @property
    def width(self) -> float:
        return max(0.46, 0.22 + _LETTER * len(self.name))

    @property
    def size(self) -> complex:
        return complex(self.width, NODE_HEIGHT)

    def edge(self, direction: complex, gap: float = 0.04) -> complex:
        return _edge(self.place, self.size + 2 * complex(gap, gap), direction)


class Box:
    """A cell type, with its states on an ellipse, or a molecule."""

    def __init__(self, states: list[str], caption: str, parents: list[int], margin: float) -> None:
        count = len(states)
        self.caption, self.parents = caption, parents
        self.nodes = {state: Node(label(state, 26), 0, 1j) for state in states}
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
        left = min(node.place.real - node.width / 2 for node in self.nodes.values()) - margin
        right = max(node.place.real + node.width / 2 for node in self.nodes.values()) + margin
        heights = [node.place.imag for node in self.nodes.values()]
        bottom, top = min(heights) - NODE_HEIGHT / 2 - margin, max(heights) + NODE_HEIGHT / 2 + margin
        self.centre, self.size = complex(left + right, bottom + top) / 2, complex(right - left, top - bottom)

    def edge(self, direction: complex) -> complex:
        return _edge(self.centre, self.size, direction)

    def move_to(self, centre: complex) -> None:
        for node in self.nodes.values():
            node.place += centre - self.centre
        self.centre = centre


def boxes_of(result: ValidationResult) -> list[Box]:
    """The cell types, then each molecule after the first box that makes it."""
    sources = {process.id: process.source for process in result.model.processes}
    # Their arrows start from the edge of their own box.
    self_feeling = {
        sources[link.process] for link in result.feedback if sources[link.process] in link.responds_to
    }

    def box(states: list[str], caption: str, parents: list[int]) -> Box:
        room = _FOR_FEEDBACK if self_feeling.intersection(states) else 0
        return Box(states, caption, parents, _MARGIN + room)

    boxes = [box(k.states, "apex cell type" if k.apex else "cell type", k.parents) for k in result.cell_types]
    for name in result.model.molecules:
        makers = {process.source for process in result.model.processes if name in process.to}
        boxes.append(
            box([name], "molecule", [i for i, own in enumerate(boxes) if makers & own.nodes.keys()][:1])
        )
    return boxes


def arrange(boxes: list[Box]) -> None:
    """Puts the boxes in tiers about the origin."""
    depths: list[int] = []
    tiers: dict[int, list[Box]] = defaultdict(list)
    for box in boxes:
        depths.append(1 + max((depths[parent] for parent in box.parents), default=0))
        tiers[depths[-1]].append(box)
    is_wide = sum(max(box.size.real for box in tier) + _GAP for tier in tiers.values()) <= _WIDEST
    onward, across = (1 + 0j, -1j) if is_wide else (-1j, 1 + 0j)

    def extent(box: Box, direction: complex) -> float:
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
