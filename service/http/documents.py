"""Reads a JSON body into plain values that are safe to validate, store and quote."""

import json
import math
import re
from functools import partial
from typing import Any

from pydantic import BaseModel
from starlette.exceptions import HTTPException

from core.budget import checkpoint
from schemas.faults import Fault, InvalidInput, pointer, quoted
from schemas.limits import Limits
from service.apart import call_apart
from service.validation import validate

_Path = tuple[str | int, ...]
_MOST_DIGITS = 300
# Should each be a fault, Pydantic would list them in one call, while no other thread can run.
_MANY_VALUES = 100_000
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


class _Pairs(list[tuple[str, Any]]):
    """An object as it was written, with any repeated keys."""


def read_request(kind: type[BaseModel], body: bytes, limits: Limits) -> BaseModel:
    document, faults = read_json(body, limits)
    check = partial(validate, kind, document, limits, faults)
    return call_apart(check) if body.count(b",") > _MANY_VALUES else check()


def read_json(body: bytes, limits: Limits) -> tuple[Any, list[Fault]]:
    """The document, with null for each value that has no meaning, and a fault for each of those."""
    if not body.strip():
        raise HTTPException(400, 'The body is empty. Send a JSON object, such as {"model": "three-state"}.')
    try:
        text = body.decode(json.detect_encoding(body), "surrogatepass")
        _refuse_a_flood(text, limits)
        written = json.loads(text, object_pairs_hook=_pairs, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        raise HTTPException(400, f"The body is not JSON: {cause}.") from None
    except UnicodeDecodeError as error:
        raise HTTPException(400, f"The body is not JSON: byte {error.start + 1} is not UTF-8.") from None
    except RecursionError:
        raise _too_deep((), limits) from None
    cleaner = _Cleaner(limits)
    return cleaner.clean(written, ()), cleaner.faults


def _refuse_a_flood(text: str, limits: Limits) -> None:
    """Before it is parsed: a million empty lists would be made in one call, while no other thread can run."""

    def has_too_many(part: str) -> bool:
        return max(part.count(","), part.count("[")) > limits.max_body_values

    if has_too_many(text) and has_too_many(_STRING.sub("", text)):
        raise _too_many_values(limits)


def _too_many_values(limits: Limits) -> InvalidInput:
    return InvalidInput.at("", limits.exceeded("max_body_values", "The body has too many values"))


def _pairs(pairs: list[tuple[str, Any]]) -> _Pairs:
    """A call of Python, at which other threads can run."""
    checkpoint()
    return _Pairs(pairs)


def _whole_number(digits: str) -> float:
    return int(digits) if len(digits) <= _MOST_DIGITS else float(digits)


def _too_deep(path: _Path, limits: Limits) -> InvalidInput:
    return InvalidInput.at(pointer(*path), limits.exceeded("max_nesting", "The body nests too deeply"))


def _without_surrogates(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()


class _Cleaner:
    def __init__(self, limits: Limits) -> None:
        self.faults: list[Fault] = []
        self._limits = limits
        self._values = self._objects = 0

    def clean(self, value: Any, path: _Path) -> Any:
        self._values += 1
        if self._values > self._limits.max_body_values:
            raise _too_many_values(self._limits)
        if len(path) > self._limits.max_nesting:
            raise _too_deep(path, self._limits)
        if isinstance(value, _Pairs):
            return self._object(value, path)
        if isinstance(value, list):
            return [self.clean(item, (*path, index)) for index, item in enumerate(value)]
        if isinstance(value, str):
            return self._text(value, path)
        if isinstance(value, float) and not math.isfinite(value):
            self._fault(path, "A number must be finite: not NaN, Infinity, or beyond 1.8e308.")
            return None
        return value

    def _object(self, pairs: _Pairs, path: _Path) -> dict[str, Any]:
        # An object costs far more to validate than a number does.
        self._objects += 1
        if self._objects > self._limits.max_body_objects:
            detail = self._limits.exceeded("max_body_objects", "The body has too many objects")
            raise InvalidInput.at(pointer(*path), detail)
        members: dict[str, Any] = {}
        for written, value in pairs:
            key = self._text(written, (*path, _without_surrogates(written)))
            if key in members:
                self._fault((*path, key), f"Duplicate key {quoted(key)}: give it once.")
            members[key] = self.clean(value, (*path, key))
        return members

    def _text(self, written: str, path: _Path) -> str:
        text = _without_surrogates(written)
        if text != written:
            self._fault(path, "The text has half of a surrogate pair, which is no Unicode character.")
        return text

    def _fault(self, path: _Path, detail: str) -> None:
        self.faults.append(Fault(pointer=pointer(*path), detail=detail))
