"""Tables and plots of a result that a client holds, wherever it was computed."""

from collections import deque
from itertools import islice

from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from schemas.faults import InvalidInput, unknown_name
from service.views.catalogue import views_of
from service.views.present import check_view, present, view_names
from service.views.table import Row, Table

_END_ROWS = 5
_FORMATS = ("json", "csv", "svg", "png")


def show(kind: type[BaseModel], content: bytes | str, format: str, view: str | None = None) -> bytes:
    """Beside the formats of the API: the `names` of the views, the `rows` of a table, and a `glimpse` of it.

    Rows keep what CSV loses: the types of cells, and text that a spreadsheet would compute.
    """
    if format == "names":
        return to_json({"tables": view_names(kind, "csv"), "plots": view_names(kind, "png")})
    if format not in (*_FORMATS, "rows", "glimpse"):
        raise InvalidInput.at("", unknown_name("format", format, _FORMATS))
    try:
        result = kind.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        place = "/".join(map(str, fault["loc"]))
        raise InvalidInput.at(
            "", f"The result was changed, or is of another version of cellfate. At {place}: {fault['msg']}."
        ) from None
    if format in _FORMATS:
        return present(result, format, view)
    check_view(kind, "csv", view)
    table = views_of(kind).tables[view or view_names(kind, "csv")[0]](result)
    rows = table.rows if format == "rows" else _ends(table)
    return to_json([table.columns.split(), *rows], inf_nan_mode="null")


def _ends(table: Table) -> list[Row]:
    rows = iter(table.rows)
    first, last = list(islice(rows, _END_ROWS)), list(deque(rows, _END_ROWS + 2))
    gap = ["..."] * len(table.columns.split())
    return first + last if len(last) < _END_ROWS + 2 else [*first, gap, *last[2:]]
