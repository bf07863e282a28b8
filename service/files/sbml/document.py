"""Opens an SBML document, after making sure that libSBML can be trusted with it."""

import re
from itertools import islice
from typing import Any
from xml.parsers import expat

import libsbml

from core.budget import checkpoint
from schemas.faults import InvalidInput, quoted, raise_if_any
from schemas.limits import Limits
from service.files.faults import fault_at, refusal_at

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
# Tools write a long sum as nested pairs, which is deeper than the formula that it stands for.
_LEVELS_PER_NESTING = 4
# A reaction, which is one object in JSON, has lists, references and a law.
_ELEMENTS_PER_OBJECT = 2
# In elements.
_LONGEST_REMARK = 2_000
# Faults in notes and annotations, which have no mathematical meaning.
_HARMLESS = {*range(10401, 10405), *range(10801, 10806), *range(99401, 99408), 10307, 10308, 10309}
# Nor has a diagram, which many published files declare in a way that libSBML no longer accepts.
_DIAGRAM = re.compile(r"[Pp]ackage '?(layout|render)")
_MOST_FAULTS = 20


def open_document(text: str, limits: Limits) -> Any:
    """It has a model. Keep it for as long as any of its elements is in use, as it owns their memory."""
    # The text is already decoded, so its own declaration no longer holds. Lines keep their numbers.
    body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    content = f'<?xml version="1.0" encoding="UTF-8"?>{body}'.encode()
    document = libsbml.readSBMLFromString(_Screen(limits).passed(content).decode())
    errors = (document.getError(index) for index in range(document.getNumErrors()))
    faults = (
        fault_at(max(1, error.getLine()), f"This is not valid SBML. {_explanation(error)}")
        for error in errors
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(error)
    )
    raise_if_any(list(islice(faults, _MOST_FAULTS)))
    if document.getModel() is None:
        raise InvalidInput.at("", "The SBML document has no <model>.")
    return document


def _is_harmless(error: Any) -> bool:
    is_in_diagram = error.getPackage() in ("layout", "render") or _DIAGRAM.search(error.getMessage())
    return bool(is_in_diagram or error.getErrorId() in _HARMLESS)


def _explanation(error: Any) -> str:
    """libSBML gives the general rule, its reference, and then what broke it here."""
    specific = re.split(r"Reference:.*", error.getMessage())[-1].strip() or error.getMessage()
    return f"{error.getShortMessage()}: {' '.join(specific.split())[:400]}"


class _Screen:
    """Refuses entities, which can reach other files, and sizes that would overflow libSBML's stack.

    No other thread runs while libSBML reads, so it also gets nothing that it would be slow on.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._open: list[str] = []
        self._elements = self._parts = self._in_formula = 0
        # Of the outermost open note or annotation: its depth, its elements, and the byte of the first.
        self._remark_depth = self._in_remark = self._remark_start = 0
        self._long_remarks: list[tuple[int, int]] = []

    def passed(self, content: bytes) -> bytes:
        """With very long notes and annotations emptied. Lines keep their numbers."""
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse(
            "The file has a DOCTYPE. SBML needs none, and its entities are never resolved: remove it."
        )
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            cause = f"This is not well-formed XML: {expat.ErrorString(error.code)}."
            raise refusal_at(error.lineno, cause) from None
        kept = bytearray(content)
        for start, end in reversed(self._long_remarks):
            kept[start:end] = b"\n" * content.count(b"\n", start, end)
        return bytes(kept)

    def _refuse(self, detail: str) -> None:
        raise refusal_at(self._parser.CurrentLineNumber, detail)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        checkpoint()
        tag, limits = name.rpartition(" ")[2], self._limits
        if not self._open and (problem := _root_problem(tag, attributes)):
            self._refuse(problem)
        self._elements += 1
        self._in_formula = self._in_formula + 1 if "math" in self._open else 0
        self._open.append(tag)
        if self._remark_depth:
            self._remark_start = self._remark_start if self._in_remark else self._parser.CurrentByteIndex
            self._in_remark += 1
        elif tag in ("notes", "annotation"):
            self._remark_depth, self._in_remark = len(self._open), 0
        elif not self._in_formula:
            self._parts += 1
        for count, limit, subject in (
            (len(self._open) / _LEVELS_PER_NESTING, "max_nesting", "The file nests too deeply"),
            (self._in_formula, "max_formula_size", "The formula has too many parts"),
            (self._elements, "max_body_values", "The file has too many elements"),
            (self._parts / _ELEMENTS_PER_OBJECT, "max_body_objects", "The model has too many parts"),
        ):
            if count > getattr(limits, limit):
                self._refuse(limits.exceeded(limit, subject))

    def _end(self, name: str) -> None:
        if len(self._open) == self._remark_depth:
            self._remark_depth = 0
            if self._in_remark > _LONGEST_REMARK:
                self._long_remarks.append((self._remark_start, self._parser.CurrentByteIndex))
        self._open.pop()


def _root_problem(tag: str, attributes: dict[str, str]) -> str | None:
    if tag != "sbml":
        return f"The file is XML with the root {quoted(tag)}, not SBML. Export the model as SBML."
    if attributes.get("level", "").strip() == "1":
        return "The file is SBML Level 1. Save it as Level 2 or 3."
    for name, value in attributes.items():
        if name.endswith(" required") and value.strip() in ("true", "1"):
            package = name.removesuffix(" required")
            return f"The model needs the SBML package {quoted(package)}. Save it flattened, as core SBML."
    return None
