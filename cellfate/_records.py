"""JSON objects, with their fields as attributes."""

import copy
import reprlib
from collections.abc import Callable, Iterator, KeysView, Mapping
from datetime import datetime
from difflib import get_close_matches
from functools import cache
from inspect import cleandoc
from keyword import iskeyword
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Union, get_args, get_origin, get_type_hints

from cellfate._long_rows import LongRows

_Reader = Callable[[Any], Any]
_LONGEST_REPR = 240


class _Field(NamedTuple):
    description: str
    default: Any


def field(description: str = "", default: Any = ...) -> Any:
    """Declares a field of a record. The default is for one that an answer leaves out."""
    return _Field(description, default)


class Record:
    """A part of an answer. Its fields are attributes, and can also be read as those of a dict."""

    _declared: ClassVar[dict[str, _Field]] = {}
    _fields: dict[str, Any]

    def __init_subclass__(cls) -> None:
        """Descriptions go to the docstring. Values are plain attributes, which completion can look into."""
        own = {name: value for name, value in vars(cls).items() if isinstance(value, _Field)}
        for name in own:
            delattr(cls, name)
        cls._declared = own | {name: value for name, value in cls._declared.items() if name not in own}
        entries = [f"    {name}: {one.description}".rstrip(": ") for name, one in cls._declared.items()]
        cls.__doc__ = "\n".join([cleandoc(cls.__doc__ or ""), "", "Attributes:", *entries]).strip()

    def __init__(self, fields: Mapping[str, Any]) -> None:
        kind: type = type(self)
        readers = _readers(kind)
        read = {
            name: readers[name](value) if name in readers and value is not None else value
            for name, value in fields.items()
        }
        attributes = {f"{name}_" if iskeyword(name) else name: value for name, value in read.items()}
        self.__setstate__(attributes | {"_fields": read})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Defaults stand in for what an answer leaves out, and for the fields that an old pickle lacks."""
        defaults = {name: one.default for name, one in self._declared.items() if one.default is not ...}
        vars(self).update({name: copy.copy(default) for name, default in defaults.items()} | state)

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain dicts and lists, as the HTTP API sends it."""
        return {name: _unwrapped(value) for name, value in self._fields.items()}

    def keys(self) -> KeysView[str]:
        """The names of the fields."""
        return self._fields.keys()

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Record | dict):
            return bool(_unwrapped(self) == _unwrapped(other))
        return NotImplemented

    def __repr__(self) -> str:
        shown = ""
        for name, value in self._fields.items():
            if len(shown) > _LONGEST_REPR:
                return f"{type(self).__name__}({shown}...)"
            shown += f"{name}={_brief(value)}, "
        return f"{type(self).__name__}({shown.removesuffix(', ')})"

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._fields)

    # Hidden, so that a type checker still finds a misspelt field.
    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            if name in self._declared:
                raise AttributeError(f"`{name}` cannot be set. `to_dict()` gives a copy to change.")
            super().__setattr__(name, value)

        def __getattr__(self, name):
            near = get_close_matches(name, [own for own in dir(self) if own[0] != "_" and own != name], n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise AttributeError(f"{type(self).__name__} has no {name!r}.{hint}")


def _brief(value: Any) -> str:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    if any(isinstance(item, Record) for item in inner):
        return "..." if isinstance(value, Record) else f"<{len(value)}>"
    return repr(value) if isinstance(value, str) and len(value) < _LONGEST_REPR else reprlib.repr(value)


def _unwrapped(value: Any) -> Any:
    if isinstance(value, Record):
        return Record.to_dict(value)
    if isinstance(value, dict):
        return {name: _unwrapped(item) for name, item in value.items()}
    if isinstance(value, LongRows):
        return list(value.to_dicts())
    if isinstance(value, list):
        return [_unwrapped(item) for item in value]
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else value


@cache
def _readers(kind: type) -> dict[str, _Reader]:
    # A model is bound to its client, which gives it ready-made.
    hints = get_type_hints(kind, localns={"Model": object})
    return {name.removesuffix("_"): read for name, hint in hints.items() if (read := _reader(hint))}


def _reader(hint: Any) -> _Reader | None:
    """What turns JSON into this type. None if it is one already, so that long lists are not walked."""
    origin, parts = get_origin(hint), [part for part in get_args(hint) if part is not NoneType]
    if origin is None:
        if hint is datetime:
            return datetime.fromisoformat
        return hint if isinstance(hint, type) and issubclass(hint, Record) else None
    if origin not in (list, dict, Union, UnionType) or (read := _reader(parts[-1])) is None:
        return None
    if origin is list:
        return lambda items: items.of(read) if isinstance(items, LongRows) else [read(item) for item in items]
    if origin is dict:
        return lambda items: {name: read(item) for name, item in items.items()}
    if len(parts) == 1:
        return read
    by_kind = {get_args(get_type_hints(part)["kind"])[0]: part for part in parts}
    return lambda fields: by_kind.get(fields["kind"], Record)(fields)
