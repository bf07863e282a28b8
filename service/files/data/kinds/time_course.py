"""Values of a model's quantities over time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from schemas.faults import quoted
from schemas.warnings import Note
from service.files.data.cells.numbers import is_number
from service.files.data.cells.parsing import LONGEST_NAME
from service.files.data.cells.refusals import Refusal
from service.files.data.cells.times import Time
from service.files.data.cells.words import bare_words, folded
from service.files.data.tables.kind import Kind, Observations, by_row
from service.files.data.tables.series import Series


def _read(series: Series) -> dict[str, Sequence[Any]]:
    cells = series.cells
    if "quantity" in series.columns:
        quantities = series.read("quantity", partial(cells.name, what="a quantity"))
    else:
        first, *below = series.table.said("measure", series.column) or ["value"]
        words = [first, *(text for text in below if bare_words(text) not in ("mean", "average", "value"))]
        quantities = [" ".join(words)[:LONGEST_NAME]] * len(series.rows)
    return {
        "quantity": quantities,
        "value": series.read("value", partial(cells.number, what="a number")),
        "sd": series.read_optional("sd", partial(_sd, series)),
    }


def _sd(series: Series, row: int, column: int) -> float | None:
    cells, name = series.cells, series.table.measure(column)
    if folded(name).startswith("noise") and not is_number(cells.sheet.cell(row, column)):
        cells.note(Note(f"{quoted(name)} names a parameter, so the noise will be estimated."))
        return None
    if (sd := cells.number(row, column, "a standard deviation")) <= 0:
        raise Refusal(cells.sheet, row, column, "An sd must be above 0. Leave it empty to have it estimated.")
    return sd


def _rows(parts: Sequence[Observations], times: Mapping[Time, float]) -> Iterator[dict[str, Any]]:
    for part, place in by_row(parts):
        fields = {name: own[place] for name, own in part.fields.items() if own[place] is not None}
        yield {"time": times[part.times[place]], **fields}


KIND = Kind(
    name="time_course",
    field="values",
    roles=("value", "quantity", "sd"),
    needs=("value",),
    read=_read,
    rows=_rows,
    describe=lambda roles: "a time course",
)
