"""The tables and plots of a result. They are made on this machine, from the result itself."""

from __future__ import annotations

import json
import math
import os
import pickle
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsFloat, cast

from cellfate import _display
from cellfate._calls import CHILD, call, given
from cellfate._errors import Error, refusal
from cellfate._plots import PLOT_FORMATS, Plot, checked_dpi, show_after_the_cell
from cellfate._records import Record
from cellfate._transport import Request
from cellfate._words import Digest, Note, counted, listed

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


_MOST_TABLES = 6


class _Told(Record):
    notes: list[str]

    def __repr__(self) -> str:
        return _display.text(type(self).__name__, self._headline(), self._doubts(), self.notes)

    def _words(self) -> str:
        return _display.words(self._headline(), self._doubts(), self.notes)

    def _doubts(self) -> list[str]:
        return [text for text in self["warnings"] if text not in self.notes]

    def _marked_warnings(self) -> list[str]:
        return [*self._doubts(), *map(Note, self.notes)]

    def _headline(self) -> list[str]:
        return [type(self).__name__]


class Shown(_Told):
    def __init__(self, fields: Mapping[str, Any], route: str = "") -> None:
        super().__init__(fields)
        self._route = route

    @property
    def views(self) -> dict[str, list[str]]:
        """The names of its `tables`, for `to_pandas`, and of its `plots`. The first is the default."""
        return dict(json.loads(self._view("names"))) if self._route else {"tables": [], "plots": []}

    def to_pandas(self, view: str | None = None) -> pandas.DataFrame:
        """One of its tables, with a row for each observation. `views` has their names."""
        return _frame(*json.loads(self._view("rows", view)))

    def plot(self, view: str | None = None) -> Plot:
        """One of its plots. `views` has their names."""
        plot = self._plot(view)
        show_after_the_cell(plot)
        return plot

    def figure(self, view: str | None = None) -> Figure:
        """One of its plots as a new Matplotlib figure, to change, add to and save."""
        # It comes from this process's own child, also where the result came from a server.
        figure = pickle.loads(self._view("figure", view))
        figure._allow_math()
        figure._keep_note_within()
        show_after_the_cell(figure)
        return cast("Figure", figure)

    def save(
        self, path: str | os.PathLike[str], view: str | None = None, *, dpi: SupportsFloat | None = None
    ) -> None:
        """Write it as .json, a table as .csv, a plot as .png, .svg or .pdf, or a movie as .gif."""
        file = Path(path).expanduser()
        if (format := file.suffix[1:].lower()) not in ("json", "csv", *PLOT_FORMATS, "gif"):
            raise refusal(
                "End the file's name with one of .json, .csv, .png, .svg and .pdf, or for a movie .gif."
            )
        is_whole = format == "json" and not view
        file.write_bytes(self._json() if is_whole else self._view(format, view, checked_dpi(dpi)))

    def _repr_html_(self) -> str:
        parts = [self._words()]
        # The words stand alone if nothing else can be made.
        with suppress(Error):
            views, digests = self.views, json.loads(self._view("digest"))["tables"] if self._route else []
            parts += (_display.table(Digest(**digest)) for digest in digests[:_MOST_TABLES])
            offered = {"Tables for to_pandas(view)": views["tables"], "Plots for plot(view)": views["plots"]}
            hint = " ".join(f"{words}: {', '.join(names)}." for words, names in offered.items() if names)
            parts += [self._image(views["plots"]), f"<p><small>{hint}</small></p>"]
        return _display.whole(parts)

    def _image(self, views: list[str]) -> str:
        """The first plot that has something to draw."""
        for view in views:
            with suppress(Error):
                plot = self._plot(view)
                source = f"data:image/png;base64,{b64encode(plot.png).decode()}"
                return (
                    f'<img src="{source}" width="{plot._width}" style="max-width: 100%" alt="Plot: {view}">'
                )
        return ""

    def _plot(self, view: str | None) -> Plot:
        return Plot(partial(self._view, view=view))

    def _json(self) -> bytes:
        return json.dumps(self, default=lambda record: record._fields).encode()

    def _view(self, format: str, view: str | None = None, dpi: float | None = None) -> bytes:
        if not self._route:
            raise refusal("This result has no table or plot.")
        query = given(format=format, view=view, dpi=dpi)
        return call(CHILD, Request("POST", f"/v1/views/{self._route}", self._json(), query))


class ShownData(_Told):
    def to_pandas(self) -> pandas.DataFrame:
        """The rows that were read, with their data set's `name` where the file has several."""
        return _frame(*self._rows())

    def _repr_html_(self) -> str:
        columns, *rows = self._rows()
        return _display.whole([self._words(), _display.table(Digest("", columns, rows))])

    def _headline(self) -> list[str]:
        parts = []
        for data in self["data"]:
            if data.kind == "clones":
                size = counted(sum(row.clones for row in data.counts), "clone")
            elif data.kind == "divisions":
                size = f"the divisions of {counted(sum(row.cells for row in data.counts), 'cell')}"
            elif data.kind == "intensities":
                size = f"the intensities of {counted(len(data.values), 'cell')}"
            else:
                size = f"a {data.kind.replace('_', ' ')} of {counted(len(data.values), 'value')}"
            parts.append(f"{data.name}: {size}" if data.name else size)
        return [listed(parts)]

    def _rows(self) -> list[list[Any]]:
        """The first has the names of the columns."""
        rows = [
            given(name=data.get("name")) | row
            for data in self.to_dict()["data"]
            for row in data.get("counts") or data.get("values", ())
        ]
        columns = list(dict.fromkeys(name for row in rows for name in row))
        return [columns, *([row.get(name) for name in columns] for row in rows)]


def _frame(columns: list[str], *rows: list[Any]) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("`to_pandas` needs pandas: pip install pandas", name="pandas") from error
    return pandas.DataFrame(
        [[math.nan if cell is None else cell for cell in row] for row in rows], columns=columns
    )
