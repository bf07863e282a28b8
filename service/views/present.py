"""Gives a result in the format and the view that were asked for."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic_core import to_json

from cellfate._words import Digest
from schemas.faults import InvalidInput, unknown_name
from service.views.movie import Movie, write_movie
from service.views.style import Figure
from service.views.table import Rows, Table, write_csv

# The formats that have no views, and why.
WHOLE = {"json": "JSON holds the whole result", "digest": "a result has one digest"}
_END_ROWS = 5
_Lister = TypeVar("_Lister", bound=Callable[[Any], Rows])
_Filmer = TypeVar("_Filmer", bound=Callable[[Any], Movie])
_Drawer = TypeVar("_Drawer", bound=Callable[[Any, Any], None])


@dataclass(frozen=True)
class Views:
    """The tables and plots of a kind of result, by the names that `view` takes. The first is the default."""

    tables: dict[str, Callable[[Any], Table]] = field(default_factory=dict, init=False)
    # Each draws a result into a Matplotlib figure.
    plots: dict[str, Callable[[Any, Any], None]] = field(default_factory=dict, init=False)
    # The plots that move as a PNG or a GIF. In other formats they are some of their frames.
    movies: dict[str, Callable[[Any], Movie]] = field(default_factory=dict, init=False)
    # For a person to read, if not the ends of the first table that has rows.
    digest: Callable[[Any], Iterable[Digest]] | None = None

    def add_table(self, name: str, columns: str | Callable[[Any], str]) -> Callable[[_Lister], _Lister]:
        """Decorates a function from a result to rows. The columns may depend on the result too."""

        def add(rows: _Lister) -> _Lister:
            def table(result: Any) -> Table:
                return Table(columns if isinstance(columns, str) else columns(result), rows(result))

            self.tables[name] = table
            return rows

        return add

    def add_plot(self, name: str) -> Callable[[_Drawer], _Drawer]:
        def add(draw: _Drawer) -> _Drawer:
            self.plots[name] = draw
            return draw

        return add

    def add_movie(self, name: str) -> Callable[[_Filmer], _Filmer]:
        def add(film: _Filmer) -> _Filmer:
            self.movies[name], self.plots[name] = film, lambda result, figure: film(result).stills(figure)
            return film

        return add

    def without(self, view: str) -> "Views":
        rest = Views(digest=self.digest)
        rest.tables.update({name: table for name, table in self.tables.items() if name != view})
        rest.plots.update({name: plot for name, plot in self.plots.items() if name != view})
        rest.movies.update({name: movie for name, movie in self.movies.items() if name != view})
        return rest

    def names(self, format: str) -> list[str]:
        if format == "gif":
            return list(self.movies)
        return [] if format in WHOLE else list(self.tables if format == "csv" else self.plots)

    def check(self, format: str, view: str | None) -> None:
        """Raises `InvalidInput` unless the result can be shown in this way."""
        names = self.names(format)
        if format in WHOLE and view:
            raise InvalidInput.at("", f"A `view` needs the format csv, svg, png or pdf: {WHOLE[format]}.")
        if format not in WHOLE and not names:
            raise InvalidInput.at("", f"This result has no {format.upper()} form.")
        if view and view not in names:
            what = {"csv": "table", "gif": "movie"}.get(format, "plot")
            raise InvalidInput.at("", unknown_name(what, view, names))

    def table(self, result: BaseModel, view: str | None) -> Table:
        self.check("csv", view)
        return self.tables[view or next(iter(self.tables))](result)

    def present(
        self, result: BaseModel, format: str, view: str | None = None, dpi: float | None = None
    ) -> bytes:
        """The result as json, digest, csv, svg, png, pdf or gif."""
        self.check(format, view)
        if format == "json":
            return result.model_dump_json().encode()
        if format == "digest":
            return to_json({"tables": [own._asdict() for own in self.digests(result)]}, inf_nan_mode="null")
        if format == "csv":
            return write_csv(self.table(result, view))
        if format == "gif" or (format == "png" and view in self.movies):
            return write_movie(self.movies[view or next(iter(self.movies))](result), format, dpi)
        # Matplotlib takes half a second to load.
        from service.views.canvas import render

        return render(self.drawing(result, view), format, dpi)

    def drawing(self, result: BaseModel, view: str | None) -> Callable[[Figure], None]:
        self.check("png", view)
        return partial(self.plots[view or next(iter(self.plots))], result)

    def figure(self, result: BaseModel, view: str | None = None) -> Figure:
        from service.views.canvas import drawn

        with drawn(self.drawing(result, view)) as figure:
            return figure

    def digests(self, result: BaseModel) -> list[Digest]:
        if self.digest:
            return list(self.digest(result))
        ends = (_ends(table(result)) for table in self.tables.values())
        return list(islice((digest for digest in ends if digest.rows), 1))


def _ends(table: Table) -> Digest:
    columns, rows = [name.replace("_", " ") for name in table.columns.split()], iter(table.rows)
    first, last = list(islice(rows, _END_ROWS)), list(deque(rows, _END_ROWS + 2))
    gap = ["..."] * len(columns)
    return Digest("", columns, first + last if len(last) < _END_ROWS + 2 else [*first, gap, *last[2:]])
