"""The intensity of a label in single cells."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from schemas.data import IN_THE_BACKGROUND
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Refusal
from service.files.data.cells.times import Time
from service.files.data.tables.kind import Kind, Observations
from service.files.data.tables.series import Series


def _intensity(cells: Cells, row: int, column: int) -> float:
    if (value := cells.number(row, column, "an intensity")) <= 0:
        raise cells.refusal(
            row, column, f"is an intensity of 0 or less, which has no logarithm. {IN_THE_BACKGROUND}"
        )
    return value


def _read(series: Series) -> dict[str, Sequence[Any]]:
    if "animal" in series.columns:
        column = series.columns["animal"]
        for row in sorted(set(series.rows) - set(series.parser.filled(series.rows, column)))[:1]:
            raise Refusal(series.table.sheet, row, column, "It is empty, but an intensity needs its animal.")
    return {"intensity": series.read("intensity", partial(_intensity, series.cells))}


def _rows(parts: Sequence[Observations], times: Mapping[Time, float]) -> Iterator[dict[str, Any]]:
    for part in parts:
        for time, intensity, animal in zip(part.times, part.fields["intensity"], part.animals, strict=True):
            yield {"time": times[time], "intensity": intensity, "animal": animal}


KIND = Kind(
    name="intensities",
    field="values",
    roles=("intensity",),
    needs=("intensity", "animal"),
    read=_read,
    rows=_rows,
    describe=lambda roles: "intensities of single cells",
    joins_times=True,
    headers={"intensity": r"(?:\w+ ){0,3}(?:intensity|intensities|fluorescence)"},
)
