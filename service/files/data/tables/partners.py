"""Which columns go with a column of observations: its time, its size, its sd."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from core.budget import checkpoint
from service.files.data.cells.words import bare_words, meaning
from service.files.data.tables.table import UNUSED, Table

_SD = r"(?:sd|s d|std|stdev|std dev|st dev|standard deviation)"
_SD_OF = re.compile(rf"{_SD}(?: of)? (.+)|(.+) {_SD}")
_MEAN = re.compile(r"^(?:mean|average|avg)(?: of)? | (?:mean|average|avg|value)$")


def subject(name: str) -> str:
    """What a header such as 'Mean S (cells)' is about."""
    return _MEAN.sub("", _spelt_out(name))


def sd_subject(name: str) -> str | None:
    """What a header such as 'S sd' or 'SD(S)' gives the sd of."""
    match = _SD_OF.fullmatch(_spelt_out(name))
    return match and (match[1] or match[2])


def _spelt_out(name: str) -> str:
    """Signs are kept, as they tell CD34+ from CD34-."""
    text = re.sub(r"[+⁺]", " plus ", re.sub(r"[-−⁻](?![^\W_])(?<=\w.)", " minus ", name[:200]))
    unbracketed = bare_words(re.sub(r"[][()]", " ", text))
    return (
        unbracketed if meaning(name) == "sd" or re.search(rf"(?i)[(\[]{_SD}[)\]]", name) else bare_words(text)
    )


def partners(table: Table, observed: Sequence[int]) -> dict[int, dict[str, int]]:
    """For each of those columns, one column by role. Groups may have several: `group 0`, `group 1`."""
    found = {column: {table.roles[column]: column} for column in observed}
    by_role = defaultdict[str, list[int]](list)
    names: dict[str, int] = {}
    for column, role in sorted(table.roles.items()):
        if role == "group":
            role += f" {names.setdefault(table.measure(column) or str(column), len(names))}"
        if role != UNUSED and column not in found:
            by_role[role].append(column)
    for role, columns in by_role.items():
        pairs = _sds(table, observed, columns) if role == "sd" else _labels(table, observed, columns)
        for column, partner in pairs.items():
            found[column][role] = partner
    return found


def _by_context(table: Table, columns: Sequence[int]) -> dict[object, list[int]]:
    blocks = defaultdict[object, list[int]](list)
    for column in columns:
        checkpoint()
        blocks[table.context(column)].append(column)
    return blocks


def _labels(table: Table, observed: Sequence[int], columns: Sequence[int]) -> dict[int, int]:
    """Among those under the same headers: in order if they are as many, and else the nearest to the left."""
    blocks, pairs = _by_context(table, columns), dict[int, int]()
    for context, own in _by_context(table, observed).items():
        near = blocks.get(context, columns)
        if context in blocks and len(near) == len(own):
            pairs |= zip(own, near, strict=True)
        else:
            pairs |= {column: near[max(bisect_left(near, column) - 1, 0)] for column in own}
    return pairs


def _sds(table: Table, observed: Sequence[int], columns: Sequence[int]) -> dict[int, int]:
    """An sd belongs to the values that its header names, and else to the nearest on its left."""
    blocks, pairs = _by_context(table, observed), dict[int, int]()
    names = {column: table.measure(column) for column in (*observed, *columns)}
    subjects = {column: subject(names[column]) for column in observed}
    for column in columns:
        checkpoint()
        near, wanted = blocks.get(table.context(column), observed), sd_subject(names[column])
        owners = [own for own in near if subjects[own] == wanted] or list(near)
        # Of S and s, the one that is written alike.
        owners = [own for own in owners if subjects[own] == wanted and names[own] in names[column]] or owners
        nearest = owners[max(bisect_left(owners, column) - 1, 0)]
        replicates = [own for own in owners if names[own] == names[nearest] and own not in pairs]
        pairs = dict.fromkeys([nearest, *(own for own in replicates if own < column)], column) | pairs
    return pairs
