"""Files that hold no table which can be read here, with the way to get one out of each."""

import bz2
import lzma
import re
import zlib
from collections.abc import Collection
from contextlib import suppress

from schemas.faults import InvalidInput

_SAVE = "Save the data as CSV, TSV or xlsx."
_UNPACK = "Unpack it, and send the CSV, TSV or xlsx file."
_MATLAB = (
    "a MATLAB file. In MATLAB, `load` it, put the numbers in a table T with a column each for time, size and "
    "so on, and send what writetable(T, 'data.csv') writes."
)
_R = (
    "an R data file. In R, get its data frame d with `readRDS` or `load`, and send what "
    "write.csv(d, 'data.csv', row.names = FALSE) writes."
)
_PRISM = "a GraphPad Prism file. In Prism, open the data table, choose File > Export, and save it as CSV."
_R_START = re.compile(rb"RD[ABX][23]\n|[XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d+\n\d+\n")
_STARTS = [
    (re.compile(rb"MATLAB \d\.\d MAT-file"), _MATLAB),
    # Its version 4 has only a type, two dimensions, a flag, and the first name with its length.
    (re.compile(rb"(?s)[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]"), _MATLAB),
    (
        re.compile(rb"# Created by Octave|Octave-1-"),
        "an Octave file. Write its table out with `csvwrite`, and add a line of headers.",
    ),
    (_R_START, _R),
    (re.compile(rb"PCFFGRA4|(?s:.{0,400})<GraphPadPrismFile"), _PRISM),
    (re.compile(rb"\x89HDF"), f"HDF5, as MATLAB and Python write it. {_SAVE}"),
    (re.compile(rb"FCS\d\.\d  "), "an FCS file of flow cytometry. Export its values as CSV."),
    (re.compile(rb"PAR1\x15|ARROW1|\x93NUMPY|\x80[\x02-\x05]"), f"an array or a frame in binary. {_SAVE}"),
    (re.compile(rb"%PDF"), f"a PDF. {_SAVE}"),
    (re.compile(rb"\{\\rtf"), f"rich text. {_SAVE}"),
    (re.compile(rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*"), f"a picture. {_SAVE}"),
]
_MEMBERS = [
    (re.compile(r"data/(?:sheets|tables)/.*"), _PRISM),
    (re.compile(r"xl/workbook\.bin"), "a binary workbook, xlsb. Save it as xlsx."),
    (re.compile(r"index/.*\.iwa"), "a Numbers document. Export it to Excel or CSV."),
    (re.compile(r"word/document\.xml|content\.xml"), f"a document, not a workbook. {_SAVE}"),
]
_PEEK = 64


def _unpacked_start(content: bytes) -> bytes | None:
    """None unless it is compressed. R compresses its files in any of these three ways."""
    with suppress(zlib.error, lzma.LZMAError, OSError):
        if content.startswith(b"\x1f\x8b"):
            return zlib.decompressobj(wbits=31).decompress(content, _PEEK)
        if re.match(rb"BZh\d1AY", content):
            return bz2.BZ2Decompressor().decompress(content, _PEEK)
        if content.startswith(b"\xfd7zXZ"):
            return lzma.LZMADecompressor(memlimit=1 << 27).decompress(content, _PEEK)
        return None
    return b""


def refuse_foreign(content: bytes) -> None:
    if (start := _unpacked_start(content)) is not None:
        raise _refusal(_R if _R_START.match(start) else f"compressed. {_UNPACK}")
    for pattern, what in _STARTS:
        if pattern.match(content):
            raise _refusal(what)


def archive_refusal(members: Collection[str]) -> InvalidInput:
    known = (what for pattern, what in _MEMBERS if any(map(pattern.fullmatch, members)))
    return _refusal(next(known, f"an archive, but no xlsx or ods workbook. {_UNPACK}"))


def _refusal(what: str) -> InvalidInput:
    return InvalidInput.at("", f"The file is {what}")
