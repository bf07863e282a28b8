"""Writes a movie as an animated GIF or PNG.

Matplotlib draws only the backdrop. The frames are numbers in one palette, which is far quicker than drawing
each, and keeps every colour exact.
"""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.budget import checkpoint
from schemas.faults import InvalidInput
from service.views.style import INK, Axes, Figure

Bytes = NDArray[np.uint8]

# A palette's other colours are the shades of its text.
MOST_COLOURS = 232
_SHADES = 256 - MOST_COLOURS
_DOTS_PER_INCH, _MOST_DOTS_PER_INCH = 160, 400
_CAPTION_POINTS, _TITLE_INCHES = 11, 0.2
# In milliseconds: the whole movie, the least and most for a frame, and the rest on the last one.
_LENGTH, _SHORTEST, _LONGEST, _REST = 6000, 70, 700, 1500


class Movie(NamedTuple):
    # Draws all that stands still, and gives the axes that the frames fill, with room for a title.
    backdrop: Callable[[Figure], Axes]
    # Rows of red, green and blue.
    palette: Bytes
    # For a width and a height in pixels: each frame, as rows of the palette.
    frames: Callable[[int, int], Iterable[Bytes]]
    captions: Sequence[str]
    # Draws what stands for it on paper.
    stills: Callable[[Figure], None]


def _nearest(pixels: Bytes, palette: Bytes) -> Bytes:
    """For each pixel of red, green, blue and alpha, the row of the palette that is most like it."""
    colours, places = np.unique(pixels.view(np.uint32), return_inverse=True)
    differences = colours.view(np.uint8).reshape(-1, 1, 4)[..., :3].astype(np.int32) - palette
    nearest: Bytes = (differences**2).sum(axis=2).argmin(axis=1).astype(np.uint8)
    return nearest[places.reshape(pixels.shape[:2])]


def write_movie(movie: Movie, format: str, dpi: float | None = None) -> bytes:
    from matplotlib import colors, font_manager
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image, ImageDraw, ImageFont

    from service.views.canvas import drawn

    if (dpi := dpi or _DOTS_PER_INCH) > _MOST_DOTS_PER_INCH:
        raise InvalidInput.at("/dpi", f"A movie is written with a `dpi` of up to {_MOST_DOTS_PER_INCH}.")
    shades = np.linspace((1, 1, 1), colors.to_rgb(INK), _SHADES)
    palette = np.concatenate([movie.palette, np.round(255 * shades).astype(np.uint8)])
    white, screens = len(movie.palette), list[Axes]()
    with drawn(lambda figure: screens.append(movie.backdrop(figure))) as figure:
        figure.set_dpi(dpi)
        canvas: Any = FigureCanvasAgg(figure)
        canvas.draw()
        backdrop = _nearest(np.array(canvas.buffer_rgba()), palette)
        left, bottom, width, height = map(round, screens[0].get_window_extent().bounds)
        font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), _CAPTION_POINTS * dpi / 72)
    top, gap, images = len(backdrop) - bottom - height, max(round(dpi / 50), 1), []
    band = min(round(_TITLE_INCHES * dpi), top)
    for number, (frame, caption) in enumerate(zip(movie.frames(width, height), movie.captions, strict=True)):
        checkpoint()
        pixels, heading = backdrop.copy(), Image.new("L", (width, band))
        pixels[top : top + height, left : left + width] = frame
        pen = ImageDraw.Draw(heading)
        pen.text((0, band - 3 * gap), caption, fill=255, font=font, anchor="ls")
        played = width * (number + 1) // len(movie.captions)
        pen.rectangle((0, band - 2 * gap, played, band - gap - 1), fill=110)
        shade = np.asarray(heading, np.uint16) * (_SHADES - 1) // 255
        pixels[top - band : top, left : left + width] = white + shade
        images.append(Image.fromarray(pixels))
        images[-1].putpalette(palette.tobytes())
    # A GIF counts in hundredths of a second.
    each = int(np.clip(_LENGTH / len(images), _SHORTEST, _LONGEST)) // 10 * 10
    durations, stream = [*[each] * (len(images) - 1), _REST], io.BytesIO()
    options: dict[str, Any] = {"optimize": False} if format == "gif" else {"compress_level": 3}
    images[0].save(
        stream, format, save_all=True, append_images=images[1:], duration=durations, loop=0, **options
    )
    return stream.getvalue()
