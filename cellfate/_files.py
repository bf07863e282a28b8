"""The content of the files that a user names."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cellfate._errors import Error, refusal
from cellfate._installation import EXAMPLE_DATA
from cellfate._values import File

# A path in which \n has become a newline has a drive or an ending, and nothing that a table or a model has.
_PATH = re.compile(r"(?is)[a-z]:[\\\x07-\r].*|.*\.(?:[ct]sv|txt|xls[xm]?|ods|json|ya?ml|xml|sbml)\s*")
_CONTENT = re.compile(r"[,;{<]|: |:\n[ -]|\d\t|\n\d+\s")
_LONGEST_PATH = 400


def is_present(name: str | os.PathLike[str]) -> bool:
    """A pipe counts, as from a shell's <(...)."""
    path = os.path.expanduser(name)
    return os.path.exists(path) and not os.path.isdir(path)


def _is_path(text: str) -> bool:
    return len(text) < _LONGEST_PATH and bool(_PATH.fullmatch(text)) and not _CONTENT.search(text)


def content_of(file: File, examples: list[str] | None = None) -> bytes:
    """Text of several lines is the content itself."""
    if isinstance(file, bytes):
        return file
    if isinstance(file, str) and "\n" in file and not _is_path(file):
        return file.encode(errors="replace")
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "read"):
            raise refusal(f"A value of the type {type(file).__name__} is no path or file.")
        content = file.read()
        return content if isinstance(content, bytes) else content.encode(errors="replace")
    if not is_present(file):
        raise absent(os.fspath(file), "such file", examples or [])
    try:
        return Path(file).expanduser().read_bytes()
    except OSError as error:
        raise refusal(f"{os.fspath(file)!r} cannot be read: {error.strerror}.") from None


def example_file(name: str) -> Path:
    """The path of a data file that comes with cellfate, such as "clones.xlsx", to open or to copy."""
    examples = sorted(os.listdir(EXAMPLE_DATA))
    if name not in examples:
        raise refusal(f"There is no example file {name!r}. The examples are {', '.join(examples)}.")
    return EXAMPLE_DATA / name


def data_content(file: Any) -> bytes:
    examples = sorted(os.listdir(EXAMPLE_DATA))
    if isinstance(file, str) and file in examples and not is_present(file):
        file = EXAMPLE_DATA / file
    return content_of(file, examples)


def absent(name: str, kind: str, examples: list[str]) -> Error:
    folder = os.path.dirname(name)
    try:
        neighbours = [os.path.join(folder, own) for own in os.listdir(os.path.expanduser(folder) or ".")]
    except (OSError, ValueError):
        neighbours = []
    known = {own.casefold(): own for own in (*examples, *neighbours) if own != name}
    if escape := re.search(r"[\x00-\r](?=.)", name, re.DOTALL):
        hint = f' In Python, {repr(escape[0])[1:-1]} is one character: write the path as r"...", or with /.'
    elif near := get_close_matches(name[:200].casefold(), known, n=1):
        hint = f" Did you mean {known[near[0]]!r}?"
    else:
        hint = f" The examples are {', '.join(examples)}." if examples else ""
    return refusal(f"There is no {kind} {name[:200]!r}.{hint}")
