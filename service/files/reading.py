"""Reads a model file of any kind. The content says what it is, not the file's name."""

from core.model.provenance import provenance
from core.model.warnings import model_warnings
from schemas.files import ImportResult
from schemas.limits import Limits
from schemas.model import ModelRequest
from service.files.text import decode, warnings_in_refusals
from service.files.written import read_written


def read_model_file(content: bytes, limits: Limits, encoding: str | None = None) -> ImportResult:
    """Raises `InvalidInput`, with the line of each fault."""
    text, warnings = decode(content, encoding)
    first = text.lstrip()[0]
    with warnings_in_refusals(warnings):
        if first == "<":
            # libSBML takes a third of a second to load.
            from service.files.sbml.reader import read_sbml

            file, tissue, notes = read_sbml(text, limits)
            warnings += notes
        else:
            file, tissue = read_written(text, limits)
    return ImportResult(
        model=tissue.model,
        interventions=file.interventions,
        format="sbml" if first == "<" else "json" if first == "{" else "yaml",
        warnings=[*warnings, *model_warnings(tissue)],
        provenance=provenance(tissue, ModelRequest(model=tissue.model)),
    )


def model_headline(result: ImportResult) -> list[str]:
    """`make client` copies this, as it does a question's."""
    return [f"Read as {result.format.upper()}", repr(result.model)]
