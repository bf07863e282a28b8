"""What the words in headers, titles and labels mean."""

import re
import unicodedata
from functools import lru_cache

from service.files.data.sheet import Cell, Sizes, Time

DAYS = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}
_SPELLINGS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?|hpi",
    "days": "d|days?|dpi",
    "weeks": "w|wks?|weeks?|wpi",
    "months": "mo|mos|months?",
    "years": "y|yrs?|years?",
}
_UNIT = "|".join(_SPELLINGS.values())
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
_ROLES = {
    "time": rf"(?:{_TIME_WORD}|{_LONG_UNIT}|dpi)(?: in)?(?: (?:{_UNIT}))?(?: (?:post|after|since) \w+)?",
    "size": r"(?:\w+ )*(?:clone|clonal) ?sizes?(?: \w+)?|sizes?(?: of clones?| cells)?|"
    rf"(?:{_NUMBER_OF} )?(?:basal )?cells?(?: number| count)? (?:per |in )?clone",
    "cells": rf"(?:{_NUMBER_OF} )?(?:basal )?cells|cell (?:number|count)",
    "count": rf"counts?|n|number|freq|frequency|(?:{_NUMBER_OF} )?clones|clone counts?|observed",
    "index": r"(?:clone|cell) ?(?:id|no|nr|nbr|number|index)|clone|index",
    "animal": r"(?:animals?|mouse|mice|rat|subject|patient|donor|individual|replicate)"
    r"(?: ?(?:id|identifier|name|no|nr|nbr|number))?",
    "group": r"data ?set|group|genotype|condition|treatment|tissue|strain|simulation ?condition ?id",
    "up_to": r"up to|max size|size max",
    "or_more": r"or more",
    "quantity": r"quantity|observable ?(?:id)?|variable|species|state",
    "value": r"values?|measurement",
    "sd": r"sd|std|stdev|std dev|standard deviation|sigma|noise ?parameters",
    "summary": r"(?:grand )?(?:totals?|sum|average|avg|mean|median|sem|pooled|all)(?: \w+){0,3}",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_SIZES = re.compile(
    r"(?:total |size )?(?P<sign>>=|≥|>|over |more than )? ?(?P<size>\d{1,15})(?:[.,]0{1,2})?(?: cells?)?"
    r"(?: ?(?:-|to|\.\.) ?(?P<up_to>\d{1,15})|(?P<open> ?[-+]| or more| and (?:more|over|above)))?"
    r"(?:[ -](?:basal )?cells?(?: ?(?:/|per) ?clone)?)?"
)
_LONGEST = 120


def folded(text: str) -> str:
    return re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text[: 4 * _LONGEST]).casefold())


@lru_cache(maxsize=1024)
def role(cell: Cell | None) -> str | None:
    """Of a header, such as `time` for 'Time (days)'."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    text = re.sub(r"(?<=\w) ?#$", " no", re.sub(r"^# ?(?=of |clones|cells)", "no ", folded(cell)))
    if "%" in text:
        return None
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", text)))
    return (
        None
        if sizes_in(cell)
        else next((name for name, own in _PATTERNS.items() if own.fullmatch(words)), None)
    )


def unit_in(header: str) -> str | None:
    return next(filter(None, map(_unit, re.findall(r"[a-z]+", folded(header)))), None)


def _unit(word: str) -> str | None:
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def times_in(title: str) -> list[Time | None]:
    """Each time that it mentions, with None for one that is part of a list or a range, or is an age."""
    text, found = folded(title).replace("_", " "), []
    for match in _MENTION.finditer(text):
        time = Time(float((match[1] or match[4]).replace(",", ".")), _unit(match[2] or match[3] or ""))
        is_other = _BEFORE.search(text, 0, match.start()) or _OF_AGE.match(text, match.end())
        found.append(None if is_other or (match[4] and _AFTER.match(text, match.end())) else time)
    return found


@lru_cache(maxsize=1024)
def only_time(text: str) -> Time | None:
    """For a text that is nothing else, such as '3 days'."""
    return times_in(text)[0] if _MENTION.fullmatch(folded(text).replace("_", " ")) else None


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
