"""Errors and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable

from cellfate._records import Record, field


class Fault(Record):
    """One thing that is wrong with a request."""

    pointer: str = field("Where it stands in the request, as in `/model/processes/0/rate`.", "")
    detail: str = field("What is wrong, and how to mend it.")
    position: int | None = field("In a formula: the character, counted from 1.", None)
    line: int | None = field("In a file: the line, counted from 1.", None)

    def __str__(self) -> str:
        place = "" if self.line else self.pointer.removeprefix("/")
        return f"{place}: {self.detail}" if place else self.detail


class Error(Exception):
    """A refusal, a job that failed, or a service that cannot be reached.

    Attributes:
        detail: What went wrong, in plain language.
        status: The HTTP status of a refusal, on this machine too. Otherwise None.
        faults: Each thing that is wrong with the request, with its `pointer` and `detail`.
    """

    def __init__(self, detail: str, *, status: int | None = None, faults: Iterable[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status
        self.faults = list(faults)

    @property
    def errors(self) -> list[Fault]:
        """The faults, by their name in the HTTP API."""
        return self.faults

    def __str__(self) -> str:
        if len(self.faults) > 1:
            return "\n  ".join(["The request has these faults:", *map(str, self.faults)])
        return str(self.faults[0]) if self.faults else self.detail


class ModelWarning(UserWarning):
    """A part of a model's file was guessed at, or is not used by a call."""


def refusal(*details: str, at: str = "") -> Error:
    """For faults that are found before anything is sent."""
    faults = [Fault({"pointer": at, "detail": detail}) for detail in details]
    return Error(details[0], status=422, faults=faults)


def warn(text: str) -> None:
    """At the line of the user's call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ModelWarning, stacklevel=level)
