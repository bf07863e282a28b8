"""Puts texts where they touch nothing. They come last, when all arrows are known."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes

from core.budget import checkpoint
from service.views.lineage.layout import Box
from service.views.lineage.marks import Points, curve, xy
from service.views.lineage.routing import Nearness, Room, area, sides
from service.views.style import FEEDBACK, MUTED, text_width

LABEL_POINTS, CAPTION_POINTS = 8, 8.5
_GAP, _CHOICES = 0.045, 90
# From square to its arrow, in radians: beside a short one, that way may be blocked.
_TURNS = np.array([0, 0.9, -0.9])
# How much further from its arrow a label may stand. From `_LED` on, a thin line leads to it.
_OFFSETS, _LED = np.array([0, 0.04, 0.09, 0.2, 0.3, 0.45, 0.6, 0.8, 1.1, 1.5, 2, 3, 5, 8, 13]), 0.15


def size_of(text: str, points: float) -> complex:
    return complex(text_width(text, points), 1.1 * points / 72)


def _free(room: Room, centres: Points, size: complex) -> Iterator[int]:
    """The indices of those at which a text would touch nothing. The first is seldom far down the list."""
    taken, halves = room.taken, size / 2 + _GAP * (1 + 1j)
    for start in range(0, len(centres), 50):
        gaps = centres[start : start + 50, None] - taken
        is_hit = (np.abs(gaps.real) < halves.real) & (np.abs(gaps.imag) < halves.imag)
        yield from (start + np.flatnonzero(~is_hit.any(axis=1))).tolist()


def label_place(
    room: Room, path: Points, size: complex, others: Sequence[Points]
) -> tuple[complex, Points | None]:
    """The centre of a label beside an arrow, near its head if it can be; and any line that leads to it."""
    checkpoint()
    spots, normals = sides(path, 0, 12 + len(path) // 4)
    spots, normals = np.tile(spots, len(_TURNS)), np.outer(np.exp(1j * _TURNS), normals).ravel()
    turns = np.tile(np.repeat(np.abs(_TURNS), len(spots) // len(_TURNS)), len(_OFFSETS))
    reach = _GAP + 0.02 + (np.abs(normals.real) * size.real + np.abs(normals.imag) * size.imag) / 2
    centres = (spots + (reach + _OFFSETS[:, None]) * normals).ravel()
    spots, offsets = np.tile(spots, len(_OFFSETS)), np.repeat(_OFFSETS, len(spots))
    costs = (
        np.minimum(0.5 * np.abs(spots - path[-1]), 1.2) + 3 * offsets + 0.4 * turns + 0.5 * (offsets > _LED)
    )
    order = np.argsort(costs)
    free = order[list(islice(_free(room, centres[order], size), _CHOICES)) or [-1]]
    spots, centres, costs, is_led = spots[free], centres[free], costs[free], offsets[free] > _LED
    spans = centres - spots
    inside = np.maximum(np.abs(spans.real) / (size.real + _GAP), np.abs(spans.imag) / (size.imag + _GAP))
    leaders = curve(spots, centres - spans / (2 * inside), 0, 24)
    if is_led.any():
        costs[is_led] += 20 * Nearness(room.solids, 0.08)(leaders[is_led]).max(axis=1)
    # Nearer to its own arrow than to any other, so that it is clear whose it is.
    covered = centres[~is_led, None] + area(0, size)
    costs[~is_led] += 2.5 * Nearness(list(others), 0.18)(covered).max(axis=1)
    best = costs.argmin()
    return complex(centres[best]), leaders[best] if is_led[best] else None


def draw_label(axes: Axes, room: Room, text: str, path: Points, others: Sequence[Points]) -> None:
    centre, leader = label_place(room, path, size := size_of(text, LABEL_POINTS), others)
    axes.text(*xy(centre), text, fontsize=LABEL_POINTS, color=FEEDBACK, ha="center", va="center", zorder=5)
    room.solids.append(area(centre, size))
    if leader is not None:
        axes.plot(leader.real, leader.imag, color=MUTED, linewidth=0.5)
        room.lines.append(leader)


def caption_places(box: Box) -> tuple[Points, complex]:
    """The centres that its caption could have, the best first, and its size."""
    size = size_of(box.caption, CAPTION_POINTS)
    slack, rise = (box.size.real - size.real) / 2, (box.size.imag + size.imag) / 2 + 0.02
    shifts = np.arange(-slack - size.real, slack + size.real, 0.04)
    across = np.append(0.08 - slack, shifts)[:, None]
    up = np.array([rise, rise - size.imag - 0.08, size.imag + 0.08 - rise, -rise])
    costs = 0.3 * np.abs(across - across[0]) + 2 * np.maximum(np.abs(across) - slack, 0) + [0, 0.3, 0.5, 0.9]
    return (box.centre + across + 1j * up).ravel()[np.argsort(costs, axis=None, kind="stable")], size


def draw_caption(axes: Axes, room: Room, box: Box) -> None:
    """It is left out where arrows leave no room near its box."""
    centres, size = caption_places(box)
    for centre in centres[list(islice(_free(room, centres, size), 1))]:
        axes.text(*xy(centre), box.caption, fontsize=CAPTION_POINTS, color=MUTED, ha="center", va="center")
        room.solids.append(area(centre, size))
