"""The units of time that data are converted between."""

import re
from fractions import Fraction

from cellfate._words import Units

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
SPELLINGS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?|hpi",
    "days": "d|days?|dpi",
    "weeks": "w|wks?|weeks?|wpi",
    "months": "mo|mos|months?",
    "years": "y|yrs?|years?",
}


def unit_named(word: str) -> str | None:
    return next((unit for unit, pattern in SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def known_time_unit(units: Units | None) -> str | None:
    """A model's, as the `time_unit` of a data file; None if it is none of these."""
    return unit_named(((units and units.time) or "").lower().removesuffix("."))


def converted_time(value: float, unit: str, wanted: str) -> float:
    """From the digits as typed, rounded once: at 59.99999999999999 a sample precedes its dose."""
    return float(Fraction(repr(value)) * SECONDS[unit] / SECONDS[wanted])
