"""The whole cells that a stochastic run starts from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.model.tissue import Tissue
from core.steady.starting_state import starting_steady_state
from core.stochastic.common.layout import Counts
from schemas.faults import Fault, InvalidInput, pointer
from schemas.gillespie import GillespieRequest
from schemas.simulation import SimulationRequest

# Of one state. The largest model then stays inside 64-bit counts.
_MOST_CELLS = 1e15
_NOTICEABLE_ROUNDING = 0.01


def cell_faults(tissue: Tissue, request: SimulationRequest) -> Iterator[Fault]:
    """The values in `initial`, `set` and `add` that are not numbers of cells."""
    continuous = request.continuous if isinstance(request, GillespieRequest) else None
    places: list[tuple[tuple[str | int, ...], object]] = [(("initial",), request.initial)]
    places += [
        (("interventions", index, part), getattr(step, part))
        for index, step in enumerate(request.interventions)
        for part in ("set", "add")
    ]
    for path, by_state in places:
        for name, cells in by_state.items() if isinstance(by_state, dict) else ():
            is_molecule = name in tissue.model.molecules
            if isinstance(cells, str) or (is_molecule and continuous):
                continue
            if cells > _MOST_CELLS:
                detail = f"{cells:g} cells are too many to count; a state can start with {_MOST_CELLS:g}."
                yield Fault(pointer=pointer(*path, name), detail=detail)
            elif not math.isclose(cells, round(cells), rel_tol=1e-14):
                detail = (
                    f"A stochastic run counts whole cells, and {cells:.15g} is not whole. "
                    "For a density, multiply it by `volume`."
                )
                if is_molecule and continuous is not None:
                    detail += " With `continuous`, a molecule need not be whole."
                yield Fault(pointer=pointer(*path, name), detail=detail)


@dataclass(frozen=True)
class Start:
    # All at the first stage, as each run spreads them for itself.
    counts: Counts
    # The densities that they stand for, if those are a steady state.
    steady: Floats | None
    warnings: list[str]


def starting_cells(tissue: Tissue, request: GillespieRequest, volume: float) -> Start:
    first_stages = tissue.stage_shares(synchronised=True)
    is_counted = tissue.is_cell | (not request.continuous)
    steady = None
    warnings: list[str] = []
    if isinstance(request.initial, dict):
        exact = tissue.vector(request.initial, first_stages)
    elif request.initial is None:
        exact = tissue.vector(tissue.initial or {}, first_stages) * volume
    else:
        steady, warnings = starting_steady_state(tissue, request.steady_state)
        exact = tissue.synchronised(steady) * volume
    counts = np.where(is_counted, np.floor(exact + 0.5), exact)
    if (is_too_many := counts[is_counted].max() > _MOST_CELLS) or (
        tissue.total(exact) and not tissue.total(counts)
    ):
        advice = "Lower" if is_too_many else "Raise"
        molecules = f" and {exact[~tissue.is_cell].sum():.6g} molecules" if tissue.molecules else ""
        amounts = f"{tissue.total(exact):.6g} cells{molecules}"
        detail = f"In a volume of {volume:g} the starting densities are {amounts}."
        raise InvalidInput.at("/volume", f"{detail} {advice} `volume`, or give `initial` in whole cells.")
    warnings = [*warnings, *_rounding_warnings(tissue, exact, counts)]
    return Start(counts.astype(np.int64) if is_counted.all() else counts, steady, warnings)


def _rounding_warnings(tissue: Tissue, exact: Floats, counts: Floats) -> list[str]:
    rounded = [
        f"{name} from {before:.4g} to {after:g}"
        for name, before, after in zip(tissue.states, exact, counts, strict=True)
        if abs(after - before) > _NOTICEABLE_ROUNDING * before
    ]
    listed = ", ".join(rounded[:8]) + (", ..." if rounded[8:] else "")
    warning = f"The start was rounded to whole cells: {listed}. A larger `volume` rounds less."
    return [warning] if rounded else []
