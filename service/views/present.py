"""Gives a result in the format and the view that were asked for."""

from pydantic import BaseModel

from schemas.faults import InvalidInput, unknown_name
from service.views.catalogue import views_of
from service.views.table import write_csv


def view_names(result_type: type[BaseModel], format: str) -> list[str]:
    views = views_of(result_type)
    return [] if format == "json" else list(views.tables if format == "csv" else views.plots)


def check_view(result_type: type[BaseModel], format: str, view: str | None) -> None:
    """Raises `InvalidInput` unless such a result can be shown in this way."""
    names = view_names(result_type, format)
    if format == "json":
        problem = view and "A `view` needs the format csv, svg or png: JSON holds the whole result."
    elif not names:
        problem = f"This result has no {format.upper()} form."
    else:
        problem = unknown_name(f"{format.upper()} view", view, names) if view and view not in names else None
    if problem:
        raise InvalidInput.at("", problem)


def present(result: BaseModel, format: str, view: str | None = None) -> bytes:
    """The result as json, csv, svg or png."""
    kind = type(result)
    check_view(kind, format, view)
    if format == "json":
        return result.model_dump_json().encode()
    view = view or view_names(kind, format)[0]
    if format == "csv":
        return write_csv(views_of(kind).tables[view](result))
    # Matplotlib takes half a second to load.
    from service.views.canvas import render

    return render(lambda figure: views_of(kind).plots[view](result, figure), format)
