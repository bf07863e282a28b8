"""The XML files in a zipped workbook, read piece by piece so that none can fill the memory."""

import io
import zipfile
from collections.abc import Collection, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from core.budget import checkpoint
from schemas.faults import InvalidInput
from schemas.limits import Limits

_BLOCK = 1 << 16
_MOST_IN_ONE_ELEMENT = 200_000


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("doctype")


class _Picker:
    def __init__(self, whole: Collection[str], opening: Collection[str]) -> None:
        self._whole, self._opening = whole, opening
        self._builder, self._depth, self._size = TreeBuilder(), 0, 0
        self.found: list[Element] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = _local(name)
        if self._depth or tag in self._whole:
            self._depth, self._size = self._depth + 1, self._size + 1
            if self._size > _MOST_IN_ONE_ELEMENT:
                raise ValueError(tag)
            self._builder.start(tag, {_local(key): value for key, value in attributes.items()})
        elif tag in self._opening:
            self.found.append(Element(tag, {_local(key): value for key, value in attributes.items()}))

    def text(self, text: str) -> None:
        if self._depth:
            self._builder.data(text)

    def end(self, name: str) -> None:
        if self._depth:
            self._depth -= 1
            element = self._builder.end(_local(name))
            if not self._depth:
                self.found.append(element)
                self._builder, self._size = TreeBuilder(), 0


class Archive:
    def __init__(self, content: bytes, limits: Limits) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self.names = {member.filename.replace("\\", "/").lower(): member for member in self._zip.infolist()}
        self._limits = limits

    def elements(
        self, path: str, whole: Collection[str] = (), opening: Collection[str] = ()
    ) -> Iterator[Element]:
        """Those with a tag in `whole`, and the bare start of those in `opening`, without prefixes."""
        if (
            size := sum(member.file_size for member in self._zip.infolist())
        ) > self._limits.max_unpacked_bytes:
            subject = f"The workbook unpacks to {size:,} bytes"
            raise InvalidInput.at("", self._limits.exceeded("max_unpacked_bytes", subject))
        if not (member := self.names.get(path.lower())):
            return
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(path)
        picker, parser = _Picker(whole, opening), expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = picker.start, picker.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = picker.text, _refuse_doctype
        with self._zip.open(member) as stream:
            while block := stream.read(_BLOCK):
                checkpoint()
                parser.Parse(block)
                yield from picker.found
                picker.found.clear()
        parser.Parse(b"", True)
        yield from picker.found
