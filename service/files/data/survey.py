"""Looks through an xlsx archive before calamine opens it.

Calamine holds a sheet as one rectangle, with its own copy of each text, so a tiny file could ask for any
amount of memory. It also gives a formula with no stored result as an empty cell.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from xml.parsers import expat

from core.budget import checkpoint
from schemas.faults import InvalidInput
from schemas.limits import Limits

_REFERENCE = re.compile(r"([A-Za-z]{1,3})(\d{1,7})")
_BLOCK = 1 << 18
DAMAGED = "The workbook is damaged. Open it in a spreadsheet program, and save it as xlsx again."


@dataclass
class _Part:
    """What matters in one XML file of the archive, whether it is a sheet or not."""

    # Of a sheet: the rectangle from A1 that holds its values, and the shared text of each cell that has one.
    height: int = 0
    width: int = 0
    shared: list[int] = field(default_factory=list)
    # Cells with an error, or with a formula and no result.
    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    # Of the shared texts: their lengths, and how many it says that there are.
    lengths: list[int] = field(default_factory=list)
    declared: int = 0
    # Of the workbook, the id of each sheet's link; and of its links, their targets.
    links: dict[str, str] = field(default_factory=dict)

    _row: int = -1
    _column: int = -1
    _kind: str = ""
    _value: str | None = None
    _has_formula: bool = False
    _inside: str = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c":
                self._column, self._kind = self._column + 1, attributes.get("t", "")
                self._value, self._has_formula = None, False
                if "r" in attributes:
                    if not (place := _REFERENCE.fullmatch(attributes["r"])):
                        raise ValueError(tag)
                    letters = enumerate(reversed(place[1].upper()))
                    self._row, self._column = (
                        int(place[2]) - 1,
                        sum((ord(x) - 64) * 26**i for i, x in letters) - 1,
                    )
            case "v" | "is":
                self._inside, self._value = "value", ""
                self.height, self.width = max(self.height, self._row + 1), max(self.width, self._column + 1)
            case "f":
                self._has_formula = True
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            case "si":
                self._inside = "text"
                self.lengths.append(0)
            case "sst":
                self.declared = int(attributes.get("uniqueCount", 0))
            case "sheet":
                link = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                self.links[attributes.get("name", "")] = link
            case "Relationship":
                self.links[attributes.get("Id", "")] = attributes.get("Target", "")

    def text(self, text: str) -> None:
        if self._inside == "text":
            self.lengths[-1] += len(text)
        elif self._inside == "value":
            self._value = f"{self._value}{text}"[:40]

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "is", "si"):
            self._inside = ""
        elif tag == "c":
            if self._kind == "s" and self._value is not None:
                self.shared.append(int(self._value or 0))
            elif self._kind == "e":
                self.broken[self._row, self._column] = self._value or "#ERROR"
            elif self._has_formula and not self._value and not (self._kind == "str" and self._value == ""):
                self.broken[self._row, self._column] = "a formula with no stored result"


def _refuse_doctype(*_: object) -> None:
    raise ValueError("doctype")


def _surveyed(archive: zipfile.ZipFile, member: zipfile.ZipInfo, copy: zipfile.ZipFile, path: str) -> _Part:
    """Copies it too. No more is read than it declares."""
    part, parser = _Part(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = part.start, part.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = part.text, _refuse_doctype
    with archive.open(member) as stream, copy.open(path, "w") as target:
        while block := stream.read(_BLOCK):
            checkpoint()
            parser.Parse(block)
            target.write(block)
    parser.Parse(b"", True)
    return part


def survey(content: bytes, limits: Limits) -> tuple[bytes, dict[str, dict[tuple[int, int], str]]]:
    """Raises `InvalidInput` unless it is a workbook within the limits.

    Gives an archive of only what was looked through, and by worksheet the cells that are broken.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _survey(archive, limits)
    except (
        zipfile.BadZipFile,
        zlib.error,
        expat.ExpatError,
        ValueError,
        LookupError,
        EOFError,
        RuntimeError,
    ):
        raise InvalidInput.at("", DAMAGED) from None


def _survey(archive: zipfile.ZipFile, limits: Limits) -> tuple[bytes, dict[str, dict[tuple[int, int], str]]]:
    def refuse_unpacking(size: int) -> None:
        if size > limits.max_unpacked_bytes:
            raise InvalidInput.at(
                "", limits.exceeded("max_unpacked_bytes", f"The workbook unpacks to {size:,} bytes")
            )

    refuse_unpacking(sum(member.file_size for member in archive.infolist()))
    members = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}
    if "xl/workbook.xml" not in members:
        raise InvalidInput.at(
            "", "The file is an archive, but no xlsx workbook. Save it as xlsx, CSV or TSV."
        )
    parts: dict[str, _Part] = {}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:

        def part(path: str) -> _Part:
            if path.lower() not in parts and (member := members.get(path.lower())):
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError(path)
                parts[path.lower()] = _surveyed(archive, member, copy, path)
            return parts.get(path.lower(), _Part())

        for path in ("_rels/.rels", "[Content_Types].xml", "xl/styles.xml"):
            part(path)
        texts, targets = part("xl/sharedStrings.xml"), part("xl/_rels/workbook.xml.rels").links
        sheets = {
            name: part("xl/" + targets[link].removeprefix("/").removeprefix("xl/"))
            for name, link in part("xl/workbook.xml").links.items()
        }
    if (
        cells := max(texts.declared, sum(own.height * own.width for own in sheets.values()))
    ) > limits.max_data_cells:
        raise InvalidInput.at("", limits.exceeded("max_data_cells", f"The sheets span {cells:,} cells"))
    refuse_unpacking(sum(texts.lengths[index] for own in sheets.values() for index in own.shared))
    return packed.getvalue(), {name: own.broken for name, own in sheets.items()}
