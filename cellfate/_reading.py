"""The options for reading a data file, as they are sent, and as a message offers them."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from urllib.parse import parse_qs

from cellfate._errors import Error, Fault
from cellfate._files import data_content
from cellfate._times import SECONDS, converted_time
from cellfate._transport import Request
from cellfate._values import is_frame, plain, with_index
from cellfate._words import Note

# Those that may be repeated, and the others.
LISTS = ("sheet", "range", "headers", "columns", "time", "animal")
OPTIONS = (*LISTS, "time_unit", "quantity", "kind", "cells", "decimal", "encoding")
# In advice, it stands for a time that only the user knows.
_SOME_TIME = re.compile(r"T\d*")
_ADVICE = re.compile(rf"`((?:{'|'.join(OPTIONS)})=[^`\s]+)`")

# Writes options as their user would give them.
Spelling = Callable[[Mapping[str, list[str]]], str]


def reading_request(path: str, file: Any, options: Mapping[str, Any]) -> Request:
    query = {name: plain(value) for name, value in options.items() if value is not None}
    if is_frame(file):
        # The columns 0, 1, 2 of a frame that was given none are no header.
        has_header = any(file.columns.names) or list(file.columns) != list(range(len(file.columns)))
        content = with_index(file).to_csv(index=False, header=has_header).encode()
        query.setdefault("decimal", "point")
    else:
        content = data_content(file)
    if isinstance(columns := query.get("columns"), dict):
        query["columns"] = [f"{role}:{which}" for role, own in columns.items() for which in _listed(own)]
    texts = {name: list(map(str, _listed(own))) if name in LISTS else str(own) for name, own in query.items()}
    return Request("POST", path, content, texts, is_file=True)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _literal(name: str, values: Iterable[str]) -> str:
    texts = [
        value if name == "time" and _SOME_TIME.fullmatch(value) else json.dumps(value, ensure_ascii=False)
        for value in values
    ]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def as_keywords(options: Mapping[str, list[str]]) -> str:
    return ", ".join(f"{name}={_literal(name, values)}" for name, values in options.items())


def as_data_set(options: Mapping[str, list[str]]) -> str:
    fields = (f'"{name}": {_literal(name, values)}' for name, values in options.items())
    return f'{{"file": ..., {", ".join(fields)}}}'


def respelt(message: str, spelling: Spelling) -> str:
    """The service writes its advice as the query of a URL."""
    return _ADVICE.sub(lambda match: f"`{spelling(parse_qs(match[1]))}`", message)


def respelt_error(error: Error, spelling: Spelling) -> Error:
    faults = [Fault(own.to_dict() | {"detail": respelt(own.detail, spelling)}) for own in error.faults]
    return Error(respelt(error.detail, spelling), status=error.status, faults=faults)


def is_heeded(warning: str, parts: object) -> bool:
    """Whether it asks for the `parts` that the data set has been given."""
    return f"`parts` of {parts}," in warning


def in_time_unit(
    data_sets: list[dict[str, Any]], unit: str | None, wanted: str | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """Of data that were read without the model at hand. With what there is to say of it."""
    if unit not in SECONDS or wanted not in SECONDS or unit == wanted:
        return data_sets, []

    def converted(row: Any) -> Any:
        is_timed = isinstance(row, dict) and isinstance(row.get("time"), int | float)
        return row | {"time": converted_time(row["time"], unit, wanted)} if is_timed else row

    rows = ("counts", "values")
    found = [
        data | {name: list(map(converted, data[name])) for name in rows if isinstance(data.get(name), list)}
        for data in data_sets
    ]
    return found, [Note(f"Times in {unit} were converted to the model's {wanted}.")]


def is_unit_note(text: str) -> bool:
    """Whether it is the import's note that the times were left in the file's own unit."""
    return text.startswith("The times are in ")


def unit_doubts(unit: str | None, wanted: str | None, notes: Iterable[object], remedy: str) -> list[str]:
    """For a model with no unit of time: its held rates and its bounds are then in that of the data."""
    if wanted or not unit or not any(is_unit_note(str(own)) for own in notes):
        return []
    return [
        f"The times are in {unit}, and the model names no such unit, so its rates and their bounds are "
        f"taken to be per {unit.removesuffix('s')}. To confirm that or say otherwise, {remedy}."
    ]


def different_units(units: Iterable[str | None]) -> str | None:
    """Why files whose times are in these units cannot go into one fit."""
    if len(named := list(dict.fromkeys(filter(None, units)))) > 1:
        return f"The times of one file are in {named[0]}, and those of another in {named[1]}."
    return None
