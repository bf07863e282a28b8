"""The states in the boxes of their cell types, the processes between them, their feedback, and the key."""

from collections.abc import Callable, Collection
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.errors import ComputationFailed
from schemas.lineage import ValidationResult
from schemas.model import Process
from service.views.lineage import feedback, labels, marks
from service.views.lineage.feedback import LOOKS, MOST_LINKS, Link
from service.views.lineage.layout import Box, arrange, boxes_of
from service.views.lineage.marks import Mark, Points, xy
from service.views.lineage.processes import draw_spokes, draw_transitions
from service.views.lineage.routing import Room, area
from service.views.style import MUTED, Look, state_looks

_MOST_STATES = 80
_MOST_ARROWS = 600
_NARROWEST, _BORDER, _KEY_ROW = 4.9, 0.15, 0.28

# Each entry of a row draws its symbol from a place, and has a text.
KeyRow = list[tuple[Callable[[complex], object], str]]


def _marks_of(process: Process, molecules: Collection[str]) -> list[Mark]:
    """Feedback points at the first."""
    source = process.source
    # Molecules are no daughters: a cell that makes one does not divide by it.
    daughters = [state for state in process.to if source in molecules or state not in molecules]
    found: list[Mark] = [(source, None)] if source is not None and not daughters else []
    found += [(source, state) for state in daughters if state != source]
    found += [(source, source)] if source in daughters and len(daughters) > 1 else []
    return found + [(source, state) for state in process.to if state not in daughters]


def draw_lineage(result: ValidationResult, figure: Figure) -> None:
    molecules = set(result.model.molecules)
    by_process = {p.id: _marks_of(p, molecules) for p in result.model.processes if p.rate != 0}
    wanted = dict.fromkeys(mark for own in by_process.values() for mark in own)
    arrows = sum(None not in mark and mark[0] != mark[1] for mark in wanted)
    if len(result.model.species) > _MOST_STATES or arrows > _MOST_ARROWS:
        raise ComputationFailed(
            f"A lineage is drawn with up to {_MOST_STATES} states and {_MOST_ARROWS} arrows."
        )
    boxes = boxes_of(result)
    arrange(boxes)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    room = Room([], _draw_boxes(axes, boxes, state_looks(result.model.species)))
    drawn = draw_transitions(axes, room, boxes, wanted, molecules)
    drawn |= draw_spokes(axes, room, boxes, wanted)
    room.wished += [area(places[0], size) for places, size in map(labels.caption_places, boxes)]
    key = [_process_key(axes, has_molecules=bool(molecules))]
    links = feedback.links_of(result, boxes, {name: own[0] for name, own in by_process.items() if own})
    arrows_of_feedback = []
    if (count := feedback.count_lines(links)) > MOST_LINKS:
        key.append([(lambda _: None, f"{count:,} feedback links are too many to draw: see the table.")])
    elif links:
        arrows_of_feedback = feedback.draw_feedback(axes, links, boxes, drawn, room)
        key += _feedback_key(axes, links)
    for box in boxes:
        labels.draw_caption(axes, room, box)
    for text, path in arrows_of_feedback:
        others = [own.path for own in arrows_of_feedback if own.path is not path]
        labels.draw_label(axes, room, text, path, others)
    room.solids += [area(box.centre, box.size) for box in boxes]
    _frame(figure, axes, room.taken, key)


def _draw_boxes(axes: Axes, boxes: list[Box], looks: dict[str, Look]) -> list[Points]:
    """Gives what the states cover."""
    covered = []
    for box in boxes:
        marks.rounded(axes, box.centre, box.size, 0.14, color=MUTED, alpha=0.09, linewidth=0, zorder=0)
        for state, node in box.nodes.items():
            colour = looks[state]["color"]
            marks.rounded(axes, node.place, node.size, 0.12, fc="white", ec=colour, lw=1.6, zorder=3)
            axes.text(*xy(node.place), node.name, ha="center", va="center_baseline", zorder=4)
            covered.append(area(node.place, node.size - (0.04 + 0.04j)))
    return covered


def _process_key(axes: Axes, *, has_molecules: bool) -> KeyRow:
    row: KeyRow = [
        (lambda at: marks.arrow(axes, at, at + 0.32), "gives rise to"),
        (lambda at: marks.loop(axes, at + 0.2 - 0.1j, 1j), "self-renews"),
        (lambda at: marks.loss(axes, at - 0.06, 1), "is lost"),
        (lambda at: marks.influx(axes, at + 0.32, -1), "influx"),
        (lambda at: marks.arrow(axes, at, at + 0.32, **marks.SECRETION), "makes"),
    ]
    return row if has_molecules else row[:-1]


def _feedback_key(axes: Axes, links: Collection[Link]) -> list[KeyRow]:
    def sample(link: Link, at: complex) -> None:
        feedback.draw_arrow(axes, marks.curve(at, at + 0.32, 0, 8), link.effect)

    shown = {link.effect: link for link in links}
    effects: KeyRow = [
        (partial(sample, shown[effect]), f"{look.sign} {look.meaning}")
        for effect, look in LOOKS.items()
        if effect in shown
    ]
    whole: KeyRow = [
        (lambda at: feedback.draw_density(axes, at + 0.22, MUTED), "the density of all in the box")
    ]
    joined: KeyRow = [(lambda at: feedback.draw_junction(axes, at + 0.22), "each state that is joined to it")]
    entries = effects + (whole if any(isinstance(felt, Box) for link in links for felt in link.felt) else [])
    entries += joined if any(len(link.felt) > 1 for link in links) else []
    return [entries[start : start + 2] for start in range(0, len(entries), 2)]


def _frame(figure: Figure, axes: Axes, taken: Points, key: list[KeyRow]) -> None:
    """Sizes the figure to what was drawn, with the key beneath."""
    widths = [[0.7 + labels.size_of(text, labels.CAPTION_POINTS).real for _, text in row] for row in key]
    middle, bottom, top = (taken.real.min() + taken.real.max()) / 2, taken.imag.min(), taken.imag.max()
    widest = max(map(sum, widths))
    for row, own in zip(key, widths, strict=True):
        bottom -= _KEY_ROW
        at = complex(middle - widest / 2 + 0.1, bottom)
        for (draw, text), width in zip(row, own, strict=True):
            draw(at)
            axes.text(*xy(at + 0.42), text, fontsize=labels.CAPTION_POINTS, color=MUTED, va="center_baseline")
            at += width
    width = max(taken.real.max() - taken.real.min() + 2 * _BORDER, widest + _BORDER, _NARROWEST)
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom - _BORDER, top + _BORDER))
    figure.set_size_inches(width, top - bottom + 2 * _BORDER)
