"""Opens an SBML document, after making sure that libSBML can be trusted with it."""

import re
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
# Faults in notes and annotations, which have no mathematical meaning.
_HARMLESS = {*range(10401, 10405), *range(10801, 10806), *range(99401, 99408), 10307, 10308, 10309}
# Nor has a diagram, which many published files declare in a way that libSBML no longer accepts.
_DIAGRAM = re.compile(r"[Pp]ackage '?(layout|render)")
_MOST_FAULTS = 20


def open_document(text: str, limits: Limits) -> Any:
    """It has a model. Keep it for as long as any of its elements is in use, as it owns their memory."""
    # The text is already decoded, so its own declaration no longer holds. Lines keep their numbers.
    body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = f'<?xml version="1.0" encoding="UTF-8"?>{body}'
    _screen(text, limits)
    document = libsbml.readSBMLFromString(text)
    errors = (document.getError(index) for index in range(document.getNumErrors()))
    raise_if_any(
        [
            fault_at(max(1, error.getLine()), f"This is not valid SBML. {_explanation(error)}")
            for error in errors
            if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(error)
        ][:_MOST_FAULTS]
    )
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


def _screen(text: str, limits: Limits) -> None:
    """Refuses entities, which can reach other files, and sizes that would overflow libSBML's stack."""
    parser = expat.ParserCreate(namespace_separator=" ")
    open_elements: list[str] = []
    elements = in_formula = 0

    def refuse(detail: str) -> None:
        raise refusal_at(parser.CurrentLineNumber, detail)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal elements, in_formula
        checkpoint()
        tag = name.rpartition(" ")[2]
        if not open_elements and (problem := _root_problem(tag, attributes)):
            refuse(problem)
        elements, in_formula = elements + 1, in_formula + 1 if "math" in open_elements else 0
        open_elements.append(tag)
        if len(open_elements) > _LEVELS_PER_NESTING * limits.max_nesting:
            refuse(limits.exceeded("max_nesting", "The file nests too deeply"))
        if in_formula > limits.max_formula_size:
            refuse(limits.exceeded("max_formula_size", "The formula has too many parts"))
        if elements > limits.max_body_values:
            refuse(limits.exceeded("max_body_values", "The file has too many elements"))

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "The file has a DOCTYPE. SBML needs none, and its entities are never resolved: remove it."
    )
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"This is not well-formed XML: {expat.ErrorString(error.code)}."
        raise refusal_at(error.lineno, cause) from None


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
