"""What models and jobs need of their client."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, SupportsFloat

from cellfate import _files
from cellfate._calls import call, decoded, given
from cellfate._kinds import DataKind
from cellfate._progress import Progress
from cellfate._transport import Request, Transport
from cellfate._values import File, Frame, is_frame, plain, with_index
from cellfate.results import ImportedData


class Connection:
    def __init__(self, transport: Transport, url: str | None = None) -> None:
        self._transport, self._url = transport, url

    @property
    def url(self) -> str | None:
        """That of the service. None for this machine."""
        return self._url

    def import_data(
        self,
        file: File | Frame,
        *,
        time: SupportsFloat | Iterable[SupportsFloat] | None = None,
        time_unit: Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"] | None = None,
        sheet: str | Iterable[str] | None = None,
        animal: str | Iterable[str] | None = None,
        quantity: str | None = None,
        kind: DataKind | None = None,
        cells: Literal["counts", "sizes"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
    ) -> ImportedData:
        """Read clones or a time course, for the `data` of `Model.fit`. `warnings` says how: do read it.

        Args:
            file: A CSV, TSV or xlsx file, by its path or its content; a DataFrame; or the
                example "clones.xlsx".
            time: Of a table that gives none; or one for each `sheet`, in their order.
            time_unit: That of the model's rates. The file's times are converted to it.
            sheet: Only these sheets.
            animal: Only these animals. A `*` stands for any text.
            quantity: What a time course of one quantity measures, in the model's words.
            kind: What the file holds.
            cells: Whether a cell of a table is a number of clones, or the size of one clone.
            decimal: Settles what 1,250 is.
            encoding: Of a text file that is not Unicode, such as `cp1253`.
        """
        if is_frame(file):
            content, decimal = with_index(file).to_csv(index=False).encode(), decimal or "point"
        else:
            content = _files.data_content(file)
        lists = plain(given(time=time, sheet=sheet, animal=animal))
        query = {name: value if isinstance(value, list) else [value] for name, value in lists.items()}
        query = {name: list(map(str, values)) for name, values in query.items()}
        words = given(
            time_unit=time_unit, quantity=quantity, kind=kind, cells=cells, decimal=decimal, encoding=encoding
        )
        request = Request("POST", "/v1/data/import", content, query | as_texts(words), is_file=True)
        return ImportedData(decoded(self._call(request)))

    def _progress(self, title: str) -> Progress:
        return Progress(title, self._transport)

    def _call(self, request: Request) -> bytes:
        with self._progress("cellfate") as progress:
            return call(self._transport, request, progress)


def as_texts(query: Mapping[str, Any]) -> dict[str, str]:
    """As they would stand in a URL, so that this machine judges them as a service does."""
    return {name: str(plain(value)) for name, value in query.items()}
