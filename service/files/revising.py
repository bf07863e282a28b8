"""Changes a model's text where its content has changed, and leaves its layout and its comments.

A document is the text's tree with every value as text, or as None. It need not be a valid model.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any, NamedTuple

from core.budget import checkpoint
from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.outline import Node, read_outline
from service.files.writing import needs_quotes

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_PLAIN = re.compile(r"\w(?:[\w .+*/^<>=-]*[\w.+*-])?")
_COMMENT = re.compile(r"(?:(?<=\s)|^)(?:#|//)(.*)|/\*((?s:.*?))\*/")
# Their values are text, also where they look like numbers.
_NAMING = {"name", "description", "states", "molecules", "id", "from", "to"}
# Their entries get a line each.
_LISTED = {"model", "parameters", "definitions", "processes", "interventions"}


def read_document(text: str, limits: Limits) -> Any:
    return _document(read_outline(text, limits))


def revised(text: str, document: dict[str, Any], limits: Limits) -> str:
    """The text, made to say what the document does."""
    root = read_outline(text, limits)
    # An alias, for one, cannot be changed in place. Whether it worked is seen by reading it back.
    with suppress(InvalidInput):
        reviser = _Reviser(text, is_json=text[root.start :].startswith("{"))
        attempt = text[: root.start] + reviser.value(root, document, "") + text[reviser.end(root) :]
        if read_document(attempt, limits) == document:
            return attempt
    comments = "".join(f"#{line}\n" for comment in _comments(text, root) for line in comment.splitlines())
    writer = _Reviser("", is_json=False)
    return comments + "".join(f"{writer.entry(key, value, '')}\n" for key, value in document.items())


def _document(node: Node, *, is_item: bool = False) -> Any:
    if isinstance(node.value, list):
        return [_document(item, is_item=True) for item in node.value]
    if isinstance(node.value, dict):
        return {key: _document(member) for key, member in node.value.items()}
    return None if node.is_null and not is_item else node.value


def _scalars(node: Node) -> Iterator[Node]:
    if isinstance(node.value, str):
        yield node
    for child in node.children:
        yield from _scalars(child)


def _comments(text: str, root: Node) -> list[str]:
    letters = list(text)
    for scalar in _scalars(root):
        letters[scalar.start : scalar.end] = "x" * (scalar.end - scalar.start)
    return [line or block for line, block in _COMMENT.findall("".join(letters))]


class _Entry(NamedTuple):
    """Of a list, which has no keys, or of a mapping."""

    key: Node | None
    value: Node
    start: int
    end: int


def _paired(old: list[str], new: list[str]) -> Iterator[tuple[int | None, int | None]]:
    """The indices of each entry before and after. What is not the same goes by its place."""
    for _, *ends in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        yield from zip_longest(range(*ends[:2]), range(*ends[2:]))


class _Reviser:
    def __init__(self, text: str, *, is_json: bool) -> None:
        self._text, self._is_json = text, is_json

    def end(self, node: Node) -> int:
        """A block ends with its last line."""
        if node.children and not node.is_inline:
            return self._line_end(self.end(node.children[-1]))
        return node.start + len(self._text[node.start : node.end].rstrip())

    def value(self, node: Node, new: Any, field: str) -> str:
        """What takes the place of the node's text."""
        checkpoint()
        old = _document(node)
        if old == new:
            return self._text[node.start : self.end(node)]
        if node.children and new and type(new) is type(old):
            return self._collection(node, new, field)
        return self._inline(new, field)

    def entry(self, key: str, value: Any, indent: str | None) -> str:
        """A new one of a mapping. `indent` is None between braces."""
        start = f"{self._inline(key, 'name')}:"
        if indent is None or key not in _LISTED or not value or isinstance(value, str):
            return f"{start} {self._inline(value, key)}"
        indent += "  "
        if isinstance(value, list):
            return start + "".join(f"\n{indent}- {self._inline(item, '')}" for item in value)
        return start + "".join(f"\n{indent}{self.entry(name, own, indent)}" for name, own in value.items())

    def _inline(self, value: Any, field: str) -> str:
        if isinstance(value, list):
            return f"[{', '.join(self._inline(item, field) for item in value)}]"
        if isinstance(value, dict):
            return f"{{{', '.join(self.entry(name, own, None) for name, own in value.items())}}}"
        if value is None:
            return "null" if self._is_json else "~"
        text = str(value)
        if _NUMBER.fullmatch(text) and field not in _NAMING:
            return text
        if not self._is_json and _PLAIN.fullmatch(text) and not needs_quotes(text):
            return text
        return json.dumps(text, ensure_ascii=not text.isprintable())

    def _line_end(self, index: int) -> int:
        found = self._text.find("\n", index)
        return len(self._text) if found < 0 else found

    def _entries(self, node: Node) -> list[_Entry]:
        is_list, entries = isinstance(node.value, list), []
        keys = [None] * len(node.children) if is_list else node.children[::2]
        for key, value in zip(keys, node.children if is_list else node.children[1::2], strict=True):
            start, end = (key or value).start, self.end(value)
            if not node.is_inline:
                start, end = self._text.rfind("-", 0, start) if is_list else start, self._line_end(end)
            entries.append(_Entry(key, value, start, end))
        return entries

    def _collection(self, node: Node, new: list[Any] | dict[str, Any], field: str) -> str:
        text, entries = self._text, self._entries(node)
        first = entries[0].start
        before = text[text.rfind("\n", 0, first) + 1 : first]
        indent = None if node.is_inline else " " * len(before)
        separator = f"\n{indent}" if indent is not None else ", " if before.strip() else f",\n{before}"
        members = list(new.items()) if isinstance(new, dict) else [(None, item) for item in new]
        pairs = _paired(
            [json.dumps(own.key.value if own.key else _document(own.value, is_item=True)) for own in entries],
            [json.dumps(value if key is None else key) for key, value in members],
        )
        # The comments between entries outlast those that are removed.
        written, comments = "", ""
        for old, index in pairs:
            gap = text[entries[old - 1].end : entries[old].start] if old else separator
            if indent is not None:
                remark = gap.rstrip()
            else:
                remark = gap.replace(",", "", 1) if _COMMENT.search(gap) else ""
            if index is None:
                comments += remark
                continue
            if written:
                written += comments + gap
            elif comments or remark:
                written = (comments + (remark if indent is None else gap)).lstrip()
            key, value = members[index]
            if old is not None:
                written += self._changed(entries[old], key, value, field, indent)
            elif key is None:
                written += ("" if indent is None else "- ") + self._inline(value, field)
            else:
                written += self.entry(key, value, indent)
            comments = ""
        return text[node.start : first] + written + comments + text[entries[-1].end : self.end(node)]

    def _changed(self, entry: _Entry, key: str | None, new: Any, field: str, indent: str | None) -> str:
        text, node = self._text, entry.value
        head, rest = text[entry.start : node.start], text[self.end(node) : entry.end]
        if key is None or entry.key is None:
            return head + self.value(node, new, field) + rest
        old = _document(node)
        if old != new and not (old and new and type(old) is type(new)):
            return self.entry(key, new, indent) + rest
        if key != entry.key.value:
            head = self._inline(key, "name") + text[entry.key.end : node.start]
        return head + self.value(node, new, key) + rest
