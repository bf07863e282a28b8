"""Times, and their units."""

from typing import NamedTuple

from cellfate._times import converted_time


class Time(NamedTuple):
    value: float
    unit: str | None = None

    def __str__(self) -> str:
        unit = (self.unit or "").removesuffix("s" if self.value == 1 else "")
        return f"{repr(self.value).removesuffix('.0')} {unit}".strip()

    def in_unit(self, unit: str | None) -> float:
        if self.unit is None or unit is None:
            return self.value
        return converted_time(self.value, self.unit, unit)
