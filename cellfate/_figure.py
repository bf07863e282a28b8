"""What a drawn figure holds beside Matplotlib's own classes.

A figure is drawn in the private process and unpickled in the user's, which imports this module for it. There
it is laid out and saved under the user's settings, so whatever must not depend on those is in these classes.
"""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FixedFormatter, Formatter, ScalarFormatter

from cellfate._progress import notebook
from cellfate._words import with_powers

_EDITABLE_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
# Of a digit, in units of the font's size.
_DIGIT = 0.64


class Figure(matplotlib.figure.Figure):
    """A Matplotlib figure that a notebook shows without pyplot, and whose text stays editable in files."""

    _is_shown = False

    def savefig(self, fname: Any, **options: Any) -> None:
        # `PdfPages` embeds its fonts as it closes, of the type that is set then.
        with matplotlib.rc_context({} if hasattr(fname, "get_pagecount") else _EDITABLE_TEXT):
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """Show it now: in a notebook, or else in a window of Matplotlib's."""
        if shell := notebook():
            shell.display_pub.publish(*shell.display_formatter.format(self))
            return
        from matplotlib import pyplot

        if self.canvas.manager is None:
            itself: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=itself)
        pyplot.show()

    def _repr_mimebundle_(self, **_: object) -> None:
        """IPython asks this first, also where pyplot's own formatters then make the picture."""
        self._is_shown = True

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=1.6 * self.dpi)
        return stream.getvalue(), {"width": round(self.bbox.width)}

    def _keep_note_within(self) -> None:
        """Also if the user makes the figure narrower."""
        for text in self.texts:
            if text.get_text() == self.get_supxlabel():
                text.set_wrap("$" not in text.get_text())

    def _allow_math(self) -> None:
        """In what the user goes on to write. A text that has a dollar sign already stays as it is."""
        axes = (axis for own in self.axes for axis in (own.xaxis, own.yaxis))
        ticks = [tick for axis in axes for tick in (*axis.majorTicks, *axis.minorTicks)]
        for text in (text for holder in (self, *ticks) for text in holder.findobj(Text)):
            if "$" not in text.get_text():
                text.set_parse_math(matplotlib.rcParams["text.parse_math"])


class Names(FixedFormatter):
    """The names of rows. Ticks are made as they are needed, and must never read a name as mathematics."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        axis: Any = self.axis
        for tick in axis.get_major_ticks(len(values)):
            tick.label1.set_parse_math(False)
            tick.label2.set_parse_math(False)
        return super().format_ticks(list(values))


class Numbers(ScalarFormatter):
    """Their common factor is ×10⁷, not 1e7."""

    def get_offset(self) -> str:
        text = super().get_offset()
        return f"×{with_powers(text)}" if re.fullmatch(r"1e[−-]?\d+", text) else text


class Spaced(AutoLocator):
    """Along the foot of a plot. Matplotlib allows for three digits in a number, however many it has."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        ticks = super().__call__()
        if len(ticks) < 3 or not (span := abs(axis.get_view_interval()[1] - axis.get_view_interval()[0])):
            return ticks
        step = ticks[1] - ticks[0]
        room = 72 * axis.axes.bbox.width / axis.figure.dpi * step / span
        letters = max(map(len, axis.get_major_formatter().format_ticks(ticks)))
        needed = (letters + 1) * _DIGIT * axis.majorTicks[0].label1.get_fontsize()
        every = next((own for own in (1, 2, 4) if own * room >= needed), 4)
        return [tick for tick in ticks if round(tick / step) % every == 0]


class LogLabels(Formatter):
    """The numbers of a logarithmic axis as plain text: 0.01, or 10⁻⁶ where the axis reaches far."""

    def __init__(self, *, is_minor: bool = False) -> None:
        self._is_minor = is_minor

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        # An axis that is linear about 0 has its least label where that ends.
        low = max(low, getattr(axis.get_transform(), "linthresh", 0))
        if not 0 < x < math.inf:
            return "" if self._is_minor else f"{x:g}"
        digits, _, power = f"{x:.5e}".partition("e")
        digits = digits.rstrip("0").rstrip(".")
        if self._is_minor and not (high < 5 * low or (digits in ("2", "5") and 0 < high < 150 * low)):
            return ""
        if not 0 < low < 9e-5 and high < 1e5 and x >= 1e-4:
            return f"{x:g}"
        return with_powers(f"{digits}e{power}")
