"""Made-up experiments, laid out as laboratories do. Each knows its data and its spare numbers."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from openpyxl.worksheet.cell_range import CellRange

from tests.service.files.data.files import delimited, ods, workbook


class Spare(float):
    """A number that is no measurement, such as a total or a clone's id."""


@dataclass
class Table:
    rows: list
    # As (top, left, bottom, right), from 0.
    merges: list = field(default_factory=list)


@dataclass
class Layout:
    sheets: dict
    format: str
    options: dict
    # By group: how often it has each (time, animal, size) or (time, quantity, value, sd).
    data: dict

    def content(self):
        sheets = {
            name: [row if isinstance(row, str) else list(map(_plain, row)) for row in rows]
            for name, rows in self.sheets.items()
        }
        if self.format in ("xlsx", "ods"):
            return (workbook if self.format == "xlsx" else ods)(sheets)
        return delimited(*sheets.values(), self.format)

    def numbers(self):
        """By (sheet, row, column), counted from 1."""
        return {
            (name if self.format in ("xlsx", "ods") else None, top, left): cell
            for name, rows in self.sheets.items()
            for top, row in enumerate(rows, 1)
            for left, cell in enumerate(() if isinstance(row, str) else row, 1)
            if isinstance(cell, int | float)
        }


def _plain(cell):
    return int(cell) if isinstance(cell, Spare) else cell


class _Maker(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.format = self.choice([",", ",", "\t", ";", "xlsx", "ods"])
        self.is_book = self.format in ("xlsx", "ods")
        self.options, self.data = {}, defaultdict(Counter)
        self.groups = self.choice([[None], [None], ["WT", "KO"], ["control", "Notch1", "p53"]])
        self.times = sorted(self.sample([2, 3, 7, 10, 14, 21, 84], self.randint(1, 3)))
        self._animal, self._animals = self.choice(["m{}", "Mouse {}", "G{}", "{}"]), 100

    def chance(self, share=0.3):
        return self.random() < share

    def animals(self):
        self._animals += 5
        return [self._animal.format(self._animals + place) for place in range(self.randint(2, 3))]

    def worded(self, time):
        return self.choice(["Day {}", "{} days", "{} d", "day {}"]).format(time)

    def labels(self):
        """Each as it is written, and as it is read."""
        count = self.randint(4, 7)
        labels = [(size, size) for size in range(1, count + 1)]
        return labels + ([(f"{count + 1}-16", (count + 1, 16)), ("17+", (17, None))] if self.chance() else [])

    def spread(self, table, row, names, start):
        """Headers that each hold for several columns: merged, repeated, or written once."""
        style, line = self.choice(["merged" if self.is_book else "once", "repeated", "once"]), [None] * start
        for name, width in names:
            if style == "merged" and width > 1:
                table.merges.append((row, len(line), row, len(line) + width - 1))
            line += [name] * width if style == "repeated" else [name, *[None] * (width - 1)]
        return line

    def tidy_clones(self):
        has_counts, has_animals = self.chance(0.6), self.chance(0.7)
        size = self.choice(["size", "Clone size", "eighths", "basal"])
        if size in ("eighths", "basal"):
            self.options["columns"] = [f"size:{size}"]
        names = {"time": self.choice(["time", "Day", "Time (days)"]), "size": size}
        names |= {"count": self.choice(["count", "clones", "No. of clones"])} if has_counts else {}
        names |= {"index": "Clone no."} if not has_counts and self.chance() else {}
        names |= {"animal": self.choice(["animal", "Mouse ID"])} if has_animals else {}
        names |= {"group": self.choice(["genotype", "Condition"])} if self.groups[0] else {}
        names |= {"spare": self.choice(["area", "slide", "suprabasal"])} if self.chance() else {}
        names |= {"notes": "Notes"} if self.chance() else {}
        order = self.sample(list(names), len(names))
        rows = [[names[key] for key in order]]
        for group in self.groups:
            for time in self.times:
                for animal in self.animals() if has_animals else [None]:
                    for label, sizes in (
                        self.labels() if has_counts else [(n, n) for n in (1, 1, 2, self.randint(1, 9))]
                    ):
                        count = self.randint(1, 90) if has_counts else 1
                        row = {"time": time, "size": label, "count": count, "animal": animal, "group": group}
                        row |= {
                            "index": Spare(len(rows)),
                            "spare": Spare(self.randint(0, 30)),
                            "notes": self.choice([None, "ok"]),
                        }
                        if has_counts and self.chance(0.05) and not (animal or "m").isdigit():
                            row |= {"count": "NA", "time": Spare(time), "size": Spare(40)}
                        else:
                            self.data[group][time, animal, sizes] += count
                        rows.append([row[key] for key in order])
        if has_counts and self.chance():
            rows.append([{"time": "Total", "count": Spare(999)}.get(key) for key in order])
        return [(None, Table(rows))]

    def grids(self):
        """A column for each animal. The time is in a row of headers, or else each time has its table."""
        if len(self.times) > 1 and self.chance(0.5):
            return [(None, self._grid(self.times))]
        return [(time, self._grid([time])) for time in self.times]

    def _grid(self, times):
        table, has_counts = Table([]), self.chance(0.65)
        samples = [(group, time, self.animals()) for group in self.groups for time in times]
        columns = [(group, time, animal) for group, time, animals in samples for animal in animals]
        if self.groups[0]:
            widths = Counter(group for group, _, _ in columns)
            table.rows.append(self.spread(table, 0, widths.items(), 1))
        if len(times) > 1:
            words = {time: self.worded(time) for time in times}
            names = [(words[time], len(animals)) for _, time, animals in samples]
            table.rows.append(self.spread(table, len(table.rows), names, 1))
        names = [int(animal) if animal.isdigit() else animal for _, _, animal in columns]
        has_totals = has_counts and self.chance() and len(table.rows) == 0
        if has_counts and self.chance():
            table.rows += [["Mouse ID", *names, *["Total"] * has_totals], ["Cell number/clone"]]
        else:
            table.rows.append(["clone size" if has_counts else "Clone no.", *names, *["Total"] * has_totals])
        for place, (label, sizes) in enumerate(self.labels()):
            row = [label if has_counts else Spare(place + 1)]
            for group, time, animal in columns:
                cell = self.choice([None, "-"]) if place > 1 and self.chance(0.15) else self.randint(1, 40)
                if isinstance(cell, int):
                    self.data[group][time, animal, sizes if has_counts else cell] += cell if has_counts else 1
                row.append(cell)
            table.rows.append([*row, *[Spare(77)] * has_totals])
        if self.chance():
            table.rows.append(["Total" if has_counts else "Average", *[Spare(50)] * len(columns)])
        return table

    def blocks(self):
        """Several measures for each clone, side by side under each time."""
        self.times = self.times if len(self.times) > 1 else [3, 9]
        table, measures = (
            Table([]),
            self.sample(["Basal cells", "Suprabasal cells", "Area"], self.randint(2, 3)),
        )
        chosen, samples = (
            self.choice(measures),
            [(group, time) for group in self.groups for time in self.times],
        )
        if self.groups[0]:
            table.rows.append(
                self.spread(table, 0, [(group, len(self.times) * len(measures)) for group in self.groups], 0)
            )
        words = {time: self.worded(time) for time in self.times}
        table.rows.append(
            self.spread(table, len(table.rows), [(words[time], len(measures)) for _, time in samples], 0)
        )
        table.rows.append(measures * len(samples))
        lengths = [self.randint(3, 8) for _ in samples]
        for place in range(max(lengths)):
            row = []
            for (group, time), length in zip(samples, lengths, strict=True):
                size = self.randint(1, 4)
                row += [
                    None if place >= length else size if own == chosen else Spare(self.randint(0, 9))
                    for own in measures
                ]
                self.data[group][time, None, size] += place < length
            table.rows.append(row)
        self.options["columns"] = [f"size:{chosen}"]
        if self.chance(0.5):
            self.options["headers"] = ["group", "time", "measure"][0 if self.groups[0] else 1 :]
        return [(None, table)]

    def wide_course(self):
        table, quantities = Table([]), self.sample(["S", "D", "A", "B", "Stem", "CD34+"], self.randint(1, 3))
        width, has_sds = self.choice([(1, False), (1, True), (3, False)])
        if width > 1 and not (self.is_book or len(quantities) > 1):
            width = 1
        if has_sds:
            suffix = self.choice(["{} sd", "{}_SD", "SD({})"])
            names = [own for name in quantities for own in (name, suffix.format(name.lower()))]
        else:
            names = self.spread(table, 0, [(name, width) for name in quantities], 1)[1:]
            if len(quantities) == 1 and not table.merges:
                names = quantities * width
        table.rows.append([self.choice(["time", "Time (d)", "day"]), *names])
        for time in [0, *self.times]:
            row = [time]
            for name in quantities:
                for _ in range(width):
                    value, sd = self.randint(400, 800) / 4, self.randint(1, 9)
                    row += [value, sd] if has_sds else [value]
                    self.data[None][(time, name, value, sd) if has_sds else (time, name, value)] += 1
            table.rows.append(row)
        return [(None, table)]

    def tidy_course(self):
        names = self.choice(
            [
                ["time", "quantity", "value", "condition"],
                ["time", "observableId", "measurement", "experimentId"],
            ]
        )
        order = self.sample(range(4 if self.groups[0] else 3), 4 if self.groups[0] else 3)
        rows = [[*(names[at] for at in order), "plate"]]
        for group in self.groups:
            for time in [0, *self.times]:
                for name in ("S", "total"):
                    row = [time, name, self.randint(1, 800) / 4, group]
                    self.data[group][tuple(row[:3])] += 1
                    rows.append([*(row[at] for at in order), Spare(self.randint(1, 5))])
        return [(None, Table(rows))]

    def placed(self, rows, time, table):
        """Below what the sheet has, with titles, a margin and notes."""
        margin = (
            self.choice([0, 0, 1, 3])
            if not rows
            else next(at for at, x in enumerate(rows[-1]) if x is not None)
        )
        titles = [[]] if rows else self.choice([[], [["Counted by hand"]], [["Protocol", Spare(42)], []]])
        titles = [*titles, *([[self.worded(time)]] if time else [])]
        top = len([row for row in rows if not isinstance(row, str)]) + len(titles)
        rows += [[*[None] * margin, *row] if row else [] for row in (*titles, *table.rows)]
        for first, left, last, right in table.merges:
            rows.insert(
                0,
                CellRange(None, left + margin + 1, first + top + 1, right + margin + 1, last + top + 1).coord,
            )


def layout(seed):
    maker = _Maker(seed)
    tables = maker.choice(
        [maker.tidy_clones, maker.grids, maker.grids, maker.blocks, maker.wide_course, maker.tidy_course]
    )()
    sheets, is_stacked = defaultdict(list), not maker.is_book or maker.chance()
    for time, table in tables:
        is_named = time and not is_stacked and maker.chance(0.5)
        name = "data" if is_stacked else maker.worded(time) if is_named else f"Sheet{len(sheets) + 1}"
        maker.placed(sheets[name], None if is_named else time, table)
    for rows in sheets.values():
        if maker.chance():
            rows += [[], ["See the lab book"]]
        if maker.chance(0.15):
            rows += [*[[]] * 150, [*[None] * maker.choice([0, 70]), Spare(5)]]
        rows.sort(key=lambda row: isinstance(row, str))
    if maker.is_book and maker.chance():
        sheets["notes"] = [["Ask the vet"], ["cages", Spare(12)]]
    return Layout(
        dict(sheets), maker.format, maker.options, {group: +own for group, own in maker.data.items()}
    )


def damaged(seed):
    """A layout after a few slips of the hand, whose data are then unknown."""
    found, chance = layout(seed), random.Random(-seed)
    slips = [
        None,
        None,
        "-",
        "x",
        "#REF!",
        "2024-03-04",
        3,
        0.5,
        "10³",
        "total",
        "Day 5",
        "time",
        "size",
        "1,250",
        "m1",
    ]
    for _ in range(chance.randint(1, 3)):
        rows = chance.choice(list(found.sheets.values()))
        filled = [row for row in rows if row and not isinstance(row, str)]
        row = chance.choice(filled[: chance.choice([2, 4, 100])] or [[None]])
        if chance.random() < 0.15:
            row.clear() if chance.random() < 0.5 else row.append(7)
        else:
            row[chance.choice([0, chance.randrange(len(row))])] = chance.choice(slips)
    # A merge would wipe out a slip that it covers.
    found.sheets = {
        name: [row for row in rows if not isinstance(row, str)] for name, rows in found.sheets.items()
    }
    if chance.random() < 0.5:
        found.options = {}
    return found
