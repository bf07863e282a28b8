"""Whether fits are of the same measurements, without which their likelihoods cannot be compared."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from core.clones.counts import last_size, sizes_in_words
from schemas.data_sets import CloneData, DataSet, DivisionData, IntensityData
from schemas.faults import Fault, pointer, quoted
from schemas.fit import FitRequest


class _Measured(NamedTuple):
    """All of a measurement that its likelihood is the chance of. The rest of a data set is the model's."""

    kind: str
    time: float
    words: str
    # Any numbers that the words leave out.
    rest: Hashable = None


def _measured(data: DataSet) -> Counter[_Measured]:
    """Rows may come in any order. A quantity goes by its values, as each model has its own name for it."""
    found = Counter[_Measured]()
    if isinstance(data, CloneData):
        for count in (own for own in data.counts if last_size(own) >= data.min_size):
            words = (
                f"clones of {sizes_in_words(count.size, last_size(count))} with `min_size` {data.min_size}"
            )
            found[_Measured(data.kind, count.time, words)] += count.clones
    elif isinstance(data, DivisionData):
        for row in data.counts:
            words = f"cells with {row.divisions}{' or more' if row.or_more else ''} divisions"
            found[_Measured(data.kind, row.time, words)] += row.cells
    elif isinstance(data, IntensityData):
        animals = defaultdict[tuple[float, str], list[float]](list)
        for cell in data.values:
            animals[cell.time, cell.animal] += (
                cell.intensity if isinstance(cell.intensity, list) else [cell.intensity]
            )
        for (time, animal), cells in animals.items():
            found[
                _Measured(data.kind, time, f"such intensities of {quoted(animal)}", tuple(sorted(cells)))
            ] += 1
    else:
        # The likelihood is the density of the values as given, so an estimated noise may be of either kind.
        for value in data.values:
            noise = f"a {data.noise} sd of {value.sd!r}" if value.sd else "no sd"
            words = f"values of {value.value!r} with {noise} in a {data.kind.replace('_', ' ')}"
            found[_Measured(data.kind, value.time, words)] += 1
    return +found


def measurement_faults(fits: Mapping[str, FitRequest]) -> Iterator[Fault]:
    """Fits may cut the same measurements into other data sets."""
    (first, wanted), *others = (
        (name, sum(map(_measured, fit.data), Counter[_Measured]())) for name, fit in fits.items()
    )
    for name, found in others:
        if own := next((own for own in [*wanted, *found] if wanted[own] != found[own]), None):
            yield Fault(
                pointer=pointer("fits", name, "data"),
                detail=f"{quoted(first)} and {quoted(name)} are fits of different measurements, so their "
                f"likelihoods cannot be compared. At t = {own.time:g}, the number of {own.words} is "
                f"{wanted[own]:,} in the first and {found[own]:,} in the second.",
            )


def same_data_sets(fits: Mapping[str, FitRequest]) -> list[dict[str, int]]:
    """For each distinct data set: by fit, its index there."""
    places = defaultdict[Hashable, dict[str, int]](dict)
    for name, fit in fits.items():
        repeats = Counter[Hashable]()
        for index, data in enumerate(fit.data):
            repeats[content := frozenset(_measured(data).items())] += 1
            places[content, repeats[content]][name] = index
    return list(places.values())
