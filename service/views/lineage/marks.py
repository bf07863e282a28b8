"""The shapes that the picture is made of. The mark of a process gives the points that it covers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from numpy.typing import NDArray

from core.budget import checkpoint
from service.views.style import INK, MUTED

Points = NDArray[np.complex128]
# From a state to a state. A division leads back to its own; None is the outside.
Mark = tuple[str | None, str | None]

SECRETION: dict[str, Any] = {"color": MUTED, "linestyle": (0, (3, 2))}
# From a state to the sign at which its loss ends.
SINK = 0.36


def xy(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def rounded(axes: Axes, centre: complex, size: complex, radius: float, **style: Any) -> None:
    shape = f"round,pad=0,rounding_size={radius}"
    axes.add_artist(FancyBboxPatch(xy(centre - size / 2), size.real, size.imag, boxstyle=shape, **style))


def curve(start: Any, end: Any, bend: Any, count: int) -> Points:
    """Points along Matplotlib's `arc3`. Arrays of ends and bends give a row for each."""
    start, end, bend = (np.asarray(part)[..., None] for part in (start, end, bend))
    control, along = (start + end) / 2 - 1j * bend * (end - start), np.linspace(0, 1, count)
    return np.asarray((1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end)


def arrow(axes: Axes, start: complex, end: complex, bend: float = 0, **style: Any) -> Points:
    checkpoint()
    style = {"color": INK, "arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, **style}
    axes.add_artist(FancyArrowPatch(xy(start), xy(end), connectionstyle=f"arc3,rad={bend}", **style))
    return curve(start, end, bend, 6 + int(abs(end - start) / 0.04))


def loop(axes: Axes, foot: complex, direction: complex) -> Points:
    """A division: most of a circle, open towards the state."""
    arc = foot + direction * (0.1 - 0.115 * np.exp(1j * np.linspace(-0.75, -5.55, 25)))
    axes.plot(arc[:-2].real, arc[:-2].imag, color=INK, linewidth=1)
    arrow(axes, arc[-5], arc[-1], mutation_scale=9)
    return np.asarray(arc)


def loss(axes: Axes, foot: complex, direction: complex) -> Points:
    axes.text(*xy(foot + SINK * direction), "∅", color=MUTED, ha="center", va="center", fontsize=9)
    return arrow(axes, foot, foot + (SINK - 0.1) * direction, color=MUTED)


def influx(axes: Axes, foot: complex, direction: complex) -> Points:
    axes.plot(*xy(foot + 0.28 * direction), "o", color=MUTED, markersize=4)
    return arrow(axes, foot + 0.28 * direction, foot, color=MUTED)
