"""A user's Python values as JSON. NumPy and pandas are known by what they can do, and never imported."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, SupportsFloat, TypeVar

from cellfate._errors import refusal
from cellfate._records import Record

_Value_co = TypeVar("_Value_co", covariant=True)


class ByName(Protocol[_Value_co]):
    """A dict, or a pandas Series with names as its index."""

    def items(self) -> Iterable[tuple[Any, _Value_co]]: ...


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def columns(self) -> Any: ...

    def to_csv(self) -> Any: ...


class Readable(Protocol):
    """An open file."""

    def read(self) -> str | bytes: ...


Fields = ByName[Any] | Record
Rows = Iterable[Fields] | Frame
File = str | os.PathLike[str] | bytes | Readable
Data = File | Frame | Fields | Iterable[File | Frame | Fields]


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") and hasattr(type(value), "to_csv")


def is_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike | bytes) or hasattr(type(value), "read")


def with_index(frame: Any) -> Any:
    """An index that has a name, such as `time`, is a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def encoded(value: Any) -> bytes:
    """What is not finite is kept, for the service to point at."""
    return json.dumps(plain(value), separators=(",", ":")).encode()


def plain(value: Any, pointer: str = "") -> Any:
    """A copy in dicts, lists, numbers and text."""
    if value is None or type(value) in (float, int, str, bool):
        return value
    if pointer.count("/") > 200:
        raise refusal("The value nests too deeply, or holds itself.", at="/".join(pointer.split("/")[:3]))
    if isinstance(value, Record):
        value = value._fields
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{pointer}/{name}") for name, item in value.items()}
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if is_frame(value):
        return plain(_rows(with_index(value)), pointer)
    if names := getattr(getattr(value, "dtype", None), "names", None):
        rows = [_row(zip(names, row, strict=True)) for row in value.reshape(-1).tolist()]
        return plain(rows if value.ndim else rows[0], pointer)
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M", "c"):
        raise refusal(f"Give plain numbers in the model's units, not {value.dtype}.", at=pointer)
    if hasattr(value, "to_dict") and hasattr(value, "index") and _is_named(value.index):
        if not value.index.is_unique:
            raise refusal("The Series has a name twice in its index.", at=pointer)
        return plain(value.to_dict(), pointer)
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return plain(listed, pointer)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(item, f"{pointer}/{index}") for index, item in enumerate(value)]
    if isinstance(value, SupportsFloat):
        return int(value) if isinstance(value, int) else float(value)
    raise refusal(f"A value of the type {type(value).__name__} cannot be sent.", at=pointer)


def _is_named(index: Any) -> bool:
    return len(index) > 0 and all(isinstance(name, str) for name in index)


def _rows(frame: Any) -> list[dict[str, Any]]:
    if not frame.columns.is_unique:
        raise refusal("The DataFrame has two columns of one name.")
    return [_row(row.items()) for row in frame.astype(object).where(frame.notna(), None).to_dict("records")]


def _row(cells: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """An empty cell is a field that was not given, except that an influx is `from` null."""
    known = {name: None if isinstance(cell, float) and math.isnan(cell) else cell for name, cell in cells}
    return {name: cell for name, cell in known.items() if cell is not None or name == "from"}
