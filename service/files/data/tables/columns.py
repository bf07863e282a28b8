"""The entries of `columns`, such as `size:Basal cells` or `clones:B-G`: from them to roles, and back."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from schemas.faults import near_name, quoted
from service.files.data.cells.refusals import Choice, Unclear
from service.files.data.cells.sheet import column_index, column_name, tidied
from service.files.data.cells.words import folded, meaning
from service.files.data.tables.table import UNUSED, Table

_LETTERS = re.compile(r"\$?([A-Z]{1,3})(?:[-:]\$?([A-Z]{1,3}))?")
_LONGEST_NAME = 60


def split(entry: str) -> tuple[str, str]:
    role, _, which = entry.partition(":")
    return role, which.strip()


class Columns:
    """Finds a table's columns. Unless `holds_right`, a column's measure must stand or be merged above it."""

    def __init__(self, table: Table, *, holds_right: bool = True) -> None:
        self._table = table
        self._by_header: defaultdict[str, list[int]] = defaultdict(list)
        for column in table.sheet.columns:
            texts = [*table.own_headers(column), table.measure(column)]
            texts += [table.header(row, column) or "" for row, own in table.headers.items() if own != UNUSED]
            lowest = table.rows_of("measure")[-1:]
            if not (holds_right or all(table.is_headed(row, column) for row in lowest)):
                texts = table.own_headers(column)
            for text in filter(None, dict.fromkeys(texts)):
                self._by_header[text].append(column)

    def headed(self, name: str) -> list[int]:
        if found := self._by_header.get(tidied(name)):
            return found
        alike = (own for text, own in self._by_header.items() if folded(text) == folded(tidied(name)))
        return sorted({column for own in alike for column in own})

    def find(self, entry: str) -> list[int]:
        """A header goes before a letter, but for `time:A` where column A is called the time."""
        role, which = split(entry)
        lettered = []
        if letters := _LETTERS.fullmatch(which.upper()):
            first, last = sorted([column_index(letters[1]), column_index(letters[2] or letters[1])])
            lettered = [column for column in self._table.sheet.columns if first <= column <= last]
        is_called_so = len(lettered) == 1 and role in map(meaning, self._table.own_headers(lettered[0]))
        if lettered and (which.startswith("$") or is_called_so):
            return lettered
        return (
            self._by_header.get(which)
            or (lettered if which.isupper() else [])
            or self.headed(which)
            or lettered
        )

    def roles(self, entries: Sequence[str]) -> dict[int, str]:
        """Where two entries meet, the one with fewer columns holds."""
        table, chosen = self._table, dict[int, tuple[int, str]]()
        for entry in entries:
            role, which = split(entry)
            if not (found := self.find(entry)) and role != UNUSED:
                raise self._absent(role, which)
            for column in found:
                width, other = chosen.setdefault(column, (len(found), role))
                if width == len(found) and other != role:
                    cause = f"`columns` makes {table.label(column)} both the {other} and the {role}."
                    raise Unclear(table.sheet, table.sheet.area.top, column, cause)
                chosen[column] = min(chosen[column], (len(found), role))
        return {column: role for column, (_, role) in sorted(chosen.items())}

    def _absent(self, role: str, which: str) -> Unclear:
        table, near = self._table, near_name(which, self._by_header)
        hint = f" Did you mean {quoted(near)}?" if near else ""
        cause = f"`columns` names {quoted(which)} as the {role}, but no column has that header or letter."
        top = max(table.headers, default=table.sheet.area.top)
        return Unclear(table.sheet, top, table.left, f"{cause}{hint} {table.listing()}")

    def entries(self, role: str, columns: Collection[int]) -> list[str]:
        """That give just these columns the role: by their measure if they have one, and else by letter."""
        left, named = set(columns), []
        for column in sorted(columns):
            name = self._table.measure(column) if column in left else ""
            entry = f"{role}:{name}"
            if (
                0 < len(name) <= _LONGEST_NAME
                and column in (found := self.find(entry))
                and left >= set(found)
            ):
                named.append(entry)
                left -= set(found)
        return [*named, *self._by_letter(role, left)]

    def _by_letter(self, role: str, columns: Collection[int]) -> Iterator[str]:
        for is_chosen, run in groupby(self._table.sheet.columns, columns.__contains__):
            if is_chosen:
                own = list(run)
                letters = "-".join(map(column_name, dict.fromkeys([own[0], own[-1]])))
                yield f"{role}:{letters}" if self.find(f"{role}:{letters}") == own else f"{role}:${letters}"

    def choice(self, meaning: str, role: str, columns: Collection[int]) -> Choice:
        return Choice(meaning, {"columns": self.entries(role, columns)})
