"""A data file's cells beside the reading that is proposed for them."""

from pydantic import Field, JsonValue

from schemas.base import Output


class PreviewRow(Output):
    row: int = Field(description="Counted from 1.")
    cells: list[str] = Field(description="One for each of the sheet's `columns`.")


class PreviewSheet(Output):
    name: str | None = Field(description="Null for a text file.")
    range: str = Field(description="That of all its cells.")
    columns: list[str] = Field(description="The letters of the first columns that have cells.")
    rows: list[PreviewRow] = Field(
        description="Those at the start and the end of the sheet, and of each table."
    )


class PreviewColumn(Output):
    letter: str
    role: str
    measure: str | None = Field(description="The header by which `columns` can name it, and all like it.")


class PreviewHeader(Output):
    row: int
    holds: str = Field(description="As in `headers`.")


class PreviewAdvice(Output):
    meaning: str = Field(description="When to follow it.")
    options: dict[str, JsonValue] = Field(
        description="Each takes the place of the request's. A `time` of T is for the user to give."
    )


class PreviewTable(Output):
    number: int = Field(description="The place of its sheet, or its `range`, in the request; from 1.")
    sheet: str | None
    range: str = Field(description="Where no table was found, that of the sheet.")
    top: int = Field(description="The first row of its titles.")
    headers: list[PreviewHeader]
    columns: list[PreviewColumn]
    time: list[str] = Field(description="From a title, the sheet's name or the request.")
    is_read: bool
    refuses_file: bool = Field(description="An unclear sheet may only be left out.")
    fault: str | None = Field(description="Why not, if the cause lies in this table.")
    advice: list[PreviewAdvice] = Field(description="Options that settle the fault.")


class DataPreview(Output):
    sheets: list[PreviewSheet]
    tables: list[PreviewTable]
