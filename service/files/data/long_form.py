"""A table with a named column for each thing, and a row for each clone, count or time."""

import re
from collections.abc import Sequence

from core.budget import checkpoint
from core.prose import in_words
from schemas.faults import quoted
from service.files.data.cells import Cells, is_missing, is_number, is_unit
from service.files.data.sheet import Clones, Row, Sizes, Table, Value, as_text
from service.files.data.titles import column_times
from service.files.data.words import folded, only_time, role, unit_in

_OF_CLONES = ("time", "size", "count", "animal", "up_to", "or_more")
_OF_VALUES = ("time", "quantity", "value", "sd", "animal")
_SD_OF = re.compile(r"(?i)(?:sd|std|stdev)[ _.(]+(.+?)\)?|(.+?)[ _.(]+(?:sd|std|stdev)\)?")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def is_long_header(row: Row, kind: str | None) -> bool:
    roles = [role(cell) for cell in row.values()]
    if any(map(is_number, row.values())) or any(only_time(as_text(cell)) for cell in row.values()):
        return False
    if "size" in roles or ("cells" in roles and (kind == "clones" or "count" in roles)):
        return bool({"time", "count", "animal", "index"} & set(roles))
    return "time" in roles and len(roles) > 1 and kind in (None, "time_course")


class LongForm:
    def __init__(self, cells: Cells, heading: Sequence[int], header: int) -> None:
        self._cells, self._heading, self._header = cells, heading, header
        self._names = {column: as_text(cell) for column, cell in cells.sheet.rows[header].items()}
        roles = {column: role(name) for column, name in self._names.items()}
        # In a time course, T and N are likelier to be states.
        times = sorted(
            (column for column in roles if roles[column] == "time"), key=lambda c: self._names[c] == "T"
        )
        roles |= {column: None for column in times[1:] if self._names[column] == "T"}
        found, kind = set(roles.values()), cells.options.kind
        if (
            "cells" in found
            and not (kind or found & {"size", "value"})
            and not ("count" in found and "clone" in folded(" ".join(self._names.values())))
        ):
            column = next(column for column in roles if roles[column] == "cells")
            if found <= {"time", "cells", "count", "animal", "index", "group"} and len(found) > 2:
                cause = f"{quoted(self._names[column])} may be the size of a clone, or a time course."
                raise cells.sheet.unclear(header, column, f"{cause} Give `kind` as clones or time_course.")
        has_sizes = "size" in found or {"cells", "count"} <= found
        self._of_clones = {None: has_sizes, "clones": True, "time_course": False}[kind]
        if self._of_clones and "size" not in found:
            roles = {column: "size" if own == "cells" else own for column, own in roles.items()}
        used = _OF_CLONES if self._of_clones else _OF_VALUES if "value" in found else ("time", "animal", "sd")
        self._columns: dict[str, int] = {}
        for column, own in roles.items():
            if own and own in used and self._columns.setdefault(own, column) != column:
                cause = (
                    f"{quoted(self._names[column])} is a second column for the {own}. Keep one "
                    "table to a sheet."
                )
                raise cells.sheet.unclear(header, column, cause)
        if not self._of_clones and "time" not in self._columns:
            raise cells.sheet.unclear(header, min(roles), "A time course needs a column for the time.")
        self._groups = [column for column, own in roles.items() if own == "group"]
        self._others = [c for c in roles if c not in self._groups and c not in self._columns.values()]
        self._unit = unit_in(self._names[self._columns["time"]]) if "time" in self._columns else None

    def read(self, body: Sequence[int]) -> list[Table]:
        cells, tables = self._cells, dict[str | None, Table]()
        if body and all(map(is_unit, (units := cells.sheet.rows[body[0]]).values())):
            self._unit = self._unit or unit_in(as_text(units.get(self._columns.get("time", -1), "")))
            cells.note(f"row {body[0] + 1} was read as the units.")
            body = body[1:]
        rows, columns = self._data_rows(body), self._columns
        series = {} if self._of_clones or "value" in columns else self._series(rows)
        time = (
            None
            if "time" in columns
            else column_times(cells, self._heading, [columns["size"]], (self._header, columns["size"]))[0]
        )
        for row in rows:
            checkpoint()
            animal = None
            if "animal" in columns and (
                not cells.is_missing(row, columns["animal"]) or (row, columns["animal"]) in cells.sheet.merged
            ):
                animal = cells.name(row, columns["animal"], "an animal")
            if not cells.wants(animal):
                continue
            group = " ".join(cells.name(row, column, "its group") for column in self._groups) or None
            table = tables.setdefault(
                group, Table(cells.sheet, "clones" if self._of_clones else "time_course", group)
            )
            moment = time or cells.time(row, columns["time"], self._unit)
            if self._of_clones:
                if not cells.is_missing(row, columns.get("count", columns["size"])):
                    count = (
                        cells.whole(row, columns["count"], "a number of clones") if "count" in columns else 1
                    )
                    table.clones.append(Clones(moment, animal, self._sizes(row), count))
                else:
                    cells.note(
                        f"rows with no {'count' if 'count' in columns else 'size'}, such as row "
                        f"{row + 1}, were left out.",
                        "empty",
                    )
                continue
            for column, spread in (series or {columns["value"]: columns.get("sd")}).items():
                if not cells.is_missing(row, column):
                    name = (
                        self._names[column][:200]
                        if series or "quantity" not in columns
                        else cells.name(row, columns["quantity"], "a quantity")
                    )
                    table.values.append(
                        Value(moment, name, cells.number(row, column, "a number"), self._sd(row, spread))
                    )
        self._describe(series)
        return list(tables.values())

    def _data_rows(self, body: Sequence[int]) -> list[int]:
        sheet, rows, notes = self._cells.sheet, [], []
        for index in body:
            row = sheet.rows[index]
            first = as_text(next(iter(row.values())))
            label = row.get(self._columns.get("time", -1), row.get(self._columns.get("size", -1), first))
            if "summary" in (role(label), role(row.get(self._columns.get("size", -1)))) or (
                first.startswith("#") and not is_missing(first) and len(row) < len(self._names)
            ):
                notes.append(index)
            elif row != sheet.rows[self._header]:
                rows.append(index)
                if (last := max(row)) > max(self._names) and is_number(row[last]):
                    cause = (
                        "It has no header. Is a separator missing in the header, or a decimal "
                        "comma not quoted?"
                    )
                    raise sheet.refusal(index, last, cause)
        self._cells.leave_out(notes, "a total or a note")
        return rows

    def _series(self, rows: Sequence[int]) -> dict[int, int | None]:
        """For a time course with a column for each quantity: by column, that of its sd."""
        sheet, by_name = self._cells.sheet, {self._names[column]: column for column in self._others}
        series: dict[int, int | None] = {
            c: None for c in self._others if any(is_number(sheet.rows[r].get(c)) for r in rows)
        }
        for column in list(series):
            if (match := _SD_OF.fullmatch(self._names[column][:200])) and (
                owner := by_name.get(match[1] or match[2], -1)
            ) in series:
                series[owner] = column
                del series[column]
        if not series:
            raise sheet.unclear(self._header, self._columns["time"], "No column beside the time has numbers.")
        if "sd" in self._columns:
            if len(series) > 1:
                cause = "It is not clear which column this is the sd of. Name it as in 'S sd'."
                raise sheet.unclear(self._header, self._columns["sd"], cause)
            series = dict.fromkeys(series, self._columns["sd"])
        return series

    def _sizes(self, row: int) -> Sizes:
        cells, up_to, or_more = self._cells, self._columns.get("up_to", -1), self._columns.get("or_more", -1)
        sizes = cells.sizes(row, self._columns["size"])
        if not cells.is_missing(row, or_more):
            if (truth := _TRUTH.get(folded(cells.name(row, or_more, "")))) is None:
                raise cells.sheet.refusal(
                    row, or_more, f"{cells.sheet.shown(row, or_more)} is not true or false."
                )
            sizes = sizes._replace(or_more=truth or sizes.or_more)
        if not cells.is_missing(row, up_to):
            sizes = sizes._replace(up_to=cells.whole(row, up_to, "a clone size"))
        if sizes.up_to is not None and (sizes.or_more or sizes.up_to < sizes.size):
            raise cells.sheet.refusal(
                row, self._columns["size"], "The bin ends before it starts, or is also open."
            )
        return sizes

    def _sd(self, row: int, column: int | None) -> float | None:
        cells = self._cells
        if column is None or cells.is_missing(row, column):
            return None
        if folded(self._names[column]).startswith("noise") and not is_number(cells.sheet.rows[row][column]):
            cells.note(f"{quoted(self._names[column])} names a parameter, so the noise will be estimated.")
            return None
        if (sd := cells.number(row, column, "a standard deviation")) <= 0:
            raise cells.sheet.refusal(
                row, column, "An sd must be above 0. Leave it empty to have it estimated."
            )
        return sd

    def _describe(self, series: dict[int, int | None]) -> None:
        cells, names = self._cells, self._names
        shape = (
            "a time course"
            if not self._of_clones
            else "counts of clones"
            if "count" in self._columns
            else "one clone a row"
        )
        meanings = [
            f"{own.replace('_', ' ')} in {quoted(names[column])}" for own, column in self._columns.items()
        ]
        if series:
            meanings.append(f"values of {in_words([quoted(names[column]) for column in series])}")
        meanings += [f"a data set for each {quoted(names[column])}" for column in self._groups]
        cells.note(f"the rows below row {self._header + 1} were read as {shape}, with {', '.join(meanings)}.")
        if unused := [quoted(names[c]) for c in self._others if c not in series and c not in series.values()]:
            cells.note(f"{in_words(unused)} {'was' if len(unused) == 1 else 'were'} not used.")
