"""Results and models as text and as HTML."""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from html import escape
from itertools import islice
from textwrap import shorten
from typing import TYPE_CHECKING

from cellfate import _findings, results
from cellfate._errors import Error
from cellfate._findings import Cell, Table, counted, listed
from cellfate._records import Record
from cellfate._shown import Shown, ShownData

if TYPE_CHECKING:
    from cellfate._model import Model

_MOST_ROWS = 20
_MOST_TABLES = 6
_MOST_LETTERS = 500
_LEFT = 'style="text-align: left"'


def printable(text: str) -> str:
    """The control characters in a user's text must not reach a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, bool):
        return {True: "yes", False: "no", None: "-"}[cell]
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def as_text(result: Record) -> str:
    first, *others = _findings.headline(result)
    warnings = result["warnings"]
    lines = [f"{type(result).__name__}. {first}", *others[:5], *(f"Warning: {text}" for text in warnings[:3])]
    lines += [f"And {len(warnings) - 3} more in `warnings`."] * (len(warnings) > 3)
    return "\n".join(shorten(printable(line), _MOST_LETTERS, placeholder=" ...") for line in lines)


def model_as_text(model: Model) -> str:
    name = f" {model.name!r}" if model.name else ""
    parts = [f"states {listed(model.states)}", counted(len(model.processes), "process", "es")]
    parts += [listed(f"{name} = {cell_text(value)}" for name, value in model.parameters.items())] * bool(
        model.parameters
    )
    parts += [counted(len(model.interventions), "intervention")] * bool(model.interventions)
    return printable(f"<Model{name}: {'; '.join(parts)}>")


def as_html(result: Shown) -> str:
    parts = [_words(_findings.headline(result), result["warnings"])]
    # The words stand alone if nothing else can be made.
    with suppress(Error):
        views = result.views
        parts += map(_table, list(_tables(result, views["tables"]))[:_MOST_TABLES])
        parts.append(_image(result, views["plots"]))
        offered = {"Tables for to_pandas(view)": views["tables"], "Plots for plot(view)": views["plots"]}
        hint = " ".join(f"{words}: {', '.join(names)}." for words, names in offered.items() if names)
        parts.append(f"<p><small>{hint}</small></p>")
    return _whole(parts)


def data_as_html(data: ShownData) -> str:
    columns, *rows = data._rows()
    return _whole([_words(_findings.headline(data), data["warnings"]), _table(Table("", columns, rows))])


def model_as_html(model: Model) -> str:
    words = [model.name or "Model", model.description or ""]
    words += [listed(f"{name} = {cell_text(value)}" for name, value in model.parameters.items())]
    words += [listed(f"{name} = {formula}" for name, formula in model.definitions.items())]
    if model.interventions:
        words.append(f"Its simulations have {counted(len(model.interventions), 'intervention')}.")
    rows = [
        (one.id, one.from_ or "outside", " + ".join(one.to) or "nothing", one.rate, one.stages)
        for one in model.processes
    ]
    width = 5 if any(one.stages > 1 for one in model.processes) else 4
    table = Table("", ("process", "from", "to", "rate", "stages")[:width], [row[:width] for row in rows])
    parts = [_words(words, ()), _table(table)]
    with suppress(Error):
        parts.append(_image(model.validate(), ["lineage"]))
    return _whole(parts)


def _tables(result: Shown, views: list[str]) -> Iterator[Table]:
    match result:
        case results.ConditionsResult():
            yield from _findings.outcomes_tables(result)
            feedback = list(_findings.feedback_tables(result))
            yield from feedback or _findings.conditions_tables(result)
        case results.SteadyStatesResult():
            yield _findings.steady_states_table(result)._replace(title="")
        case results.FitResult():
            yield _findings.estimates_table(result)
        case _:
            glimpses = (json.loads(result._view("glimpse", view)) for view in views)
            yield from islice((Table("", columns, rows) for columns, *rows in glimpses if rows), 1)


def _whole(parts: Iterable[str]) -> str:
    # The classes keep a notebook from reading a user's dollar signs as TeX.
    return f'<div class="cellfate tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _words(lines: list[str], warnings: Iterable[str]) -> str:
    first, *others = (escape(line) for line in lines if line)
    notes = "".join(f"<li>{escape(text)}</li>" for text in warnings)
    return f"<p>{'<br>'.join([f'<b>{first}</b>', *others])}</p>" + f"<p>Warnings:</p><ul>{notes}</ul>" * bool(
        notes
    )


def _table(table: Table) -> str:
    def row(tag: str, cells: Iterable[Cell]) -> str:
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(cell_text(cell))}</{tag}>' for cell in cells)}</tr>"

    rows = [row("td", cells) for cells in table.rows[:_MOST_ROWS]]
    rows += [row("td", ["..."] * len(table.columns))] * (len(table.rows) > _MOST_ROWS)
    title = f"<p>{escape(table.title)}</p>" * bool(table.title)
    return (
        f"{title}<table><thead>{row('th', table.columns)}</thead><tbody>{''.join(rows)}</tbody></table>"
        * bool(rows)
    )


def _image(result: Shown, views: list[str]) -> str:
    """The first plot that has something to draw."""
    for view in views:
        with suppress(Error):
            plot = result._plot(view)
            source = f"data:image/png;base64,{b64encode(plot.png).decode()}"
            return f'<img src="{source}" width="{plot._width}" style="max-width: 100%" alt="Plot: {view}">'
    return ""
