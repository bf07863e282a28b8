"""What models and jobs need of their client."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, SupportsFloat

from cellfate import _reading
from cellfate._calls import call, decoded
from cellfate._errors import Error
from cellfate._kinds import DataKind
from cellfate._long_rows import LARGE_BYTES, decoded_data
from cellfate._progress import Progress
from cellfate._transport import Request, Transport
from cellfate._values import File, Frame, plain
from cellfate.results import DataPreview, ImportedData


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
        columns: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None = None,
        headers: str | Iterable[str] | None = None,
        range: str | Iterable[str] | None = None,
        time: SupportsFloat | str | Iterable[SupportsFloat | str] | None = None,
        time_unit: Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"] | None = None,
        sheet: str | Iterable[str] | None = None,
        animal: str | Iterable[str] | None = None,
        quantity: str | None = None,
        kind: DataKind | None = None,
        cells: Literal["counts", "sizes"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
    ) -> ImportedData:
        """Read measurements, for the `data` of `Model.fit`. `warnings` says how: do read it.

        What the keywords do not say is guessed. `import_data(file, **result.reading)` guesses nothing, and
        `unused` has every number that is not in the data.

        Args:
            file: A CSV, TSV, xlsx, xls or ods file, by its path or its content; a DataFrame; or an
                example, such as "clones.xlsx". `cellfate.example_file` gives an example's path.
            columns: Roles by header or letter: "size:Basal cells", a list of such, or {"size": "C"}. The
                roles are time, animal, group and unused; size, clones, up_to and or_more for clones;
                intensity, or divisions and cells, for a label; and value, quantity and sd for a time course.
            headers: What each row of headers holds, from the top: group, time, animal, measure, size or
                unused. A header holds to its right until the next one.
            range: The table's cells with its headers, such as "A3:J217"; or one for each `sheet`.
            time: Of a table that gives none; or one for each `sheet`, in their order. It may have a unit,
                as in "34 days".
            time_unit: That of the model's rates. The file's times are converted to it.
            sheet: Only these sheets.
            animal: Only these animals. A `*` stands for any text.
            quantity: What a time course of one quantity measures, in the model's words.
            kind: What the file holds.
            cells: Whether a cell of a table is a number of clones, or the size of one clone.
            decimal: Settles what 1,250 is.
            encoding: Of a text file that is not Unicode, such as `cp1253`.
        """
        options = {name: value for name, value in locals().items() if name in _reading.OPTIONS}
        return self._import_data(file, options, _reading.as_keywords)

    def preview_data(self, file: File | Frame, **options: Any) -> DataPreview:
        """A file's first cells, and the role of each column. It takes the keywords of `import_data`.

        It answers also where `import_data` would refuse a table, and then has the options that settle it.
        """
        return DataPreview(decoded(self._call(_reading.reading_request("/v1/data/preview", file, options))))

    def _import_data(
        self, file: File | Frame, options: Mapping[str, Any], spelling: _reading.Spelling
    ) -> ImportedData:
        try:
            content = self._call(_reading.reading_request("/v1/data/import", file, options))
        except Error as error:
            raise _reading.respelt_error(error, spelling) from None
        fields = decoded_data(content) if len(content) > LARGE_BYTES else decoded(content)
        for name in fields.keys() & {"warnings", "notes"}:
            fields[name] = [_reading.respelt(text, spelling) for text in fields[name]]
        return ImportedData(fields)

    def _progress(self, title: str) -> Progress:
        return Progress(title, self._transport)

    def _call(self, request: Request) -> bytes:
        with self._progress("cellfate") as progress:
            return call(self._transport, request, progress)


def as_texts(query: Mapping[str, Any]) -> dict[str, str]:
    """As they would stand in a URL, so that this machine judges them as a service does."""
    return {name: str(plain(value)) for name, value in query.items()}
