"""Turns a plain document into a request, or lists all that is wrong with it and with its model."""

from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from core.model.resolve import resolve
from schemas.faults import Fault, InvalidInput, near_name, pointer, raise_if_any
from schemas.limits import Limits
from schemas.model import Model, ModelRequest
from service.examples import model_named_or_given

_Request = TypeVar("_Request", bound=BaseModel)
_SPECIES = ("states", "molecules")
_DECLARATIONS = (*_SPECIES, "parameters", "definitions")
# Stands in for a value that could not be read. Not a constant, so that no rate turns negative through it.
_UNKNOWN_VALUE = "t"
_SHAPES = {
    "to": "'to' is a list of the cells that result, such as [D], [S, S] or []",
    "from": "'from' is one state, or null for an influx. For a second cell's effect, put it in the rate",
    "times": """'times' is a rising list, or a grid such as {"end": 10}""",
    "estimate": """'estimate' gives bounds for each name, such as {"r": {"low": 0.01, "high": 0.5}}""",
}


def validate(kind: type[_Request], document: Any, limits: Limits, known: Sequence[Fault] = ()) -> _Request:
    """Raises `InvalidInput`. `known` are the faults that were found in reading the document."""
    faults = list(known)
    try:
        request = kind.model_validate(document)
    except ValidationError as error:
        seen = {fault.pointer for fault in known}
        found = map(_fault, error.errors(include_url=False, include_input=False))
        faults += [fault for fault in found if fault.pointer not in seen]
    if faults and issubclass(kind, ModelRequest) and isinstance(document, dict):
        faults += _model_faults(document.get("model"), {fault.pointer for fault in faults}, limits)
    raise_if_any(faults)
    return request


def _fault(error: ErrorDetails) -> Fault:
    path = [step for step in error["loc"] if not _is_label(step)]
    if error["type"] == "extra_forbidden" and _is_label(error["loc"][-1]):
        path.append(error["loc"][-1])
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        message = f"The field {path[-1]!r} is required"
    elif error["type"] in ("model_type", "dict_type"):
        message = _SHAPES["estimate"] if path[-1:] == ["estimate"] else "Input should be an object"
    elif error["type"] == "float_type" and path[-3::2] == ["interventions", "time"]:
        message = (
            "'time' is one number. Repeat it with `every` and `until`, or give each time an intervention"
        )
    elif error["type"] in ("list_type", "string_type") and path and path[-1] in _SHAPES:
        message = _SHAPES[str(path[-1])]
    elif error["loc"][-1:] == ("[key]",):
        message = f"In this key: {message}"
    return Fault(pointer=pointer(*path), detail=message if message.endswith((".", "?")) else f"{message}.")


def _is_label(step: str | int) -> bool:
    """Pydantic puts the tag of a union's member, and a mark for a key, among the steps of a location."""
    return isinstance(step, str) and (step == "[key]" or (step.startswith("<") and step.endswith(">")))


def _model_faults(written: Any, malformed: set[str], limits: Limits) -> list[Fault]:
    """What is wrong with the meaning of the model's well-formed parts."""
    if not isinstance(written, dict | str):
        return []
    salvage = _Salvage(written if isinstance(written, dict) else {}, malformed)
    try:
        resolve(model_named_or_given(written) if isinstance(written, str) else salvage.model(), limits)
    except InvalidInput as error:
        return [fault for fault in error.faults if not salvage.is_follow_on(fault)]
    except ValidationError:
        pass
    return []


class _Salvage:
    """A model with a harmless stand-in for each malformed part, so that the others keep their indices."""

    def __init__(self, written: dict[str, Any], malformed: set[str]) -> None:
        self._written = written
        self._malformed = malformed
        self._stand_ins = set(malformed)
        misspelt = [near_name(key, Model.model_fields) for key in written if not self._is_sound(key)]
        declared = tuple(pointer("model", field) for field in _SPECIES)
        self._has_all_states = "molecules" not in misspelt and not any(
            p.startswith(declared) for p in malformed
        )
        self._has_all_names = self._has_all_states and not set(misspelt) & set(_DECLARATIONS)

    def model(self) -> Model:
        states = self._names("states") or ["#0"]
        parameters, definitions = self._part("parameters", dict), self._part("definitions", dict)
        unreadable = [name for name in parameters if not self._is_sound("parameters", name)]
        unreadable += [name for name in definitions if not self._is_sound("definitions", name)]
        self._stand_ins |= {pointer("model", "definitions", name) for name in unreadable}
        processes = enumerate(self._part("processes", list))
        return Model.model_validate(
            {
                "states": states,
                "molecules": self._names("molecules"),
                "parameters": self._sound_entries("parameters"),
                "definitions": self._sound_entries("definitions")
                | {name[:200] or "_": _UNKNOWN_VALUE for name in unreadable},
                "processes": [self._process(index, process, states[0]) for index, process in processes],
                "initial": self._sound_entries("initial"),
            }
        )

    def is_follow_on(self, fault: Fault) -> bool:
        steps = fault.pointer.split("/")
        return (
            any("/".join(steps[:end]) in self._stand_ins for end in range(2, len(steps) + 1))
            or (not self._has_all_states and "Unknown state" in fault.detail)
            or (not self._has_all_names and "Unknown name" in fault.detail)
        )

    def _is_sound(self, *path: str | int) -> bool:
        return pointer("model", *path) not in self._malformed

    def _part(self, field: str, shape: type) -> Any:
        value = self._written.get(field)
        return value if isinstance(value, shape) else shape()

    def _names(self, field: str) -> list[str]:
        names = enumerate(self._part(field, list))
        return [name if self._is_sound(field, index) else f"#{field} {index}" for index, name in names]

    def _sound_entries(self, field: str) -> dict[str, Any]:
        return {key: value for key, value in self._part(field, dict).items() if self._is_sound(field, key)}

    def _process(self, index: int, written: Any, any_state: str) -> dict[str, Any]:
        process: dict[str, Any] = {"id": None, "from": any_state, "to": [any_state], "rate": _UNKNOWN_VALUE}
        if isinstance(written, dict):
            sound = [key for key in written if self._is_sound("processes", index, key)]
            # The stages of an unknown state would clash with those of its stand-in.
            wanted = [*process, "stages"] if "from" in sound else process
            process |= {key: written[key] for key in wanted if key in sound}
            # So would those that name a parameter which could not be read.
            named = process.get("stages")
            if isinstance(named, str) and not (self._has_all_names and self._is_sound("parameters", named)):
                del process["stages"]
        process["to"] = [
            state if self._is_sound("processes", index, "to", place) else any_state
            for place, state in enumerate(process["to"])
        ]
        return process
