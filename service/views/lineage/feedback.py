"""Feedback: an arrow from what is felt to the mark of the process that feels it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from schemas.lineage import Effect, ValidationResult
from service.views.lineage.labels import LABEL_POINTS, label_place, size_of
from service.views.lineage.layout import Box
from service.views.lineage.marks import Mark, Points, xy
from service.views.lineage.routing import Room, area
from service.views.style import FEEDBACK, INK, MUTED, UNDETERMINED, label

MOST_LINKS = 30
_DISC = 0.14 + 0.14j

# A state or molecule, or the box of a cell type whose total density is felt.
Felt = str | Box


class Look(NamedTuple):
    sign: str
    meaning: str
    colour: str
    # Its outline, for an arrow that ends at 0 and points towards 1.
    head: list[complex]
    is_filled: bool = True


LOOKS: dict[Effect, Look] = {
    "raises": Look("+", "raises the rate", FEEDBACK, [0, -0.11 + 0.05j, -0.11 - 0.05j], is_filled=False),
    "lowers": Look("−", "lowers the rate", FEEDBACK, [0.075j, -0.012 + 0.075j, -0.012 - 0.075j, -0.075j]),
    "both": Look(
        "±", "raises or lowers it, by density", FEEDBACK, [0, -0.065 + 0.05j, -0.13, -0.065 - 0.05j]
    ),
    "undetermined": Look(
        "?", "undetermined", UNDETERMINED, [0.04j, -0.08 + 0.04j, -0.08 - 0.04j, -0.04j], is_filled=False
    ),
}


class Link(NamedTuple):
    # Several that act alike on several marks are joined at a junction, from which the arrows start.
    felt: tuple[Felt, ...]
    mark: Mark
    effect: Effect


class Arrow(NamedTuple):
    """One that has been drawn, and waits for its label."""

    text: str
    path: Points


def links_of(
    result: ValidationResult, boxes: list[Box], mark_of: Mapping[str | None, Mark]
) -> dict[Link, list[str]]:
    """With the ids of their processes: those that share a mark and an effect share an arrow."""
    links: dict[Link, list[str]] = defaultdict(list)
    box_of = {state: box for box in boxes for state in box.nodes}
    for entry in result.feedback:
        if entry.process not in mark_of:
            continue
        mark, states = mark_of[entry.process], set(entry.responds_to)
        felt: dict[Felt, None] = {}
        for state in entry.responds_to:
            box = box_of[state]
            # From a lone state to its own mark there would be no room for an arrow.
            is_whole = states >= box.nodes.keys() if len(box.nodes) > 1 else state == (mark[0] or mark[1])
            felt[box if is_whole else state] = None
        links[Link(tuple(felt), mark, entry.effect)].append(entry.process)
    uses = Counter(link.felt for link in links)
    for link in [link for link in links if len(link.felt) > 1 and uses[link.felt] == 1]:
        processes = links.pop(link)
        for source in link.felt:
            links[link._replace(felt=(source,))] += processes
    return links


def count_lines(links: Collection[Link]) -> int:
    return len(links) + sum(len(felt) for felt in {link.felt for link in links} if len(felt) > 1)


def draw_arrow(axes: Axes, path: Points, effect: Effect) -> Points:
    """Gives the points of its head."""
    look = LOOKS[effect]
    head = path[-1] + np.array(look.head) * np.exp(1j * np.angle(path[-1] - path[-2]))
    shaft = np.append(path[np.abs(path - path[-1]) > 0.05], head.mean())
    axes.plot(shaft.real, shaft.imag, color=look.colour, linewidth=1.1, solid_capstyle="butt")
    inside = look.colour if look.is_filled else "white"
    axes.fill(head.real, head.imag, fc=inside, ec=look.colour, linewidth=1.1, zorder=2.5)
    return np.append(head, area(head.mean(), 0.06 + 0.06j))


def draw_density(axes: Axes, place: complex, colour: str) -> None:
    axes.plot(*xy(place), "o", markersize=11.5, color=colour, markerfacecolor="white", zorder=3)
    axes.text(*xy(place + 0.008j), "ρ", fontsize=8, ha="center", va="center", zorder=4)


def draw_junction(axes: Axes, place: complex) -> None:
    axes.plot(*xy(place), "o", markersize=9, color=INK, zorder=3)


def draw_feedback(
    axes: Axes, links: dict[Link, list[str]], boxes: list[Box], marks: dict[Mark, Points], room: Room
) -> list[Arrow]:
    nodes = {state: node for box in boxes for state, node in box.nodes.items()}

    around = np.exp(2j * np.pi * np.arange(24) / 24)

    def outline(felt: Felt) -> Points:
        return np.array(
            [felt.edge(way) if isinstance(felt, Box) else nodes[felt].edge(way, 0) for way in around]
        )

    def join(felt: tuple[Felt, ...]) -> Points:
        place = room.clearing(complex(np.mean([outline(source).mean() for source in felt])))
        for source in felt:
            path = room.route(outline(source), np.asarray(place + 0.01 * around, np.complex128))
            path = np.append(path, place)
            axes.plot(path.real, path.imag, color=MUTED, linewidth=1.1, linestyle=":")
            if isinstance(source, Box):
                draw_density(axes, path[0], MUTED)
                room.solids.append(area(path[0], _DISC))
        draw_junction(axes, place)
        room.lines.append(area(place, _DISC))
        return np.asarray(place + 0.06 * around)

    starts = {
        felt: outline(felt[0]) if len(felt) == 1 else join(felt)
        for felt in dict.fromkeys(link.felt for link in links)
    }
    arrows = list[Arrow]()
    # The short ones first, as they have the fewest ways to go.
    for link in sorted(links, key=lambda link: np.abs(starts[link.felt] - marks[link.mark].mean()).min()):
        path, look = room.route(starts[link.felt], marks[link.mark]), LOOKS[link.effect]
        room.solids.append(draw_arrow(axes, path, link.effect))
        if len(link.felt) == 1 and isinstance(link.felt[0], Box):
            draw_density(axes, path[0], look.colour)
            room.solids.append(area(path[0], _DISC))
        text = f"{look.sign} {label(', '.join(links[link]), 20)}"
        size, others = size_of(text, LABEL_POINTS), [own.path for own in arrows]
        room.wished.append(area(label_place(room, path, size, others)[0], size))
        arrows.append(Arrow(text, path))
    return arrows
