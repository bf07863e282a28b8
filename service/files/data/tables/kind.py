"""What the reader must know of a kind of data. Each module of `kinds` has one, as `KIND`."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from service.discovery import modules_in
from service.files.data.cells.times import Time
from service.files.data.tables.series import Series

# A table of any kind may have these.
COMMON_ROLES = ("time", "animal", "group")


class Observations(NamedTuple):
    """Those of one series and group. Each list has an entry for each of `rows`."""

    rows: Sequence[int]
    times: Sequence[Time]
    animals: Sequence[str | None]
    fields: Mapping[str, Sequence[Any]]


class Kind(NamedTuple):
    name: str
    # The field of its data sets that holds their rows.
    field: str
    # Besides the common ones. In the first of these that a table has, each cell is one observation.
    roles: tuple[str, ...]
    # Those that a table must have, as a column or a row of headers.
    needs: tuple[str, ...]
    # By a name of its choice, a list with an entry for each observation.
    read: Callable[[Series], Mapping[str, Sequence[Any]]]
    # The rows of a data set, as in JSON. It is given each time in the unit that was asked for.
    rows: Callable[[Sequence[Observations], Mapping[Time, float]], Iterable[dict[str, Any]]]
    # Completes "rows 2 to 9 were read as ...", from the table's roles.
    describe: Callable[[Collection[str]], str]
    # Called once for each set of columns that label the observations, with all of the rows. It may refuse.
    check: Callable[[Series], None] = lambda series: None
    # Whether tables that each have a time of their own are one experiment.
    joins_times: bool = False
    # Another kind, whose tables look the same. This one is then read only where `kind` asks for it.
    looks_like: str | None = None
    # By role: a pattern for the words of its headers, where those are more than the role's own name.
    headers: Mapping[str, str] = {}


@cache
def kinds() -> dict[str, Kind]:
    return {module.KIND.name: module.KIND for module in modules_in("service.files.data.kinds")}


def kinds_with(roles: Collection[str]) -> list[Kind]:
    """Those that need no more than these roles; first the one that uses most of them."""
    able = [kind for kind in kinds().values() if set(kind.needs) <= set(roles)]
    return sorted(able, key=lambda kind: -len(set(kind.needs)))


def by_row(parts: Sequence[Observations]) -> Iterator[tuple[Observations, int]]:
    """Each observation, as its part and its place there, in the order in which a table is read aloud."""
    places = sorted((row, at, place) for at, part in enumerate(parts) for place, row in enumerate(part.rows))
    return ((parts[at], place) for _, at, place in places)
