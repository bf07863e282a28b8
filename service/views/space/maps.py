"""Maps, strips of maps, space-time diagrams and movies."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from core.arrays import Ints
from schemas.space_job import SpaceResult
from service.views import style
from service.views.doses import mark_doses
from service.views.movie import Bytes, Movie
from service.views.space.layers import BLANK, Layer
from service.views.space.shapes import Shape, Sheet, shape_of
from service.views.style import Axes, Figure

# More sites are an image, which keeps a vector file small.
_MOST_POLYGONS = 2600
_PIXELS_PER_INCH = 260
_MOST_FRAMES, _MOST_STILLS, _MOST_PANELS, _MOST_WOUNDS = 101, 6, 6, 20
_MOST_DIAGRAM_SITES, _MOST_DIAGRAM_TIMES = 2000, 1200
# In inches.
_MAP, _SMALL_MAP, _MOVIE = 5.6, 2.7, 4.2


def _require_maps(result: SpaceResult) -> None:
    style.require(result.maps.times, "This result has no maps. Ask for some with `frames`.")


def evenly(count: int, most: int) -> list[int]:
    """Up to `most` of so many, with the first and the last."""
    return [round(own) for own in np.linspace(0, count - 1, min(count, most))]


def _painted(frame: Bytes, pixels: Ints) -> Bytes:
    return np.append(frame, np.uint8(BLANK))[pixels]


def _inches(shape: Shape, longest: float) -> tuple[float, float]:
    return longest / max(shape.aspect, 1), longest * min(shape.aspect, 1)


def _frame_axes(axes: Axes, shape: Shape, *, has_scale: bool = False) -> None:
    left, right, bottom, top = shape.extent
    axes.set(xlim=(left, right), ylim=(bottom, top), box_aspect=shape.aspect)
    if not (has_scale and isinstance(shape, Sheet)):
        axes.set_axis_off()
        return
    axes.set(xlabel="column", ylabel="row", frame_on=False)
    axes.grid(visible=False)
    axes.tick_params(length=0, labelsize=8.5)
    axes.locator_params(integer=True, min_n_ticks=1, nbins="auto")


def _paint(axes: Axes, shape: Shape, layer: Layer, frame: int, longest: float) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import ListedColormap, NoNorm

    sites = layer.frame(frame)
    if sites.size <= _MOST_POLYGONS:
        points = 72 * longest * shape.pitch / (shape.extent[1] - shape.extent[0]) / max(shape.aspect, 1)
        # Without any edge, a viewer would show seams.
        polygons = PolyCollection(
            list(shape.outlines()),
            edgecolors="white" if points > 5 else "face",
            linewidths=min(points / 22, 1.5),
        )
        polygons.set(array=sites.ravel(), cmap=ListedColormap(layer.palette / 255), norm=NoNorm())
        axes.add_collection(polygons)
    else:
        width, height = (math.ceil(_PIXELS_PER_INCH * own) for own in _inches(shape, longest))
        image = layer.palette[_painted(sites, shape.pixels(width, height))]
        axes.imshow(image, extent=shape.extent, aspect="auto", interpolation="hanning")


def _outline_regions(figure: Figure, axes: Axes, result: SpaceResult, time: float) -> None:
    """Of the interventions so far on a sheet, with their images across the joined edges."""
    options: Any = result.provenance.options
    steps = [
        step for step in options["interventions"] if step.get("region") and step.get("time", math.inf) <= time
    ]
    width, height = options["space"]["sites"]
    corners = np.array([(2, 0), (1, 2), (-1, 2), (-2, 0), (-1, -2), (1, -2), (2, 0)]) / 2
    for step in steps[:_MOST_WOUNDS]:
        (column, row), radius = step["region"]["centre"], math.floor(step["region"]["radius"]) + 0.5
        if 2 * radius > min(width, height):
            continue
        for turn in (-1, 0, 1):
            x = (column + row % 2 / 2 + turn * height / 2) % width
            for centre in ((x + own * width, row + turn * height) for own in (-1, 0, 1)):
                xs, ys = (centre + radius * corners).T
                axes.plot(xs, ys, color=style.INK, gapcolor="white", linewidth=1.2, linestyle=(0, (3, 2)))
        style.footnote(figure, "Dashes mark where an intervention acted.")


def _describe(figure: Figure, result: SpaceResult, layer: Layer) -> None:
    sentences = [
        result.runs > 1 and f"The first of {result.runs:,} runs.",
        layer.is_of_clones and not result.packed and "Each site has the colour of its largest clone.",
        result.shape == "mixed"
        and "All sites are neighbours" + (", and are sorted by clone." if layer.is_of_clones else "."),
        result.maps.step > 1
        and f"One {'row and column' if result.shape == 'sheet' else 'site'} in {result.maps.step} is shown.",
    ]
    for sentence in sentences:
        if sentence:
            style.footnote(figure, sentence)


def _grid(figure: Figure, shape: Shape, count: int, key_inches: float) -> tuple[list[Axes], float]:
    """Axes for so many maps, and the longest side of each in inches."""
    columns = 1 if shape.aspect < 0.3 else min(count, 2 if count == 4 else 3)
    rows, longest = math.ceil(count / columns), _MAP if columns == 1 else _SMALL_MAP
    width, height = _inches(shape, longest)
    figure.set_size_inches(
        max(columns * (width + 0.1) + key_inches, 4.5), max(rows * (height + 0.4) + 0.55, 2.5)
    )
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)], longest


def _diagram(axes: Axes, result: SpaceResult, layer: Layer) -> None:
    """Each map of a row of sites stands at its time, and reaches halfway to the next."""
    frames = evenly(len(result.maps.times), _MOST_DIAGRAM_TIMES)
    times, sites = np.array(result.maps.times)[frames], np.array([layer.frame(own)[0] for own in frames]).T
    moments = np.linspace(times[0], times[-1], 2 * _MOST_DIAGRAM_TIMES)
    nearest = np.searchsorted(times[:-1] + np.diff(times) / 2, moments)
    image = layer.palette[sites[evenly(len(sites), _MOST_DIAGRAM_SITES)][:, nearest]]
    extent = (times[0], times[-1], -0.5, result.sites - 0.5)
    axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    axes.set(xlabel=style.time_label(result), ylabel="sites" if result.shape == "mixed" else "site")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    axes.grid(visible=False)
    axes.set_title(layer.title)
    mark_doses(axes, result)


def draw_maps(figure: Figure, result: SpaceResult, layers_of: Callable[[slice], list[Layer]]) -> None:
    """A sheet at its last time, or a row of sites through all times. `layers_of` takes the frames in need."""
    _require_maps(result)
    times, shape = result.maps.times, shape_of(result)
    is_diagram = result.shape != "sheet" and len(times) > 1
    layers = layers_of(slice(None if is_diagram else -1, None))
    if len(layers) > _MOST_PANELS:
        style.footnote(figure, f"The first {_MOST_PANELS} of {len(layers)} are shown.")
    layers = layers[:_MOST_PANELS]
    if is_diagram:
        figure.set_size_inches(7, max(4.2, 2.2 * len(layers)))
        for place, layer in enumerate(layers):
            _diagram(axes := figure.add_subplot(len(layers), 1, place + 1), result, layer)
            layer.add_key(figure, [axes])
    else:
        panels, longest = _grid(
            figure, shape, len(layers), 0.5 if layers[0].is_of_clones else 0.9 * min(len(layers), 3) + 0.4
        )
        for axes, layer in zip(panels, layers, strict=True):
            _paint(axes, shape, layer, -1, longest)
            if isinstance(shape, Sheet):
                _outline_regions(figure, axes, result, times[-1])
            _frame_axes(axes, shape, has_scale=len(layers) == 1)
            axes.set_title(", ".join(filter(None, [layer.title, style.moment(result, times[-1])])))
            layer.add_key(figure, [axes])
    _describe(figure, result, layers[0])


def _draw_stills(figure: Figure, result: SpaceResult, layer: Layer) -> None:
    shape, frames = shape_of(result), evenly(len(result.maps.times), _MOST_STILLS)
    panels, longest = _grid(figure, shape, len(frames), 0.1 if layer.is_of_clones else 1)
    for axes, frame in zip(panels, frames, strict=True):
        _paint(axes, shape, layer, frame, longest)
        _frame_axes(axes, shape)
        axes.set_title(style.moment(result, result.maps.times[frame]))
    layer.add_key(figure, panels)
    _describe(figure, result, layer)


def movie_of(result: SpaceResult, layer_of: Callable[[SpaceResult], Layer]) -> Movie:
    _require_maps(result)
    layer = layer_of(result)
    shape, shown = shape_of(result), evenly(len(result.maps.times), _MOST_FRAMES)

    def backdrop(figure: Figure) -> Axes:
        width, height = _inches(shape, _MOVIE if shape.aspect > 0.6 else _MAP)
        axes = figure.add_subplot()
        _frame_axes(axes, shape)
        axes.set_title(" ")
        layer.add_key(figure, [axes])
        _describe(figure, result, layer)
        height += 0.35 + 0.3 * len(figure.legends) + (0.2 if figure.get_supxlabel() else 0)
        figure.set_size_inches(max(width, _MOVIE) + (0.1 if layer.is_of_clones else 0.9), max(height, 2))
        return axes

    def frames(width: int, height: int) -> Iterator[Bytes]:
        pixels = shape.pixels(width, height)
        return (_painted(layer.frame(frame), pixels) for frame in shown)

    captions = [style.moment(result, result.maps.times[own]) for own in shown]
    return Movie(
        backdrop, layer.palette, frames, captions, lambda figure: _draw_stills(figure, result, layer)
    )
