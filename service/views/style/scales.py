"""Numbers that can be drawn, and the scales of axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from core.arrays import Floats

# For the annotations of all plots, which must not load Matplotlib.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any

Values = Sequence[float | None] | Floats

# Matplotlib overflows as it pads an axis beyond this.
LARGEST = 1e300


def numbers(values: Values) -> Floats:
    """What cannot be drawn becomes NaN, which leaves a gap."""
    array = np.array(values, dtype=np.float64)
    return np.where(np.abs(array) < LARGEST, array, np.nan)


def logarithmic(axes: Axes, direction: str = "y") -> None:
    """A band or an error bar that reaches 0 runs off the axis. Masking would cut corners off it."""
    from cellfate._figure import LogLabels

    axis = axes.xaxis if direction == "x" else axes.yaxis
    (axes.set_xscale if direction == "x" else axes.set_yscale)("log", nonpositive="clip")
    axis.set_major_formatter(LogLabels())
    axis.set_minor_formatter(LogLabels(is_minor=True))


def logarithmic_from_zero(axes: Axes, least: float, most: float) -> None:
    """Linear up to about `least`, with room enough there for the label of 0."""
    from cellfate._figure import LogLabels

    least = 10 ** np.floor(np.log10(least))
    axes.set_yscale("symlog", linthresh=least, linscale=max(1, np.log10(most / least) / 8))
    axes.set_ylim(-0.3 * least, most)
    axes.yaxis.set_major_formatter(LogLabels())
