"""Where a command's work is done."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from schemas.base import Result
from schemas.conditions import ConditionsResult
from schemas.data import ImportedData, ReadingOptions
from schemas.files import ImportResult, ModelFile

Body = dict[str, Any]
ShowProgress = Callable[[float], None]


class Form(NamedTuple):
    format: str
    view: str | None


class Backend(Protocol):
    """Each method raises `InvalidInput` or `ComputationFailed` where it has no answer."""

    def read(self, content: bytes, encoding: str | None) -> ImportResult: ...

    def read_data(self, content: bytes, options: ReadingOptions) -> ImportedData: ...

    def write(self, file: ModelFile, format: str) -> bytes: ...

    def conditions(self, body: Body) -> ConditionsResult: ...

    def run_job(
        self, kind: str, body: Body, forms: Sequence[Form], show: ShowProgress
    ) -> tuple[Result, list[bytes]]:
        """The result's warnings and provenance, and the result in each form."""
