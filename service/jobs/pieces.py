"""JSON in pieces: a large result then needs little memory, and little time under the interpreter's lock."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import from_json, to_json

PIECE_CHARACTERS = 500_000
# The values that are written in one call.
_BATCH = 10_000
_LARGE_TEXT = 8_000_000
_CONTAINERS = (BaseModel, dict, list, tuple, np.ndarray)


def result_pieces(result: BaseModel) -> Iterator[str]:
    """Together they are `result.model_dump_json()`. A NumPy array may stand in place of a list."""
    return _gathered(_fragments(result, "null"))


def write_data(data: Any) -> str:
    """A chunk's data, in which a NumPy array becomes a list."""
    return "".join(_fragments(data, "constants"))


def read_data(text: str) -> Any:
    if len(text) < _LARGE_TEXT:
        return from_json(text)
    # Each call of a Python function is a chance for another thread.
    return json.loads(text, parse_float=lambda digits: float(digits), parse_int=lambda digits: int(digits))


def _gathered(fragments: Iterable[str]) -> Iterator[str]:
    piece = ""
    for fragment in fragments:
        if len(piece) >= PIECE_CHARACTERS:
            yield piece
            piece = ""
        piece += fragment
    yield piece


def _fragments(value: Any, not_finite: Any) -> Iterator[str]:
    if _size(value) <= _BATCH:
        yield to_json(value, inf_nan_mode=not_finite).decode()
    elif isinstance(value, BaseModel):
        yield from _joined("{}", _fields(value, not_finite))
    elif isinstance(value, dict):
        yield from _joined("{}", (_member(key, item, not_finite) for key, item in value.items()))
    elif _is_nested(value):
        yield from _joined("[]", (_fragments(item, not_finite) for item in value))
    else:
        batches = (value[start : start + _BATCH] for start in range(0, len(value), _BATCH))
        lists = (batch.tolist() if isinstance(batch, np.ndarray) else batch for batch in batches)
        yield from _joined(
            "[]", ([to_json(items, inf_nan_mode=not_finite).decode()[1:-1]] for items in lists)
        )


def _fields(model: BaseModel, not_finite: Any) -> Iterator[Iterable[str]]:
    kind = type(model)
    for name, field in kind.model_fields.items():
        if not field.exclude and _size(value := getattr(model, name)) > _BATCH:
            yield _member(field.serialization_alias or name, value, not_finite)
        elif written := model.model_dump_json(include={name})[1:-1]:
            yield [written]
    for name in kind.model_computed_fields:
        yield [model.model_dump_json(include={name})[1:-1]]


def _member(key: Any, value: Any, not_finite: Any) -> Iterator[str]:
    yield to_json({key: 0}).decode()[1:-2]
    yield from _fragments(value, not_finite)


def _joined(brackets: str, members: Iterable[Iterable[str]]) -> Iterator[str]:
    yield brackets[0]
    for index, member in enumerate(members):
        if index:
            yield ","
        yield from member
    yield brackets[1]


def _size(value: Any) -> float:
    """The values in it, counted until they are more than a batch. Pydantic cannot write an array at all."""
    if not isinstance(value, _CONTAINERS):
        return 1
    if isinstance(value, np.ndarray):
        return math.inf
    members = vars(value) if isinstance(value, BaseModel) else value
    if not (isinstance(members, dict) or _is_nested(members)):
        return len(members)
    total: float = 0
    for member in members.values() if isinstance(members, dict) else members:
        if (total := total + _size(member)) > _BATCH:
            break
    return total


def _is_nested(items: Any) -> bool:
    return isinstance(next((item for item in items if item is not None), None), _CONTAINERS)
