"""Why a sheet cannot be read, and the options that might settle it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from schemas.faults import Fault, InvalidInput
from service.files.data.cells.sheet import Sheet, cell_name

# In a choice, it stands for a time that only the user knows.
SOME_TIME = "T"


class Choice(NamedTuple):
    """One way to read a table. Its `columns` add to the request's, and other fields replace theirs."""

    # Completes "Give these options ...", as in "if 'basal' is the size".
    meaning: str
    options: Mapping[str, str | Sequence[str]]


AS_COURSE = Choice("for a time course", {"kind": "time_course"})


class Refusal(InvalidInput):
    """A faulty cell, which refuses the whole file. `advice` tries the choices before any is offered."""

    def __init__(
        self, sheet: Sheet, row: int, column: int, cause: str, choices: Iterable[Choice] = ()
    ) -> None:
        place = f"Line {row + 1}" if sheet.name is None else sheet.title
        detail = f"{place}, cell {cell_name(row, column)}: {cause}"
        super().__init__([Fault(pointer="", detail=detail, line=row + 1)])
        self.choices = list(choices)


class Unclear(Refusal):
    """It is not clear what a table is. The file's other sheets can still be read."""
