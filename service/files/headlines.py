"""What the import of a file comes to, in words. `make client` copies these, as it does a question's."""

from cellfate._words import counted, listed
from schemas.data import ImportedData
from schemas.files import ImportResult


def model_headline(result: ImportResult) -> list[str]:
    return [f"Read as {result.format.upper()}", repr(result.model)]


def data_headline(result: ImportedData) -> list[str]:
    parts = []
    for data in result.data:
        size = f"data of the kind {data.kind}"
        if data.kind == "clones":
            size = counted(sum(row.clones for row in data.counts), "clone")
        elif data.kind == "time_course":
            size = f"a time course of {counted(len(data.values), 'value')}"
        parts.append(f"{data.name}: {size}" if data.name else size)
    return [listed(parts)]
