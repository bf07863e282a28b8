"""Tables and plots of a result that a client holds, wherever it was computed."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from cellfate._plots import PLOT_FORMATS
from schemas.faults import InvalidInput, unknown_name
from service.catalogue import Question

_FORMATS = ("json", "digest", "csv", *PLOT_FORMATS, "gif")


def show(
    question: Question[Any, Any],
    content: bytes | str,
    format: str,
    view: str | None = None,
    dpi: float | None = None,
) -> bytes:
    """Beside the formats of the API: the `names` of the views, the `rows` of a table, and a pickled `figure`.

    Rows keep what CSV loses: the types of cells, and text that a spreadsheet would compute.
    """
    views = question.views
    if format == "names":
        return to_json({"tables": views.names("csv"), "plots": views.names("png")})
    if format not in (*_FORMATS, "rows", "figure"):
        raise InvalidInput.at("", unknown_name("format", format, _FORMATS))
    try:
        result = question.result.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        place = "/".join(map(str, fault["loc"]))
        raise InvalidInput.at(
            "", f"The result was changed, or is of another version of cellfate. At {place}: {fault['msg']}."
        ) from None
    if format in _FORMATS:
        return views.present(result, format, view, dpi)
    if format == "figure":
        from service.views.canvas import pickled

        return pickled(views.drawing(result, view))
    table = views.table(result, view)
    return to_json([table.columns.split(), *table.rows], inf_nan_mode="null")
