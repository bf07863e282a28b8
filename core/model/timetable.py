"""When interventions act and end, as far as the request alone says."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum

from schemas.faults import InvalidInput, pointer
from schemas.limits import Limits
from schemas.simulation import Intervention


class Turn(IntEnum):
    """What happens to an intervention, in the order that holds at one moment."""

    ENDS = 0
    ACTS = 1
    WAKES = 2


def as_written(time: float) -> float:
    """To 15 digits, so that a grid has 0.3 where an intervention at 0.3 acts, not 0.30000000000000004."""
    return float(f"{time:.15g}")


def end_of(start: float, duration: float) -> float:
    """Always after the start, however short the duration."""
    return max(as_written(start + duration), math.nextafter(start, math.inf))


def timetable(
    interventions: Sequence[Intervention], end: float, limits: Limits
) -> list[tuple[float, Turn, int]]:
    """With the index of each intervention, in order up to `end`."""
    found, starts = [], defaultdict[int, list[float]](list)
    for time, index in moments(interventions, end, limits):
        found.append((time, Turn.ACTS, index))
        starts[index].append(time)
    for index, step in enumerate(interventions):
        if step.duration is not None:
            found += [(time, Turn.ENDS, index) for time in _ends(starts[index], step.duration) if time <= end]
        if step.after is not None and step.after <= end:
            found.append((step.after, Turn.WAKES, index))
    return sorted(found)


def _ends(starts: Sequence[float], duration: float) -> Iterator[float]:
    """A dose that comes before the last has ended puts that end off."""
    for start, later in zip(starts, [*starts[1:], math.inf], strict=False):
        end = end_of(start, duration)
        if math.isclose(end, later, rel_tol=2e-14):
            yield later
        elif end < later:
            yield end


def moments(interventions: Sequence[Intervention], end: float, limits: Limits) -> list[tuple[float, int]]:
    """The time and the index of each intervention that has a time, with its repeats, in order up to `end`."""
    found: list[tuple[float, int]] = []
    repeats = 0.0
    for index, step in enumerate(interventions):
        last = min(end, end if step.until is None else step.until)
        if step.time is None or step.time > last:
            continue
        found.append((step.time, index))
        if step.every:
            where, count = pointer("interventions", index, "every"), (last - step.time) / step.every
            if (repeats := repeats + count) >= limits.max_firings + 1:
                subject = f"The interventions up to here repeat {min(repeats, 1e30):,.0f} times"
                raise InvalidInput.at(where, limits.exceeded("max_firings", subject))
            if step.every < 1e-13 * last:
                raise InvalidInput.at(where, "The interval is too short to tell these times apart.")
            later = (as_written(step.time + turn * step.every) for turn in range(1, int(count) + 2))
            found += [(min(time, last), index) for time in later if time <= as_written(last)]
    return sorted(found)
