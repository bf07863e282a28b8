"""Reads a model that was written as JSON or YAML. Each value gets the type that its place calls for."""

import re
from typing import Any

from core.model.tissue import Tissue
from schemas.faults import Fault, InvalidInput, pointer, quoted
from schemas.files import ModelFile
from schemas.formula import PASTED_SIGNS
from schemas.limits import Limits
from service.files.checks import checked
from service.files.faults import fault_at, refusal_at
from service.files.outline import Node, decimal_comma, read_outline
from service.validation import validate

_Path = tuple[str | int, ...]
_SIGNS = str.maketrans(PASTED_SIGNS)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TIMES_TEN = re.compile(r"(?<=[0-9]) ?[*x] ?10(?:\^([-+]?[0-9]+)|(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")
_WITH_COMMA = re.compile(r"[-+]?[0-9.]*[0-9],[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?")
# A saved answer of the import route has these beside the model.
_ABOUT_AN_IMPORT = ("warnings", "notes", "provenance", "format")
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


def _is_formula(written: str) -> bool:
    text = _TIMES_TEN.sub("", written.strip().translate(_SIGNS))
    return not (_NUMBER.fullmatch(text) or _WITH_COMMA.fullmatch(text))


def read_written(text: str, limits: Limits) -> tuple[ModelFile, Tissue]:
    """The file is a model, or has `model` and perhaps `interventions`."""
    root = read_outline(text, limits)
    if not isinstance(root.value, dict):
        raise refusal_at(root.line, "This is not a model: it should have `states:` and `processes:`.")
    is_bare = "model" not in root.value
    members = {key: node for key, node in root.value.items() if key not in _ABOUT_AN_IMPORT}
    typing = _Typing()
    document = typing.value(Node({"model": root} if is_bare else members, root.line), ())
    try:
        file = validate(ModelFile, document, limits, typing.faults + typing.null_state_faults(document))
        tissue = checked(file, limits)
    except InvalidInput as error:
        faults = [typing.on_its_line(fault, is_bare=is_bare) for fault in error.faults]
        raise InvalidInput(sorted(faults, key=lambda fault: fault.line or 0)) from None
    return file, tissue


class _Typing:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self._lines: dict[str, int] = {}
        self._spelt_null: list[str] = []

    def value(self, node: Node, path: _Path) -> Any:
        self._lines[pointer(*path)] = node.line
        if isinstance(node.value, list):
            return [self.value(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node.value, dict):
            return {key: self.value(member, (*path, key)) for key, member in node.value.items()}
        match path:
            case ("model", "states" | "molecules", _) | ("model", "processes", _, "to", _) if node.value:
                return node.value
            case ("model", "parameters" | "definitions") if node.is_null:
                return {}
            case ("model", "processes", _, "to") | ("model", "molecules") | ("interventions",) if (
                node.is_null
            ):
                return []
            case ("model", "processes", _, "from") if node.is_null:
                if node.value.lower() == "null":
                    self._spelt_null.append(pointer(*path))
                return None
            case _ if node.is_null:
                return None
            case ("model", "definitions", _) | ("model", "processes", _, "rate"):
                formula = node.value.translate(_SIGNS)
                return float(formula) if not node.is_quoted and _NUMBER.fullmatch(formula) else formula
            case ("model", "processes", _, "stages") if _NUMBER.fullmatch(node.value):
                return float(node.value)
            case ("model", "initial", _) if _is_formula(node.value):
                return node.value.translate(_SIGNS)
            case ("model", "parameters" | "initial", _) | ("model", "volume"):
                return self._number(node.value, path)
            case ("interventions", _, "once" | "at_start") if node.value.lower() in _TRUTHS:
                return _TRUTHS[node.value.lower()]
            case ("interventions", _, "set" | "add", _) if _is_formula(node.value):
                return node.value
            case ("interventions", _, "time" | "every" | "until" | "after" | "duration"):
                return self._number(node.value, path)
            case ("interventions", _, _, _):
                return self._number(node.value, path)
        return node.value

    def _number(self, written: str, path: _Path) -> float | None:
        text = written.strip().translate(_SIGNS)
        text = _TIMES_TEN.sub(lambda power: "e" + (power[1] or power[2].translate(_SUPERSCRIPTS)), text)
        if _NUMBER.fullmatch(text):
            return float(text)
        cause = f"{quoted(written)} is not a number, such as 0.25 or 1e-3."
        if _WITH_COMMA.fullmatch(text):
            cause = decimal_comma(written)
        elif path[1] == "parameters" and re.search(r"[*/^(]", text):
            cause += " A formula belongs under `definitions`."
        self.faults.append(Fault(pointer=pointer(*path), detail=cause))
        return None

    def null_state_faults(self, document: dict[str, Any]) -> list[Fault]:
        model = document["model"] if isinstance(document["model"], dict) else {}
        lists = [names for field in ("states", "molecules") if isinstance(names := model.get(field), list)]
        if "null" not in [str(name).lower() for names in lists for name in names]:
            return []
        cause = "This could be the state named null, or an influx. Quote the state, or write ~ for an influx."
        return [Fault(pointer=place, detail=cause) for place in self._spelt_null]

    def on_its_line(self, fault: Fault, *, is_bare: bool) -> Fault:
        """What is missing stands on the line of the part that should hold it."""
        place = fault.pointer
        while place not in self._lines:
            place = place.rpartition("/")[0]
        inside = fault.pointer.removeprefix("/model") if is_bare else fault.pointer
        return fault_at(self._lines[place], fault.detail, inside, fault.position)
