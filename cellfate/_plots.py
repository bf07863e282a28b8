"""A plot of a result."""

import io
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal, SupportsFloat

from cellfate._errors import refusal
from cellfate._progress import notebook

PLOT_FORMATS = ("svg", "png", "pdf")
# Its text is then about as large as a notebook's.
_SCREEN_SCALE = 0.6
# Below it, the smallest letters have no pixel.
_LEAST_DPI = 10


class Plot:
    """A plot. A notebook shows it by itself; elsewhere, use `savefig` or `show`.

    It is a finished picture. A result's `figure` gives one that can be changed.
    """

    def __init__(self, draw: Callable[..., bytes]) -> None:
        self._draw, self._png = draw, draw("png")
        self._is_shown = False

    @property
    def png(self) -> bytes:
        """The content of a PNG file."""
        return self._png

    @cached_property
    def svg(self) -> str:
        """The content of an SVG file, in which text stays text."""
        return self._draw("svg").decode()

    def savefig(
        self,
        file: str | os.PathLike[str] | IO[bytes],
        *,
        format: Literal["png", "svg", "pdf", "gif"] | None = None,
        dpi: SupportsFloat | None = None,
    ) -> None:
        """Write it as PNG, SVG or PDF: by default as the file's name ends, or else as PNG.

        A movie plays as a PNG or a GIF. In the other formats it is some of its frames.

        `dpi` is the dots per inch of a PNG, and of a map within the others. By default it is 160.
        """
        is_path = isinstance(file, str | os.PathLike)
        ending = (format or (Path(str(file)).suffix[1:] if is_path else "") or "png").lower()
        if ending not in (*PLOT_FORMATS, "gif"):
            raise refusal(
                f"A plot is written as png, svg or pdf, not as {ending}. `figure()` has more formats."
            )
        content = self.png if (ending, dpi) == ("png", None) else self._draw(ending, dpi=checked_dpi(dpi))
        if isinstance(file, str | os.PathLike):
            Path(file).expanduser().write_bytes(content)
        else:
            file.write(content)

    def show(self) -> None:
        """Show it now: in a notebook, or else in a window of Matplotlib's."""
        if shell := notebook():
            shell.display_pub.publish(*shell.display_formatter.format(self))
            return
        from matplotlib import animation, pyplot
        from PIL import Image, ImageSequence

        figure = pyplot.figure(figsize=(self._pixels(0) / 160, self._pixels(1) / 160), dpi=160)
        axes = figure.add_axes((0, 0, 1, 1), frame_on=False, xticks=[], yticks=[])
        frames = ImageSequence.all_frames(Image.open(io.BytesIO(self.png)))
        shown: Any = axes.imshow(frames[0].convert("RGBA"))

        def turn_to(frame: Image.Image) -> list[Any]:
            shown.set_data(frame.convert("RGBA"))
            return [shown]

        if len(frames) > 1:
            # It plays only while something holds it.
            vars(figure)["movie"] = animation.FuncAnimation(
                figure, turn_to, frames, interval=frames[0].info["duration"]
            )
        pyplot.show()

    def __repr__(self) -> str:
        return f"<Plot of {self._pixels(0)} x {self._pixels(1)} pixels: savefig(path) or show()>"

    def _repr_png_(self) -> bytes:
        self._is_shown = True
        return self.png

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"image/png": self._repr_png_()}, {"image/png": {"width": self._width}}

    @property
    def _width(self) -> int:
        return round(self._pixels(0) * _SCREEN_SCALE)

    def _pixels(self, axis: int) -> int:
        """From the PNG's header."""
        return int.from_bytes(self.png[16 + 4 * axis : 20 + 4 * axis])


def checked_dpi(dpi: SupportsFloat | None) -> float | None:
    if dpi is None:
        return None
    if not (isinstance(dpi, SupportsFloat) and _LEAST_DPI <= float(dpi) < math.inf):
        raise refusal(f"`dpi` is a number of dots per inch, from {_LEAST_DPI} up, such as 300.", at="/dpi")
    return float(dpi)


def show_after_the_cell(picture: Any) -> None:
    """As Matplotlib does, so that a plot or a figure need not be a cell's last line."""

    def show() -> None:
        with suppress(ValueError):
            shell.events.unregister("post_execute", show)
        if not picture._is_shown:
            picture.show()

    if shell := notebook():
        shell.events.register("post_execute", show)
