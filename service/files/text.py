"""From the bytes of a file to its text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from schemas.faults import InvalidInput, quoted
from service.files.faults import refusal_at

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Which of the first four bytes are zero, in a file that has no mark and starts with two Latin letters.
_ZEROS: dict[tuple[int, ...], str] = {
    (0, 1, 1, 1): "utf-32-le",
    (1, 1, 1, 0): "utf-32-be",
    (0, 1, 0, 1): "utf-16-le",
    (1, 0, 1, 0): "utf-16-be",
}
_PACKED = {b"PK\x03\x04": "a zip, COMBINE or Office archive", b"\x1f\x8b": "compressed", b"%PDF": "a PDF"}
_PACKED |= {b"{\\rtf": "rich text"}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}encoding\s*=\s*[\"']([\w.-]{1,40})")
# Python also has codecs for escapes and host names, which no file is saved in.
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, with plain line ends, and a warning if its encoding had to be guessed."""
    for start, kind in _PACKED.items():
        if content.startswith(start):
            raise InvalidInput.at("", f"The file is {kind}. Give the model as plain JSON, YAML or SBML.")
    warnings = []
    if known := _marked_encoding(content) or encoding or _declared_encoding(content):
        text = _decoded(content, known)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError as error:
            text = content.decode("cp1252", errors="replace")
            line = len(content[: error.start + 1].splitlines())
            warnings.append(
                f"The file is not UTF-8, and was read as Windows-1252: line {line} has "
                f"{quoted(text[error.start])}. If that is wrong, give its `encoding`, or save it as UTF-8."
            )
            if "\ufffd" in text:
                raise refusal_at(
                    line, "The file is not UTF-8 or Windows-1252. Give its `encoding`."
                ) from None
    text = re.sub("\r+\n|\r", "\n", text).rstrip("\x00\x1a")
    text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u2060]", "", text))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        cause = f"The file is not plain text: it has the character {quoted(control[0])}."
        raise refusal_at(line, f"{cause} If it is text, give its `encoding`, or save it as UTF-8.")
    if not text.strip():
        raise InvalidInput.at("", "The file is empty. Send a model as JSON, YAML or SBML.")
    return text, warnings


@contextmanager
def warnings_in_refusals(warnings: Sequence[str]) -> Iterator[None]:
    """Adds the warnings of `decode` to a refusal of its text, as a wrong guess may be the cause."""
    try:
        yield
    except InvalidInput as error:
        first, *others = error.faults
        first = first.model_copy(update={"detail": " ".join([first.detail, *warnings])})
        raise InvalidInput([first, *others]) from None


def _marked_encoding(content: bytes) -> str | None:
    marked = (name for mark, name in _MARKS.items() if content.startswith(mark))
    return next(marked, _ZEROS.get(tuple(not byte for byte in content[:4])))


def _declared_encoding(content: bytes) -> str | None:
    """An editor saves a file in its own encoding and leaves the XML declaration, so a UTF is not trusted."""
    declared = _DECLARED.match(content)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name not in _NOT_FOR_FILES:
            return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise refusal_at(line, f"The file is not valid {encoding} here.") from None
    except (LookupError, ValueError):
        pass
    raise InvalidInput.at("", f"Unknown encoding {quoted(encoding)}. Examples: utf-8, cp1253, shift_jis.")
