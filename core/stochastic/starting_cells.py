"""The whole cells that a stochastic run starts from."""

import math
from collections.abc import Iterator

import numpy as np

from core.arrays import Floats, Ints
from core.model.tissue import Tissue
from core.steady.starting_state import starting_steady_state
from schemas.faults import Fault, InvalidInput, pointer
from schemas.simulation import SimulationRequest

# Of one state. The largest model then stays inside 64-bit counts.
_MOST_CELLS = 1e15
_NOTICEABLE_ROUNDING = 0.01


def cell_faults(request: SimulationRequest) -> Iterator[Fault]:
    """The values in `initial`, `set` and `add` that are not numbers of cells."""
    places: list[tuple[tuple[str | int, ...], object]] = [(("initial",), request.initial)]
    places += [
        (("interventions", index, part), getattr(step, part))
        for index, step in enumerate(request.interventions)
        for part in ("set", "add")
    ]
    for path, by_state in places:
        for name, cells in by_state.items() if isinstance(by_state, dict) else ():
            if cells > _MOST_CELLS:
                detail = f"{cells:g} cells are too many to count; a state can start with {_MOST_CELLS:g}."
                yield Fault(pointer=pointer(*path, name), detail=detail)
            elif not math.isclose(cells, round(cells), rel_tol=1e-14):
                detail = (
                    f"A stochastic run counts whole cells, and {cells:.15g} is not whole. "
                    "For a density, multiply it by `volume`."
                )
                yield Fault(pointer=pointer(*path, name), detail=detail)


def starting_cells(tissue: Tissue, request: SimulationRequest, volume: float) -> tuple[Ints, list[str]]:
    """The counts, and warnings about them."""
    if isinstance(request.initial, dict):
        return np.rint(tissue.vector(request.initial)).astype(np.int64), []
    if request.initial is None:
        return _nearest_cells(tissue, tissue.vector(tissue.model.initial or {}), volume)
    densities, choice = starting_steady_state(tissue, request.steady_state)
    counts, rounding = _nearest_cells(tissue, densities, volume)
    return counts, [*choice, *rounding]


def _nearest_cells(tissue: Tissue, densities: Floats, volume: float) -> tuple[Ints, list[str]]:
    exact = densities * volume
    counts = np.floor(exact + 0.5)
    if counts.max() > _MOST_CELLS or (exact.any() and not counts.any()):
        advice = "Lower" if counts.any() else "Raise"
        detail = f"In a volume of {volume:g} the starting densities are {exact.sum():.6g} cells."
        raise InvalidInput.at("/volume", f"{detail} {advice} `volume`, or give `initial` in whole cells.")
    rounded = [
        f"{name} from {before:.4g} to {after:g}"
        for name, before, after in zip(tissue.states, exact, counts, strict=True)
        if abs(after - before) > _NOTICEABLE_ROUNDING * before
    ]
    listed = ", ".join(rounded[:8]) + ", ..." * (len(rounded) > 8)
    warning = f"The start was rounded to whole cells: {listed}. A larger `volume` rounds less."
    return counts.astype(np.int64), [warning] if rounded else []
