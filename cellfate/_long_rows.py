"""The rows of a very large data set, kept as columns: a million records would take a gigabyte."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from operator import eq
from typing import Any, overload

_BATCH = 10_000
# Of an answer. Below it, rows are plain lists.
LARGE_BYTES = 8_000_000


class LongRows(Sequence[Any]):
    """Reads as a list does."""

    def __init__(self) -> None:
        self._columns: dict[str, list[Any]] = {}
        self._length = 0
        self._make: Callable[[dict[str, Any]], Any] = dict

    def of(self, make: Callable[[dict[str, Any]], Any]) -> "LongRows":
        """Itself, with rows that `make` turns into records as they are read."""
        self._make = make
        return self

    def add(self, rows: list[dict[str, Any]]) -> None:
        for name in dict.fromkeys(chain(self._columns, chain.from_iterable(rows))):
            values = list(map(dict.get, rows, repeat(name)))
            # Equal numbers share one object.
            shared = map(dict[Any, Any]().setdefault, values, values)
            if name not in self._columns:
                self._columns[name] = [None] * self._length
            self._columns[name].extend(shared)
        self._length += len(rows)

    def _fields(self, values: Sequence[Any]) -> dict[str, Any]:
        return {name: value for name, value in zip(self._columns, values, strict=True) if value is not None}

    def to_dicts(self) -> Iterator[dict[str, Any]]:
        return map(self._fields, zip(*self._columns.values(), strict=True))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        return map(self._make, self.to_dicts())

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(self._length)[index]]
        return self._make(self._fields([column[index] for column in self._columns.values()]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and all(map(eq, self, other))

    def __add__(self, other: Sequence[Any]) -> list[Any]:
        return [*self, *other]

    def __radd__(self, other: Sequence[Any]) -> list[Any]:
        return [*other, *self]

    def __repr__(self) -> str:
        return f"<{self._length:,} rows>"


def decoded_data(content: bytes) -> Any:
    """A large `ImportedData`. A row is known by its `time`, and is complete before its data set is."""
    rows, batch = LongRows(), list[dict[str, Any]]()

    def take(fields: dict[str, Any]) -> Any:
        nonlocal rows
        if type(fields.get("time")) is float:
            batch.append(fields)
            if len(batch) == _BATCH:
                rows.add(batch)
                batch.clear()
            return None
        if batch or rows:
            rows.add(batch)
            fields = {name: rows if isinstance(own, list) else own for name, own in fields.items()}
            rows = LongRows()
            batch.clear()
        return fields

    return json.loads(content, object_hook=take)
