"""Faults in a user's input, each with its place, and the RFC 9457 problem documents that carry them."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from pydantic import BaseModel, Field

_MOST_NAMES_LISTED = 20
_LONGEST_QUOTE = 80


class Fault(BaseModel):
    """One thing that is wrong with a request."""

    pointer: str = Field(description="A JSON Pointer (RFC 6901) into the request body.")
    detail: str = Field(description="What is wrong, and how to mend it.")
    position: int | None = Field(default=None, description="In a formula: the character, counted from 1.")
    line: int | None = Field(default=None, description="In an uploaded file: the line, counted from 1.")


class Problem(BaseModel):
    """Why a request was not answered."""

    type: str = Field(default="about:blank", description="The status code says what kind of problem it is.")
    title: str = Field(description="The name of the status code.")
    status: int = Field(description="The HTTP status code.")
    detail: str = Field(description="What went wrong, in plain language.")
    errors: list[Fault] = Field(default=[], description="In a 422: each fault, and where it stands.")


class InvalidInput(Exception):
    """The request cannot be answered as it stands."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(" ".join(fault.detail for fault in self.faults))

    @classmethod
    def at(cls, where: str, detail: str) -> "InvalidInput":
        return cls([Fault(pointer=where, detail=detail)])

    def within(self, *path: str | int) -> list[Fault]:
        """Its faults, as those of a request that has this one at `path`."""
        return [own.model_copy(update={"pointer": pointer(*path) + own.pointer}) for own in self.faults]


def raise_if_any(faults: Collection[Fault]) -> None:
    if faults:
        raise InvalidInput(faults)


def pointer(*path: str | int) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


def quoted(text: str) -> str:
    """A user's text for a message: cut short, with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def near_name(name: str, known: Collection[str]) -> str | None:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name[:_LONGEST_QUOTE].casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def unknown_name(what: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not one of `known`, with the likely intent."""
    message = f"Unknown {what} {quoted(name)}."
    if (near := near_name(name, known)) is not None:
        message += f" Did you mean {quoted(near)}?"
    if not known:
        return f"{message} There are none."
    if len(known) <= _MOST_NAMES_LISTED:
        message += f" Known: {', '.join(known)}."
    return message


def unknown_names(what: str, names: Iterable[str], known: Collection[str], *path: str | int) -> list[Fault]:
    """A fault for each key of the mapping, or item of the list, at `path` that is not known."""
    return [
        Fault(
            pointer=pointer(*path, index if isinstance(names, list) else name),
            detail=unknown_name(what, name, known),
        )
        for index, name in enumerate(names)
        if name not in known
    ]
