"""Judges an even tissue in a loose space, wave by wave."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from core.budget import attempt
from core.lattice import Lattice
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.patterns.dispersion import Dispersion, dispersions
from core.patterns.movement import least_movement
from core.patterns.search import Solved, bands, solve
from core.patterns.summary import Finding, summarise
from core.patterns.waves import Waves
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from core.steady.stability import worst
from core.steady.starting_state import choose_steady_state
from schemas.faults import InvalidInput, raise_if_any, unknown_names
from schemas.patterns import Mode, PatternsRequest, PatternsResult
from schemas.steady_states import Stability
from schemas.warnings import Note

_MOST_LISTED = 1000
# The fastest waves, whose eigenvalues are judged with their errors.
_JUDGED = 4


def patterns(tissue: Tissue, request: PatternsRequest) -> PatternsResult:
    space = request.space
    if space.packed:
        raise InvalidInput.at(
            "/space/packed",
            "A packed space has one cell at every site, so its density cannot form a pattern. Leave out "
            "`packed`, and give `reach` and `moves`.",
        )
    raise_if_any(unknown_names("state", space.moves, tissue.species, "space", "moves"))
    _check_speeds([speed for speed in space.moves.values() if speed])
    lattice = Lattice.of(space, tissue.limits)
    state, warnings = _steady_state(SteadyStateSolver(tissue, request.tolerance), request.steady_state)
    sides = dispersions(tissue, state, space.moves, request.tolerance or 0.0)
    waves = Waves.of(lattice, space.reach)
    solved = [solve(side, waves) for side in sides]
    verdicts = {_judge(side, waves, own) for side, own in zip(sides, solved, strict=True)}
    uneven = verdicts.pop() if len(verdicts) == 1 else "marginal"
    stability = worst([state.stability, uneven])
    even = _mode(None, state.eigenvalues[0] if state.eigenvalues else 0j)
    modes = _listed(waves, solved)

    least: float | None = math.inf
    if state.stability == "stable" and len(waves) and any(space.moves.values()):
        pairs = list(zip(sides, solved, strict=True))
        least = attempt(lambda: max(least_movement(side, waves, own.fastest()) for side, own in pairs), 0.9)
    elif stability == "stable":
        least = 0.0
    finding = Finding(
        even=state.stability,
        uneven=uneven,
        even_mode=even,
        wave=max(modes, key=lambda mode: mode.growth_rate, default=None),
        least_movement=least,
        is_at_kink=len(sides) > 1,
    )
    return PatternsResult(
        summary=summarise(finding, space, lattice, tissue.model.units),
        stable={"stable": True, "unstable": False}.get(stability),
        fastest=max([even, *modes], key=lambda mode: mode.growth_rate),
        least_movement=None if least == math.inf else least,
        modes=[even, *modes],
        densities=tissue.by_name(state.densities),
        warnings=[*model_warnings(tissue), *warnings, *_warnings(finding, state, len(waves), solved[0])],
        provenance=provenance(tissue, request),
    )


def _check_speeds(speeds: list[float]) -> None:
    """Past these, rounding would decide where the eigenvalues go."""
    if speeds and not (min(speeds) >= 1e-100 and max(speeds) <= min(1e100, 1e12 * min(speeds))):
        raise InvalidInput.at(
            "/space/moves",
            "The rates of movement must lie between 1e-100 and 1e100, and within a factor of 1e12 of one "
            "another. Give 0 for what hardly moves.",
        )


def _steady_state(solver: SteadyStateSolver, index: int | None) -> tuple[TissueSteadyState, list[str]]:
    """Without a stable one, the fullest that is marginal, or else unstable. The summary says which it is."""
    states = solver.steady_states
    if index is None and states.with_cells and not states.stable_with_cells:
        state = max(states.with_cells, key=lambda own: (own.stability == "marginal", own.total))
        warnings = [f"A stable steady state may exist. {why}" for why in states.why_incomplete[:1]]
        if len(states.with_cells) > 1:
            used = f"That with the index {states.found.index(state)} was used: `steady_state` picks another."
            warnings.append(f"The model has {len(states.with_cells)} steady states with cells. {used}")
        return state, warnings
    state, warnings = choose_steady_state(solver, index)
    return state, warnings if index is None or not state.total else []


def _judge(dispersion: Dispersion, waves: Waves, solved: Solved) -> Stability:
    """Also sets to 0 the growth rates that are only rounding."""
    spectra = [dispersion.spectrum(waves.gains[i], waves.dampings[i]) for i in solved.fastest(_JUDGED)]
    stability = worst(spectrum.stability for spectrum in spectra)
    if stability == "marginal":
        rates = solved.leading.real
        rates[np.abs(rates) < 1e-13 * dispersion.fastest_rate] = 0.0
    return stability


def _mode(wavelength: float | None, eigenvalue: complex) -> Mode:
    return Mode(wavelength=wavelength, growth_rate=eigenvalue.real, frequency=abs(eigenvalue.imag))


def _listed(waves: Waves, sides: Sequence[Solved]) -> list[Mode]:
    """At a kink, by the side on which each grows faster."""
    leading = np.full(len(waves), -np.inf, dtype=np.complex128)
    for side in sides:
        leading[side.waves] = np.maximum(leading[side.waves], side.leading)
    chosen: Sequence[int] = range(len(waves))
    if len(waves) > _MOST_LISTED:
        chosen = [band.start + int(leading[band].real.argmax()) for band in bands(len(waves), _MOST_LISTED)]
    return [_mode(waves.wavelengths[i], leading[i]) for i in chosen if np.isfinite(leading[i])]


def _warnings(finding: Finding, state: TissueSteadyState, count: int, solved: Solved) -> Iterator[str]:
    if finding.is_at_kink:
        yield (
            "A rate has a kink at the steady state. Each side of it was judged alone, and the growth rates "
            "are those of the less stable side. A real pattern has sites on both, so check it by simulation."
        )
    if not state.is_point:
        yield (
            f"The steady states form a line. This is the one with a total density of {state.total:.6g}, and "
            "others may differ."
        )
    elif not state.isolated:
        yield Note("The even mode leaves out the conserved totals, which no process changes.")
    if finding.least_movement is None:
        yield "Left out, as too slow for a direct answer (CELLFATE_MAX_DIRECT_SECONDS): the least movement."
    if len(solved.waves) < count:
        yield Note(
            f"Of {count:,} modes, {len(solved.waves):,} were solved: a sample of all wavelengths, and every "
            "mode near the fastest."
        )
