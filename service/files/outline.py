"""Reads YAML, and JSON as a part of it, into a tree of texts that know their lines.

YAML's own guess at types would make a state named `no` false, so no value has a type here.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from core.budget import checkpoint
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any
from schemas.limits import Limits
from service.files.faults import fault_at, refusal_at

_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "seq", "map")}
# Word processors curl quotes and fix spaces. Neither changes the length of the text.
_CURLED = re.compile(r"(^|[\s\[{,:])[“„]([^\"“”\n]*)[”“](?=\s*(?:$|[\]},:#]))", re.MULTILINE)
_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\]++|\\.)*+"?|#.*|//.*|/\*(?s:.*?)(?:\*/|\Z)')
_REST_OF_JSON = re.compile(r"\s*\{(?:[][{}:,\s0-9.eE+-]++|true|false|null)*+")


@dataclass
class Node:
    value: "str | list[Node] | dict[str, Node]"
    line: int
    is_quoted: bool = False
    # What it holds, with aliases expanded: values, characters and levels.
    size: int = 1
    characters: int = 0
    height: int = 0
    # Where it stands in the text, whether in brackets, and its items, or its keys and values in turn.
    start: int = 0
    end: int = 0
    is_inline: bool = False
    children: "Sequence[Node]" = ()

    @property
    def is_null(self) -> bool:
        return not self.is_quoted and self.value in ("", "~", "null", "Null", "NULL")


def read_outline(text: str, limits: Limits) -> Node:
    text = _SPACES.sub(" ", text)
    if '"' not in text:
        text = _CURLED.sub(r'\1"\2"', text)
    if "//" in text or "/*" in text:
        text = _without_slashed_comments(text)
    # Tabs at the end of a line, or before a comment, mean nothing, yet the scanner refuses them.
    text = re.sub(r"(?<![ \t])[ \t]+(?=$|#)", lambda gap: " " * len(gap[0]), text, flags=re.MULTILINE)
    reader = _Reader(text, limits)
    try:
        root = reader.document()
    except MarkedYAMLError as error:
        raise InvalidInput([*reader.faults, _syntax_fault(error, text)]) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        raise refusal_at(reader.line, f"This is not JSON or YAML: {str(error).splitlines()[0]}") from None
    raise_if_any(reader.faults)
    return root


def _without_slashed_comments(text: str) -> str:
    """Blanks them out, in JSON alone: in YAML a text needs no quotes, and may hold // itself."""

    def blanked(match: re.Match[str]) -> str:
        is_comment = match[0].startswith("//") or (match[0].startswith("/*") and match[0].endswith("*/"))
        return re.sub(".", " ", match[0]) if is_comment else match[0]

    is_json = _REST_OF_JSON.fullmatch(_STRING_OR_COMMENT.sub("", text))
    return _STRING_OR_COMMENT.sub(blanked, text) if is_json else text


def _syntax_fault(error: MarkedYAMLError, text: str) -> Fault:
    lines = text.rstrip().split("\n")
    mark, opening = error.problem_mark or error.context_mark, error.context_mark
    number = min(mark.line + 1, len(lines))
    detail = f"This is not JSON or YAML: {error.problem}"
    if error.context and opening and opening.line + 1 != number:
        detail += f", {error.context} that starts on line {opening.line + 1}"
    line = lines[number - 1]
    if "\t" in line[: len(line) - len(line.lstrip())] and not text.lstrip().startswith("{"):
        detail = "The line is indented with a tab. YAML needs spaces"
    elif line.startswith("```"):
        detail = "This is a Markdown code fence. Remove it, and the one at the end"
    elif re.search(r"^\s*(//|/\*)", text, re.MULTILINE) or "//" in line:
        detail += ". A comment starts with #"
    elif re.search("[“”‘’]", line):
        detail += ". Use straight quotes"
    return fault_at(number, f"{detail}.")


class _Reader:
    def __init__(self, text: str, limits: Limits) -> None:
        self._text, self._limits = text, limits
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, Node] = {}
        self._values = 0
        self._characters = 0
        self.faults: list[Fault] = []
        self.line = 1

    def document(self) -> Node:
        roots = []
        for event in self._events:
            if isinstance(event, events.NodeEvent) and not (root := self._node(event, 0)).is_null:
                roots.append(root)
        if len(roots) > 1:
            raise refusal_at(roots[1].line, "A second document starts here. A file holds one model.")
        if not roots:
            raise InvalidInput.at("", "The file has only comments. Send a model as JSON, YAML or SBML.")
        return roots[0]

    def _node(self, event: Any, depth: int) -> Node:
        checkpoint()
        self.line = line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            return self._alias(event.anchor, depth)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise refusal_at(line, f"The tag {quoted(event.tag)} has no meaning in a model.")
        before, characters = self._values, self._characters
        self._count(1, len(getattr(event, "value", "")), depth)
        if isinstance(event, events.ScalarEvent):
            node = Node(self._whole_characters(event.value), line, is_quoted=bool(event.style))
            node.end = event.end_mark.index
        else:
            is_list = isinstance(event, events.SequenceStartEvent)
            children, end = self._children(depth + 1, is_inline=event.flow_style, is_list=is_list)
            node = Node(children if is_list else self._mapping(children), line, end=end, children=children)
            node.is_inline = bool(event.flow_style)
            node.height = 1 + max((child.height for child in children), default=0)
        node.start = event.start_mark.index
        node.size, node.characters = self._values - before, self._characters - characters
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, anchor: str, depth: int) -> Node:
        if anchor not in self._anchors:
            raise refusal_at(self.line, f"The alias {quoted('*' + anchor)} has no complete anchor before it.")
        node = self._anchors[anchor]
        self._count(node.size, node.characters, depth + node.height)
        return node

    def _count(self, values: int, characters: int, depth: int) -> None:
        self._values += values
        self._characters += characters
        for limit, amount, subject in (
            ("max_body_values", self._values, "With its aliases expanded, the file has too many values"),
            ("max_body_bytes", self._characters, "With its aliases expanded, the file is too long"),
            ("max_nesting", depth, "The file nests too deeply"),
        ):
            if amount > getattr(self._limits, limit):
                raise refusal_at(self.line, self._limits.exceeded(limit, subject))

    def _whole_characters(self, text: str) -> str:
        """JSON escapes a rare character as a pair of surrogates."""
        try:
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeDecodeError:
            raise refusal_at(self.line, "The text has half of a surrogate pair.") from None

    def _children(self, depth: int, *, is_inline: bool, is_list: bool) -> tuple[list[Node], int]:
        """Also where the collection ends."""
        children: list[Node] = []
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            children.append(self._node(event, depth))
            if is_list or len(children) % 2 or not isinstance(event, events.ScalarEvent):
                continue
            if is_inline:
                self._refuse_cut_value(event)
            elif not (event.value or event.style):
                # The parser puts a missing value at whatever comes next.
                children[-1].start = children[-1].end = self._text.find(":", children[-2].end) + 1
        return children, event.end_mark.index

    def _refuse_cut_value(self, event: Any) -> None:
        """Between braces a comma ends a value that has no quotes, also inside a number or a formula."""
        rest = self._text[event.end_mark.index : event.end_mark.index + 80]
        if event.style or not rest.startswith(","):
            return
        if event.value.count("(") > event.value.count(")"):
            cause = f"The formula {quoted(event.value)} ends at a comma. Between braces, put it in quotes."
            raise refusal_at(self.line, cause)
        if event.value[-1:].isdigit() and (decimals := re.match(r",\d[^,:}\n]*(?=[,}\n])", rest)):
            raise refusal_at(self.line, decimal_comma(event.value + decimals[0].rstrip()))

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        members: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise refusal_at(key.line, "A key must be a name, not a list or a mapping.")
            if key.value == "<<" and not key.is_quoted:
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise refusal_at(key.line, "Only a mapping can be merged with '<<'.")
                    merged = source.value | merged
                continue
            if key.value in members:
                cause = (
                    f"Duplicate key {quoted(key.value)}: line {lines[key.value]} has it too. Give it once."
                )
                self.faults.append(fault_at(key.line, cause))
            lines[key.value] = key.line
            is_block = not isinstance(value.value, str) or value.is_null
            members[key.value] = replace(value, line=key.line) if is_block else value
        return merged | members


def decimal_comma(written: str) -> str:
    return f"{quoted(written)} has a comma. Write decimals with a point, and no comma between thousands."
