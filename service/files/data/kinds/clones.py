"""Clones: counted by size, or listed one by one."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, repeat
from typing import Any

from core.budget import checkpoint
from core.prose import in_words
from service.files.data.cells.fractions import common_parts, share_in
from service.files.data.cells.numbers import what_spoilt
from service.files.data.cells.refusals import Refusal
from service.files.data.cells.times import Time
from service.files.data.cells.words import Sizes, parts_in
from service.files.data.tables.kind import Kind, Observations
from service.files.data.tables.series import Series

# The days from 1900 to the years 2000 and 2050, which is what a date shows when its format is lost.
_DATES = range(36_526, 54_790)
_MOST_CLONES = 10**15


def _read(series: Series) -> dict[str, Sequence[Any]]:
    cells = series.cells
    sizes = series.read("size", _size_parser(series))
    if parts := series.table.parts or _said_parts(series):
        column = series.columns.get("size")
        which = "the fractions in its headers" if column is None else series.table.label(column)
        advice = f"So a fit needs `parts` of {parts}, and the niche as its `space`."
        cells.note(f"its sizes, {which}, are parts of a niche. {advice}", advice)
    if {"up_to", "or_more"} & series.columns.keys():
        sizes = list(_binned(series, sizes))
    if "clones" not in series.columns:
        return {"sizes": sizes, "clones": [1] * len(sizes)}
    return {"sizes": sizes, "clones": series.read("clones", partial(cells.whole, what="a number of clones"))}


def _said_parts(series: Series) -> int | None:
    return parts_in(series.table.measure(series.columns["size"])) if "size" in series.columns else None


def _size_parser(series: Series) -> Callable[[int, int], Sizes]:
    """If any size of the table is a fraction, all are, and each is read as a number of parts."""
    cells, table, fractions = series.cells, series.table, series.parser.size_fractions
    if not fractions:
        return cells.sizes
    said = _said_parts(series)
    if not (parts := common_parts(fractions, said)):
        bottoms = sorted({bottom for _, bottom in fractions} | ({said} if said else set()))
        odd = next((own for (_, bottom), own in fractions.items() if bottom != (said or bottoms[-1])), None)
        cause = f"is among sizes in {in_words(list(map(str, bottoms)))} parts of a niche."
        remedy = "Write all over the number of parts that were scored, as in 2/8 and 3/8."
        raise cells.refusal(*(odd or min(fractions.values())), f"{cause} {remedy}")
    table.parts = parts

    def in_parts(row: int, column: int) -> Sizes:
        if not (share := share_in(cells.sheet.cell(row, column))):
            cause = f"is not a fraction from 0/{parts} to {parts}/{parts}, as the other sizes are."
            hint = what_spoilt(cells.sheet.cell(row, column)) or "Write it as one."
            raise cells.refusal(row, column, f"{cause} {hint}")
        return Sizes(share[0] * parts // share[1])

    return in_parts


def _binned(series: Series, least: Sequence[Sizes]) -> Iterator[Sizes]:
    ends = series.read_optional("up_to", partial(series.cells.whole, what="a clone size"))
    opens = series.read_optional("or_more", series.cells.truth)
    for row, own, end, is_open in zip(series.rows, least, ends, opens, strict=True):
        sizes = Sizes(own.size, own.up_to if end is None else end, own.or_more or bool(is_open))
        if sizes.up_to is not None and (sizes.or_more or sizes.up_to < sizes.size):
            cause = "The bin ends before it starts, or is also open."
            raise Refusal(series.table.sheet, row, series.columns.get("size", series.column), cause)
        yield sizes


def _check(series: Series) -> None:
    """The sizes that label a table's counts, in all of its rows."""
    if not {"size", "clones"} <= series.columns.keys():
        return
    cells, column, table = series.cells, series.columns["size"], series.table
    rows = series.parser.filled(series.rows, column)
    labels = dict(zip(rows, series.parser.parsed(rows, column, _size_parser(series)), strict=True))
    least_bin = min((own.size for own in labels.values() if own.up_to or own.or_more), default=math.inf)
    is_one_list = not (table.said("measure", series.column) or series.columns.keys() - {"size", "clones"})
    end = -1.0
    for row, sizes in sorted(labels.items(), key=lambda entry: entry[1].size):
        if sizes.size in _DATES and least_bin < _DATES.start / 10 and not (sizes.up_to or sizes.or_more):
            raise cells.refusal(
                row, column, "stands among small bins. Is it one that became a date's number?"
            )
        if is_one_list and sizes.size <= end and not table.columns_of("group"):
            raise cells.refusal(
                row, column, "overlaps the sizes of another row, so its clones might count twice."
            )
        end = math.inf if sizes.or_more else sizes.up_to or sizes.size


def _rows(parts: Sequence[Observations], times: Mapping[Time, float]) -> Iterator[dict[str, Any]]:
    """Clones of one time, animal and size are added up. A row is given once no later part can add to it."""
    samples = [{(times[time], animal) for time, animal in _samples(part)} for part in parts]
    last = {sample: index for index, own in enumerate(samples) for sample in own}
    totals: dict[tuple[float, str | None, Sizes], int] = {}
    until = 0
    for index, part in enumerate(parts):
        checkpoint()
        until = max(until, *map(last.__getitem__, samples[index]))
        sizes, counts = part.fields["sizes"], part.fields["clones"]
        if until == index and not totals and len(samples[index]) == 1 and len(set(sizes)) == len(sizes):
            # As in most columns of counts, there is nothing to add up.
            ((time, animal),) = samples[index]
            yield from _counts(zip(repeat(time), repeat(animal), sizes, counts))
            continue
        keys = zip(map(times.__getitem__, part.times), part.animals, sizes, strict=True)
        for key, clones in zip(keys, counts, strict=True):
            totals[key] = totals.get(key, 0) + clones
        if until == index:
            yield from _counts((*key, min(clones, _MOST_CLONES)) for key, clones in totals.items())
            totals = {}


def _samples(part: Observations) -> Iterator[tuple[Time, str | None]]:
    return (sample for sample, _ in groupby(zip(part.times, part.animals, strict=True)))


def _counts(counts: Iterable[tuple[float, str | None, Sizes, int]]) -> Iterator[dict[str, Any]]:
    for time, animal, sizes, clones in counts:
        if clones:
            row: dict[str, Any] = {"time": time, "size": sizes.size, "clones": clones}
            if sizes.up_to is not None:
                row["up_to"] = sizes.up_to
            if sizes.or_more:
                row["or_more"] = True
            if animal is not None:
                row["animal"] = animal
            yield row


KIND = Kind(
    name="clones",
    field="counts",
    roles=("clones", "size", "up_to", "or_more"),
    needs=("size",),
    read=_read,
    rows=_rows,
    describe=lambda roles: "counts of clones" if "clones" in roles else "one clone a cell",
    check=_check,
    joins_times=True,
)
