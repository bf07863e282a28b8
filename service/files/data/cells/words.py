"""What the words in headers, titles and labels mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from cellfate._times import SECONDS, SPELLINGS, unit_named
from service.files.data.cells.sheet import Cell, as_text
from service.files.data.cells.times import Time

_UNIT = "|".join(SPELLINGS.values())
_LONG_UNIT = "minutes?|hours?|days?|weeks?|months?|years?"
_NUMBER = r"\d{1,9}(?:\.\d+|,\d{1,2}(?!\d))?"
_TIME_WORD = "t|time|times|time ?point|time ?span|chase|chase time"
_MENTION = re.compile(
    rf"(?<![a-z\d.,])(?:({_NUMBER})[ -]?({_UNIT})(?![a-z\d])"
    rf"|(?:({_LONG_UNIT}|wk) ?|(?:{_TIME_WORD}) ?[=:]? ?(?<!\bt))({_NUMBER})"
    rf"(?![a-z\d]|[.,]\d|[ -]?(?:{_UNIT})\b))"
)
# What makes a mention one of a list or a range.
_BEFORE = re.compile(r"\d ?(?:,|-|/|&|\+|,? ?and|to|or) ?$")
_AFTER = re.compile(r" ?(?:,|-|/|&|\+|,? ?and|to|or) ?\d")
_OF_AGE = re.compile(r"[ -]?(?:old|of age)\b")
_SAYS_TIME = re.compile(rf"(?:{_TIME_WORD})\b")

_NUMBER_OF = r"(?:n|no|nr|nbr|num|number)(?: of)?"
_MEANINGS = {
    "time": rf"(?:{_TIME_WORD}|{_LONG_UNIT}|dpi)(?: in)?(?: (?:{_UNIT}))?(?: (?:post|after|since) \w+)?",
    "size": r"(?:\w+ )*(?:clone|clonal) ?sizes?(?: \w+)?|sizes?(?: of clones?| cells)?|"
    rf"(?:{_NUMBER_OF} )?(?:basal )?cells?(?: number| count)? (?:per |in )?clone",
    "cells": rf"(?:{_NUMBER_OF} )?(?:basal )?cells|cell (?:number|count)",
    "clones": rf"counts?|n|number|freq|frequency|(?:{_NUMBER_OF} )?clones|clone counts?|observed",
    "index": r"(?:clone|cell) ?(?:id|no|nr|nbr|number|index)|clone|index",
    "animal": r"(?:animals?|mouse|mice|rat|subject|patient|donor|individual|replicate)"
    r"(?: ?(?:id|identifier|name|no|nr|nbr|number))?",
    "group": r"data ?set|group|genotype|condition|treatment|tissue|strain|simulation ?condition ?id",
    "experiment": r"(?:experiment|preequilibration ?condition|condition|model) ?id",
    "up_to": r"up to|max size|size max",
    "or_more": r"or more",
    "quantity": r"quantity|observable ?(?:id)?|variable|species|state",
    "value": r"values?|measurement",
    "sd": r"sd|std|stdev|std dev|standard deviation|sigma|noise ?parameters",
    "summary": r"(?:grand )?(?:totals?|sum|average|avg|mean|median|sem|pooled|all)(?: \w+){0,3}",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _MEANINGS.items()}
# The meanings of a cell that says what stands beside or below it, as 'Mouse ID' does.
CAPTIONS = ("size", "cells", "index", "animal", "time", "group")
_SIZES = re.compile(
    r"(?:total |size )?(?P<sign>>=|≥|>|over |more than )? ?(?P<size>\d{1,15})(?:[.,]0{1,2})?(?: cells?)?"
    r"(?: ?(?:-|to|\.\.) ?(?P<up_to>\d{1,15})|(?P<open> ?[-+⁺]| or more| and (?:more|over|above)))?"
    r"(?:[ -](?:basal )?cells?(?: ?(?:/|per) ?clone)?)?"
)
_PARTS = {"sixths": 6, "eighths": 8, "octants": 8, "tenths": 10, "twelfths": 12, "sixteenths": 16}
_LONGEST = 120
# Raised, lowered and circled signs, and fractions, which NFKC would turn into plain digits and letters.
_MARKS = re.compile("([²³¹¼-¾ʰ-ʸᴬ-ᵪ⁰-ₜ⅐-⅟①-⓿])")


class Sizes(NamedTuple):
    size: int
    up_to: int | None = None
    or_more: bool = False


def folded(text: str) -> str:
    if text.isascii():
        return text[: 4 * _LONGEST].lower()
    parts = _MARKS.split(text[: 4 * _LONGEST])
    parts[::2] = [unicodedata.normalize("NFKC", part) for part in parts[::2]]
    return re.sub("[‐-―−]", "-", "".join(parts).casefold())


def bare_words(text: str) -> str:
    """In lower case, without punctuation, marks of footnotes, or what stands in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", _MARKS.sub("", folded(text)))))


@lru_cache(maxsize=1024)
def meaning(cell: Cell | None) -> str | None:
    """Of a header, such as `time` for 'Time (days)'."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    text = re.sub(r"(?<=\w) ?#$", " no", re.sub(r"^# ?(?=of |clones|cells)", "no ", folded(cell)))
    if "%" in text or sizes_in(cell):
        return None
    words = bare_words(text)
    return next((name for name, own in _PATTERNS.items() if own.fullmatch(words)), None)


def parts_in(header: str) -> int | None:
    """8 for 'Size (eighths)': into how many parts a niche was divided, to score its clones."""
    words = re.findall(r"[a-z]+", folded(header))
    return next((count for word, count in _PARTS.items() if word in words), None)


def is_unit(cell: Cell) -> bool:
    """As in a row below the header: '(days)' or 'count'."""
    text = as_text(cell)
    return text[0] + text[-1] in ("()", "[]") or meaning(cell) in ("clones", "cells") or text in SECONDS


def unit_in(header: str) -> str | None:
    return next(filter(None, map(unit_named, re.findall(r"[a-z]+", folded(header)))), None)


def times_in(title: str) -> list[Time | None]:
    """Each time that it mentions, with None for one that is part of a list or a range, or is an age."""
    text, found = folded(title).replace("_", " "), []
    for match in _MENTION.finditer(text):
        time = Time(float((match[1] or match[4]).replace(",", ".")), unit_named(match[2] or match[3] or ""))
        is_other = _BEFORE.search(text, 0, match.start()) or _OF_AGE.match(text, match.end())
        found.append(None if is_other or (match[4] and _AFTER.match(text, match.end())) else time)
    return found


@lru_cache(maxsize=1024)
def only_time(text: str) -> Time | None:
    """For a text that is nothing else, such as '3 days'."""
    return times_in(text)[0] if _MENTION.fullmatch(folded(text).replace("_", " ")) else None


def one_time(title: str) -> Time | None:
    """The time that it mentions, if there is just one."""
    times = set(times_in(title))
    return times.pop() if len(times) == 1 else None


def without_times(title: str) -> str:
    """Of 'WT, day 3', 'WT'."""
    words = re.sub(_MENTION.pattern, " ", title.replace("_", " "), flags=re.IGNORECASE)
    return " ".join(re.sub(r"\(\s*\)", "", words).split()).strip(" ,;:-/")


def says_time(title: str) -> bool:
    return bool(_SAYS_TIME.match(folded(title)))


@lru_cache(maxsize=1024)
def sizes_in(cell: Cell | None) -> Sizes | None:
    """A size or a bin, such as 3, '3 cells/clone', '33 - 64', '129 -' or '>2'."""
    if not isinstance(cell, str):
        return Sizes(int(cell)) if cell is not None and cell.is_integer() and 0 <= cell < 1e15 else None
    if not (match := _SIZES.fullmatch(folded(cell))):
        return None
    size, sign, up_to = int(match["size"]), match["sign"], match["up_to"]
    if up_to:
        return Sizes(size, int(up_to)) if int(up_to) >= size and not sign else None
    return Sizes(size + (sign not in (None, ">=", "≥")), or_more=bool(sign or match["open"]))
