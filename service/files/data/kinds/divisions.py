"""Labelled cells: counted by their divisions, or listed one by one."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from schemas.labels import MOST_DIVISIONS
from service.files.data.cells.parsing import Cells
from service.files.data.cells.times import Time
from service.files.data.cells.words import Sizes, sizes_in
from service.files.data.tables.kind import Kind, Observations
from service.files.data.tables.series import Series


def _divisions(cells: Cells, row: int, column: int) -> Sizes:
    found = sizes_in(cells.sheet.cell(row, column)) or Sizes(
        cells.whole(row, column, "a number of divisions")
    )
    if found.up_to is not None:
        raise cells.refusal(row, column, "is a range. Only the last class may have several, as in 6+.")
    if found.size > MOST_DIVISIONS:
        raise cells.refusal(row, column, "is too large for a number of divisions.")
    return found


def _read(series: Series) -> dict[str, Sequence[Any]]:
    cells, counts = series.cells, [1] * len(series.rows)
    if "cells" in series.columns:
        counts = series.read("cells", partial(cells.whole, what="a number of cells"))
    divisions, opens = (
        series.read("divisions", partial(_divisions, cells)),
        series.read_optional("or_more", cells.truth),
    )
    return {
        "divisions": [
            (own.size, own.or_more or bool(more)) for own, more in zip(divisions, opens, strict=True)
        ],
        "cells": counts,
    }


def _rows(parts: Sequence[Observations], times: Mapping[Time, float]) -> Iterator[dict[str, Any]]:
    """Cells of one time, animal and number of divisions are added up."""
    totals = Counter[tuple[float, str | None, tuple[int, bool]]]()
    for part in parts:
        for time, animal, divisions, cells in zip(
            part.times, part.animals, *part.fields.values(), strict=True
        ):
            totals[times[time], animal, divisions] += cells
    for (moment, animal, (count, or_more)), cells in (+totals).items():
        row = {
            "time": moment,
            "divisions": count,
            "cells": cells,
            "or_more": or_more or None,
            "animal": animal,
        }
        yield {name: value for name, value in row.items() if value is not None}


KIND = Kind(
    name="divisions",
    field="counts",
    roles=("cells", "divisions", "or_more"),
    needs=("divisions",),
    read=_read,
    rows=_rows,
    describe=lambda roles: (
        "cells by their divisions" if "cells" in roles else "the divisions of single cells"
    ),
    joins_times=True,
    headers={"divisions": r"(?:(?:n|no|nr|number)(?: of)? )?(?:division|generation)s?(?: no| nr| number)?"},
)
