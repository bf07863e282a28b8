"""Times, and their units."""

from fractions import Fraction
from typing import NamedTuple

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}


class Time(NamedTuple):
    value: float
    unit: str | None = None

    def __str__(self) -> str:
        unit = (self.unit or "").removesuffix("s" if self.value == 1 else "")
        return f"{repr(self.value).removesuffix('.0')} {unit}".strip()

    def in_unit(self, unit: str | None) -> float:
        """From the digits as typed, rounded once: at 59.99999999999999 a sample precedes its dose."""
        if self.unit is None or unit is None:
            return self.value
        return float(Fraction(repr(self.value)) * SECONDS[self.unit] / SECONDS[unit])
