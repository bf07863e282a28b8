"""Draws a plot into a file, or into a figure for the user to go on with, without pyplot."""

import io
import logging
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.ticker import AutoLocator, ScalarFormatter

from cellfate._figure import Figure, Numbers, Spaced
from core.budget import checkpoint
from core.errors import ComputationFailed
from schemas.faults import InvalidInput
from service.views.style import GRID, INK, MUTED, Axes, wrap_footnote, wrap_labels

# Set once, whatever the user's own matplotlibrc says.
matplotlib.rcdefaults()
matplotlib.rcParams.update(
    {
        # A name such as $x$ stays as it is.
        "text.parse_math": False,
        "svg.hashsalt": "cellfate",
        "font.size": 10,
        "font.sans-serif": ["DejaVu Sans", "Verdana"],
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 11,
        "axes.xmargin": 0,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "figure.constrained_layout.w_pad": 0.07,
        "figure.constrained_layout.h_pad": 0.06,
        "grid.color": GRID,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "lines.linewidth": 1.9,
        "legend.frameon": False,
        "legend.fontsize": 9,
    }
)
warnings.filterwarnings("ignore", "Glyph .* missing from")
# It tells of every table of each font that goes into a PDF.
logging.getLogger("fontTools").setLevel(logging.ERROR)
_DOTS_PER_INCH, _MOST_PIXELS_ACROSS, _MOST_PIXELS = 160, 6000, 250e6
# At this size a text is as wide as in a vector file, since pixels no longer round its letters.
_UNHINTED_DOTS_PER_INCH = 1440
# So that the same result gives the same file.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Figures share their fonts, which are not safe for threads.
_drawing = threading.Lock()

Draw = Callable[[Figure], None]


def _tidy_ticks(figure: Figure) -> None:
    """Of the axes that a plot left to Matplotlib."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if type(axis.get_major_formatter()) is ScalarFormatter:
                axis.set_major_formatter(Numbers())
        if type(plain := axes.xaxis.get_major_locator()) is AutoLocator:
            vars(spaced := Spaced()).update(vars(plain))
            axes.xaxis.set_major_locator(spaced)
            # A common factor stands beneath the numbers, where a long label would reach it.
            if not 1e-3 <= max(map(abs, axes.get_xlim())) < 1e6:
                axes.xaxis.labelpad += 11


@contextmanager
def drawn(draw: Draw) -> Iterator[Figure]:
    with _drawing:
        checkpoint()
        figure = Figure(figsize=(7, 4), layout="constrained")
        try:
            draw(figure)
            wrap_labels(figure)
            wrap_footnote(figure)
            _tidy_ticks(figure)
            checkpoint()
            yield figure
        except OverflowError:
            raise ComputationFailed("The result has numbers too large to draw.") from None


@lru_cache(maxsize=4)
def _measurer(dpi: float) -> RendererAgg:
    return RendererAgg(1, 1, dpi)  # type: ignore[no-untyped-call]


class Measuring(FigureCanvasBase):
    """All figures share its renderer, since Matplotlib keeps the sizes of texts with that."""

    def get_renderer(self) -> RendererAgg:
        return _measurer(self.figure.dpi)


def _fix_layout(figure: Figure, dpi: float) -> None:
    """Or `savefig` would draw the figure twice, the first time only to lay it out."""
    if engine := figure.get_layout_engine():
        Measuring(figure)
        figure.set_dpi(dpi)
        # As Matplotlib does, which then draws it where it stands.
        with suppress(ValueError):
            engine.execute(figure)
        figure.set_layout_engine(None)


def render(draw: Draw, format: str, dpi: float | None = None) -> bytes:
    stream = io.BytesIO()
    with drawn(draw) as figure:
        inches = figure.get_size_inches()
        dpi = dpi or min(_DOTS_PER_INCH, _MOST_PIXELS_ACROSS / inches.max())
        if dpi > (most := (_MOST_PIXELS / inches.prod()) ** 0.5):
            raise InvalidInput.at("/dpi", f"This plot is written with a `dpi` of up to {int(most)}.")
        _fix_layout(figure, dpi if format == "png" else _UNHINTED_DOTS_PER_INCH)
        figure.savefig(stream, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if str(getattr(obj, "__module__", "")).partition(".")[0] in ("core", "schemas", "service"):
            raise TypeError(f"A figure holds {obj!r}, which a user's process must not import.")
        return NotImplemented


def _let_go(axes: Axes) -> None:
    """Readies them for the user's settings and changes."""
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        # Later ticks copy the look of the first, which must be made under our settings.
        axis.get_minor_ticks(1)
        axis.set_tick_params(labelsize=axis.get_major_ticks(1)[0].label1.get_fontsize())
        (low, high), (least, most) = getattr(axes, f"get_{name}lim")(), axis.get_data_interval()
        # A limit that is fixed at 0 would ruin the log scale that a user may choose. So 0 counts as data.
        if axes.lines and low == 0 <= least and most <= high:
            axis.set_data_interval(0, most)
            getattr(axes.lines[0].sticky_edges, name).append(0)
            getattr(axes, f"set_autoscale{name}_on")(True)


def pickled(draw: Draw) -> bytes:
    """Only for the process that started this one: a pickle is code."""
    stream = io.BytesIO()
    with drawn(draw) as figure:
        for axes in figure.axes:
            _let_go(axes)
        _Pickler(stream).dump(figure)
    return stream.getvalue()
