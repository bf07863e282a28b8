"""The colours of a map's sites: by clone, or by density. They stay the same through time."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from schemas.space_job import Map, SpaceResult
from service.views import style
from service.views.movie import MOST_COLOURS, Bytes
from service.views.style import Axes, Figure

# The first colour of every palette, which is white: an empty site, and what lies between sites.
BLANK = 0
_COLOURS = MOST_COLOURS - 1
# The last colour of a palette of clones, for cells that have none.
_UNFOUNDED, _GREY = MOST_COLOURS - 1, np.full((1, 3), 0.4)
_MUTANT_COLOURS = 64
# Ranges of lightness, chroma and hue in degrees, in the colour space Oklch.
_ANY = (0.52, 0.86), (0.09, 0.16), (250, 610)
_RESIDENT = (0.62, 0.88), (0.025, 0.075), (175, 275)
_MUTANT = (0.47, 0.82), (0.15, 0.21), (-24, 52)
# Björn Ottosson's matrices, from Oklab to the cube roots of the cones' responses, and on to linear sRGB.
_TO_CONES = [[1, 0.39633778, 0.21580376], [1, -0.10556135, -0.06385417], [1, -0.08948418, -1.29148555]]
_TO_RGB = [
    [4.07674166, -3.30771159, 0.23096993],
    [-1.268438, 2.6097574, -0.3413194],
    [-0.00419609, -0.70341861, 1.7076147],
]
# The darkest end of the colour map would hide the shapes of the sites.
_DENSEST, _OCCUPIED = 0.9, 0.72
# Of the sites with cells. On a scale that reached the few fuller ones, the rest would all look empty.
_SCALE_QUANTILE = 0.99


class Layer(NamedTuple):
    title: str
    palette: Bytes
    # For the number of a frame: by row and column, the rows of the palette.
    frame: Callable[[int], Bytes]
    # Adds its legend or its colour bar beside these axes.
    add_key: Callable[[Figure, Sequence[Axes]], None]
    is_of_clones: bool = False


def _spread(count: int, *ranges: tuple[float, float]) -> Floats:
    """Colours that fill the ranges evenly, each far from those just before it. The first is in the middle."""
    steps = np.arange(count)[:, None] * [2**0.5 - 1, 3**0.5 - 1, (3 - 5**0.5) / 2]
    lows, highs = np.transpose(ranges)
    lightness, chroma, hue = (lows + (highs - lows) * ((steps + np.array([0.4, 0.5, 0.3])) % 1)).T
    lab = [lightness, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))]
    linear = np.clip(_TO_RGB @ (np.array(_TO_CONES) @ lab) ** 3, 0, 1).T
    return np.asarray(np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055))


def _palette(*colours: Floats) -> Bytes:
    return np.round(255 * np.concatenate([np.ones((1, 3)), *colours])).astype(np.uint8)


def _places(numbers: Ints, count: int, colours: int) -> Ints:
    """Few clones each get their own colour. Many are shuffled, or the first map would be striped."""
    if count <= colours:
        return numbers
    mixed = numbers * 0x45D9F3B % 2**32
    return (mixed ^ mixed >> 16) * 0x45D9F3B % 2**32 * colours >> 32


def clone_layer(result: SpaceResult) -> Layer:
    founders, mutants = result.clones.founders, result.mutant_clones.founders if result.mutant_clones else 0
    first_resident = 1 + (_MUTANT_COLOURS if mutants else 0)
    residents = _UNFOUNDED - first_resident
    palette = _palette(
        _spread(first_resident - 1, *_MUTANT), _spread(residents, *_RESIDENT if mutants else _ANY), _GREY
    )

    def unfounded(number: int) -> Bools:
        """The sites whose cells all came from an influx or an intervention."""
        cells = [own[number] for name, own in result.maps.cells.items() if name not in result.molecules]
        return np.asarray((np.array(result.maps.clones[number]) < 0) & (np.sum(cells, axis=0) > 0))

    def frame(number: int) -> Bytes:
        clones = np.array(result.maps.clones[number])
        clones[unfounded(number)] = -2
        if result.shape == "mixed":
            clones.sort()
        rows = first_resident + _places(clones - mutants, founders - mutants, residents)
        if mutants:
            rows = np.where(clones < mutants, 1 + _places(clones, mutants, _MUTANT_COLOURS), rows)
        return np.select([clones == -1, clones < 0], [BLANK, _UNFOUNDED], rows).astype(np.uint8)

    def add_key(figure: Figure, _: Sequence[Axes]) -> None:
        from matplotlib.legend_handler import HandlerTuple
        from matplotlib.patches import Patch

        def swatches(first: int, count: int) -> Any:
            return tuple(Patch(color=tuple(own / 255)) for own in palette[first : first + min(count, 4)])

        key = {"resident clones" if mutants else "clones": swatches(first_resident, founders - mutants)}
        key["mutant clones" if mutants > 1 else "mutant clone"] = swatches(1, mutants)
        if not result.packed and any(unfounded(number).any() for number in range(len(result.maps.times))):
            key["cells of no clone"] = swatches(_UNFOUNDED, 1)
        if not result.packed or any((cells or 0) < result.sites for cells in result.total.mean):
            key["empty"] = (Patch(facecolor="white", edgecolor=style.MUTED, linewidth=0.6),)
        if len(key := {name: marks for name, marks in key.items() if marks}) > 1:
            side_by_side = {tuple: HandlerTuple(ndivide=None, pad=0)}
            figure.legend(
                key.values(),
                key,
                loc="outside upper right",
                ncols=4,
                handler_map=side_by_side,
                columnspacing=1.2,
            )

    return Layer("", palette, frame, add_key, is_of_clones=True)


def _density_layer(result: SpaceResult, title: str, counts: Ints) -> Layer:
    from matplotlib import cm, colormaps, colors

    shades = colormaps[style.DENSITY_MAP](
        [0.0, _OCCUPIED] if result.packed else np.linspace(0, _DENSEST, _COLOURS)
    )[:, :3]
    most = int(np.quantile(counts[counts > 0], _SCALE_QUANTILE, method="higher")) if counts.any() else 1

    def frame(number: int) -> Bytes:
        rows: Bytes = (1 + np.round(np.minimum(counts[number], most) * ((len(shades) - 1) / most))).astype(
            np.uint8
        )
        return rows

    def add_key(figure: Figure, beside: Sequence[Axes]) -> None:
        ends = (-0.5, 1.5) if result.packed else (0, most / (result.volume or 1))
        scale = cm.ScalarMappable(colors.Normalize(*ends), colors.ListedColormap(shades))
        label = "cells in a site" if result.packed else style.density_label(result)
        ticks = [0, 1] if result.packed else None
        extend = "max" if counts.max() > most else "neither"
        bar = figure.colorbar(
            scale, ax=list(beside), label=label, ticks=ticks, extend=extend, shrink=0.7, aspect=25, pad=0.03
        )
        bar.ax.spines["outline"].set_visible(False)

    return Layer(title, _palette(shades), frame, add_key)


def total_layer(result: SpaceResult, frames: slice = slice(None)) -> Layer:
    """Of all cells, on the scale that these frames need."""
    if result.packed:
        return _density_layer(result, "", (np.array(result.maps.clones[frames]) >= 0).astype(np.int64))
    cells = [own[frames] for name, own in result.maps.cells.items() if name not in result.molecules]
    return _density_layer(result, "", np.sum(cells, axis=0))


def density_layers(result: SpaceResult, frames: slice) -> list[Layer]:
    """Of each state, and of the mutant cells."""
    if result.packed:
        return [total_layer(result, frames)]
    maps: list[tuple[str, Map]] = list(result.maps.cells.items())
    if result.maps.mutants:
        maps.append(("mutant cells", result.maps.mutants))
    return [_density_layer(result, style.label(name), np.array(own[frames])) for name, own in maps]
