"""Draws a plot into SVG or PNG, without pyplot."""

import io
import threading
import warnings
from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure

from core.budget import checkpoint
from core.errors import ComputationFailed
from service.views.style import GRID, INK, MUTED

# Set once, whatever the user's own matplotlibrc says.
matplotlib.rcdefaults()
matplotlib.rcParams.update(
    {
        # A name such as $x$ stays as it is, and in SVG it stays text that can be searched and edited.
        "text.parse_math": False,
        "svg.fonttype": "none",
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
        "axes.titlelocation": "left",
        "axes.xmargin": 0,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "grid.color": GRID,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "lines.linewidth": 1.9,
        "legend.frameon": False,
        "legend.fontsize": 9,
    }
)
warnings.filterwarnings("ignore", "Glyph .* missing from")
_MOST_PIXELS_ACROSS = 6000
# Figures share their fonts, which are not safe for threads.
_drawing = threading.Lock()


def render(draw: Callable[[Figure], None], format: str) -> bytes:
    with _drawing:
        checkpoint()
        figure, stream = Figure(figsize=(7, 4), layout="constrained"), io.BytesIO()
        try:
            draw(figure)
            checkpoint()
            dots_per_inch = min(160, _MOST_PIXELS_ACROSS / figure.get_size_inches().max())
            figure.savefig(
                stream, format=format, dpi=dots_per_inch, metadata={"Date": None} if format == "svg" else None
            )
        except OverflowError:
            raise ComputationFailed("The result has numbers too large to draw.") from None
    return stream.getvalue()
