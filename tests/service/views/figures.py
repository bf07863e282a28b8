"""What every plot is held to. `test_views.py` runs `check_figure` over all views of all questions."""

import io
import pickle
import re
from itertools import combinations

import matplotlib
import numpy as np
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from core.budget import Budget
from schemas.base import Units
from service.views.canvas import Measuring, pickled
from service.views.style import colours
from tests.models import tissue_of

# Neither would parse as mathematics.
UNITS = Units(time="$moon^$", density="cells/$mm^$")
# By the words of an axis, the unit that it ends with. The first that matches holds.
_DIMENSIONS = {
    r"as a multiple|^share |^chance |^autocorrelation": None,
    r"\brate\b|growth|(real|imaginary) part|frequency": f"(per {UNITS.time})",
    r"\btime\b|\blag\b": f"({UNITS.time})",
    r"density|^signal ": f"({UNITS.density})",
    # Counts and ratios. A new quantity goes here only if it has no unit of time or density.
    r"^cells|clone|^mean size|divisions|^state$": None,
    r"\blabel\b|intensity|variance|strength|%|likelihood|residual": None,
    r"^(sites?|row|column)$|\bsites\b": None,
    # The model gives no unit for a definition, or for a parameter, which the tests name by one letter.
    r"^value$|^(standard error of )?[a-z]$": None,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.partition(".")[0] not in ("core", "schemas", "service"), module
        return super().find_class(module, name)


def ask(question, model, **fields):
    """Its result, computed in this thread."""
    request = question.request(model=model, **fields)
    with Budget().entered():
        return (getattr(question, "compute", None) or question.work.run)(tissue_of(model), request)


def with_units(result):
    for own in (result, *getattr(result, "fits", {}).values()):
        own.provenance.units = UNITS
    return result


def handed_over(views, result, view=None):
    """The figure as a user's process gets it."""
    figure = _Unpickler(io.BytesIO(pickled(views.drawing(result, view)))).load()
    with matplotlib.rc_context({"text.parse_math": True}):
        figure._allow_math()
    return figure


def check_units(figure):
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            words = axis.get_label_text().replace("\n", " ")
            if not words:
                siblings = axes.get_shared_x_axes() if axis is axes.xaxis else axes.get_shared_y_axes()
                is_named = type(axis.get_major_formatter()).__name__ == "Names"
                assert is_named or len(siblings.get_siblings(axes)) > 1 or not len(axis.get_ticklocs())
                continue
            units = [unit for pattern, unit in _DIMENSIONS.items() if re.search(pattern, words)]
            assert units, f"Has {words!r} a unit?"
            assert words.endswith(units[0] or ""), words


def _colours_of(artist):
    if isinstance(artist, Line2D):
        return [artist.get_color(), artist.get_markerfacecolor()]
    if isinstance(artist, Patch):
        return [artist.get_facecolor()]
    is_map = isinstance(artist, QuadMesh) or getattr(artist, "get_array", lambda: None)() is not None
    if isinstance(artist, Collection) and not is_map:
        return [*artist.get_facecolor(), *artist.get_edgecolor()]
    return []


def colours_in(figure):
    marks = (own for axes in figure.axes for own in (*axes.lines, *axes.patches, *axes.collections))
    found = (matplotlib.colors.to_rgba(own) for mark in marks for own in _colours_of(mark))
    return {to_hex(own).upper() for own in found if own[3]} - {"#FFFFFF"}


def named_colours():
    named = [own for name, own in vars(colours).items() if name.isupper() and str(own).startswith("#")]
    return [own.upper() for own in (*named, *colours.STATES, *colours.SERIES)]


def check_colours(figure):
    times = {to_hex(own).upper() for own in matplotlib.colormaps[colours.TIME_MAP](np.arange(256))}
    assert colours_in(figure) <= {*named_colours(), *times}


def shown_texts(figure):
    """After a drawing."""
    ticks = {
        label: tick in drawn
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        for drawn in [axis._update_ticks() if axes.axison else []]
        for tick in (*axis.majorTicks, *axis.minorTicks)
        for label in (tick.label1, tick.label2)
    }
    return [
        own for own in figure.findobj(Text) if own.get_text() and own.get_visible() and ticks.get(own, True)
    ]


def check_layout(figure):
    """No text is cut off, or lies on another."""
    with (renderer := Measuring(figure).get_renderer())._draw_disabled():
        figure.draw(renderer)
    boxes = [(own.get_text(), Text.get_window_extent(own).padded(-1)) for own in shown_texts(figure)]
    for text, box in boxes:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), text
    for (text, box), (other, its) in combinations(boxes, 2):
        assert not box.overlaps(its), (text, other)


def check_figure(figure, *, with_layout=True):
    check_units(figure)
    check_colours(figure)
    if with_layout:
        check_layout(figure)
