"""From the groups of observations to data sets: their times in one unit, their names, and their JSON."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from pydantic_core import to_json

from cellfate._times import SECONDS
from core.budget import checkpoint
from core.prose import in_words
from schemas.data import ReadingOptions
from schemas.faults import InvalidInput, quoted
from schemas.warnings import Note
from service.files.data.cells.times import Time
from service.files.data.guess.names import genotype_in
from service.files.data.tables.observations import Group

_BATCH = 5000


class DataSets:
    """Raises `InvalidInput` unless the groups can be given as data."""

    def __init__(self, groups: Iterable[Group], options: ReadingOptions) -> None:
        self.warnings: list[str] = []
        self.groups = [group for group in groups if _has_rows(group)]
        if not self.groups:
            animals = [quoted(name) for name in options.animal]
            whose = f" of the animals {in_words(animals)}" if animals else ""
            raise InvalidInput.at("", f"The file has no clones or values{whose}.")
        self._quantity = options.quantity
        self._check_quantity()
        self._times_of = {
            group: {time for part in group.parts for time, _ in groupby(part.times)} for group in self.groups
        }
        self.time_unit = self._time_unit(options)
        self._sets = self._joined()
        self._warn_of_twins("groups", (group.name for group in self.groups))
        for own in self._sets:
            _check_parts(own)
            self._warn_of_twins(
                "animals", (name for group in own for part in group.parts for name in set(part.animals))
            )

    def _check_quantity(self) -> None:
        parts = (part for group in self.groups for part in group.parts)
        names = dict.fromkeys(name for part in parts for name in part.fields.get("quantity", ()))
        if self._quantity and len(names) != 1:
            found = in_words(list(map(quoted, names))) or "none"
            raise InvalidInput.at("", f"`quantity` is for a time course of one, and the file has {found}.")

    def _time_unit(self, options: ReadingOptions) -> str | None:
        units = {time.unit for times in self._times_of.values() for time in times}
        named = sorted(filter(None, units), key=SECONDS.__getitem__)
        target = options.time_unit or (named[0] if named else None)
        if None in units and named and not options.time_unit:
            if len(named) > 1:
                cause = f"Some times are in {in_words(named)}, and others have no unit."
                advice = "; or ".join(f"`time_unit={unit}` if those are in {unit}" for unit in named)
                raise InvalidInput.at("", f"{cause} Give {advice}.")
            self.warnings.append(
                f"Some times have no unit, and were taken to be in {target}, as the others are."
            )
        elif None in units and options.time_unit:
            self.warnings.append(Note(f"Times with no unit were taken to be in {target} already."))
        if others := [unit for unit in named if unit != target]:
            month = (
                f" A month is {Time(1, 'months').in_unit('days'):.4g} days."
                if "months" in [*others, target]
                else ""
            )
            self.warnings.append(Note(f"Times in {in_words(others)} were converted to {target}.{month}"))
        if named and not options.time_unit:
            self.warnings.append(
                Note(f"The times are in {target}. If the model's rates are not, give `time_unit`.")
            )
        return target

    def _joined(self) -> list[list[Group]]:
        """Tables that each have a time of their own are one experiment."""
        data_sets: list[list[Group]] = []
        experiments: dict[tuple[object, ...], list[Group]] = {}
        genotypes = self._genotypes()
        firsts: dict[tuple[object, ...], Group] = {}
        for group in self.groups:
            key, times = (group.kind.name, group.name, genotypes.get(group)), self._times_of[group]
            if not group.kind.joins_times or len(times) > 1:
                data_sets.append([group])
            elif (twin := firsts.setdefault((*key, min(times).in_unit(self.time_unit)), group)) is not group:
                sheet = group.table.sheet
                other = (
                    "an earlier table"
                    if twin.table.sheet.name == sheet.name
                    else quoted(twin.table.sheet.name or "")
                )
                self.warnings.append(
                    f"{sheet.title} has {group.kind.name} of the same time as {other}, so they are another "
                    f"data set. If they are the same {group.kind.name}, fit only one of the two."
                )
                data_sets.append([group])
            elif key in experiments:
                experiments[key].append(group)
            else:
                data_sets.append(experiments.setdefault(key, [group]))
        return data_sets

    def _genotypes(self) -> dict[Group, str | None]:
        """Where titles such as 'WT, day 3' and 'KO, day 7' name more than one."""
        found = {group: genotype_in(group.title) for group in self.groups if group.kind.joins_times}
        if len(names := list(dict.fromkeys(filter(None, found.values())))) < 2:
            return {}
        self.warnings.append(Note(f"The titles speak of {in_words(names)}, so their tables were kept apart."))
        return found

    def _warn_of_twins(self, what: str, names: Iterable[str | None]) -> None:
        alike = defaultdict[str, list[str]](list)
        for name in sorted(set(filter(None, names))):
            # The signs of a genotype, as in +/- and -/-, are no slip.
            alike[re.sub(r"[\W_]" if what == "animals" else r"[\s_.]|-(?=\w)", "", name.casefold())].append(
                name
            )
        for own in alike.values():
            if len(own) > 1:
                self.warnings.append(
                    f"The {what} {in_words(list(map(quoted, own)))} differ only in case or punctuation, and "
                    "were kept apart. If they are one, spell it one way."
                )

    def json(self) -> Iterator[bytes]:
        """The pieces of a list of data sets. Their rows may be a million, so none becomes a model."""
        taken: Counter[str] = Counter()
        for index, groups in enumerate(self._sets):
            first, head = groups[0], {}
            if len(self._sets) > 1 or first.name:
                name = (first.name or first.table.sheet.name or "table")[:190]
                taken[name] += 1
                head["name"] = name if taken[name] == 1 else f"{name} {taken[name]}"
            yield (b"," if index else b"[") + to_json(
                {**head, "kind": first.kind.name, first.kind.field: []}
            )[:-2]
            times = {time: time.in_unit(self.time_unit) for group in groups for time in self._times_of[group]}
            rows = iter(first.kind.rows([part for group in groups for part in group.parts], times))
            if self._quantity:
                rows = (row | {"quantity": self._quantity} if "quantity" in row else row for row in rows)
            separator = b""
            while batch := list(islice(rows, _BATCH)):
                checkpoint()
                yield separator + to_json(batch)[1:-1]
                separator = b","
            yield b"]}"
        yield b"]"


def _check_parts(groups: list[Group]) -> None:
    """The 1/4 of one table would be a size of 1, and the 2/8 of the next a size of 2."""
    tables = {group.table.parts: group.table for group in groups}
    if len(tables) > 1:
        found = [
            f"{f'in {parts} parts' if parts else 'whole numbers'} ({table.sheet.title}, {table.sheet.area})"
            for parts, table in tables.items()
        ]
        remedy = "Write all as fractions with one denominator, as in 2/8 and 8/8."
        raise InvalidInput.at("", f"The sizes of one experiment are {in_words(found)}. {remedy}")


def _has_rows(group: Group) -> bool:
    """A table may count no clone at all."""
    return any(any(group.kind.rows([part], dict.fromkeys(part.times, 0.0))) for part in group.parts)
