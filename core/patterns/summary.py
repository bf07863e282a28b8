"""What becomes of an even tissue, in a biologist's words."""

import math
from dataclasses import dataclass

from core.lattice import Lattice
from core.prose import duration, in_words, period, rate, rounded
from schemas.base import Units
from schemas.patterns import Mode
from schemas.space import Space
from schemas.steady_states import Stability


@dataclass(frozen=True)
class Finding:
    # Of the even mode, and of all others.
    even: Stability
    uneven: Stability
    even_mode: Mode
    # The fastest of those others. A single site has none.
    wave: Mode | None
    # Infinite if there is none, and None if it is not known.
    least_movement: float | None
    is_at_kink: bool


def summarise(finding: Finding, space: Space, lattice: Lattice, units: Units | None) -> str:
    wave = finding.wave
    if finding.even == "unstable":
        sentences = [
            "The tissue is unstable even when it is well mixed, so no movement can hold it.",
            _growth("An even disturbance", finding.even_mode, units),
        ]
        if wave and wave.growth_rate > finding.even_mode.growth_rate * (1 + 1e-9):
            sentences.append(f"Faster still, it {_pattern(wave, lattice)}.")
    elif wave and finding.uneven == "unstable":
        sentences = [f"The even tissue {_pattern(wave, lattice)}.", _growth("The pattern", wave, units)]
    elif wave and finding.uneven == "marginal":
        why = (
            "a rate has a kink at the steady state, and on at least one side of it a wave does not fade"
            if finding.is_at_kink
            else "to first order, some differences between sites neither grow nor fade"
        )
        sentences = [f"Whether the tissue stays even is undetermined: {why}."]
    elif finding.even == "marginal":
        sentences = [
            "Small differences between sites fade, but whether the tissue keeps its size is undetermined: to "
            "first order, a change in all sites alike neither grows nor fades."
        ]
    else:
        sentences = ["The even tissue holds: every small disturbance fades."]
    if finding.even == "stable" and wave:
        sentences.append(_movement(finding, space, units))
    return " ".join(filter(None, sentences))


def _pattern(wave: Mode, lattice: Lattice) -> str:
    assert wave.wavelength
    if lattice.shape == "mixed":
        return "breaks up: its sites " + (
            "swing out of step" if wave.frequency else "grow unlike one another"
        )
    apart = rounded(wave.wavelength, 2 if wave.wavelength < 10 else 3).removesuffix(".0")
    if wave.frequency:
        return f"breaks into waves about {apart} sites long"
    if lattice.shape == "ring" and wave.wavelength == lattice.width:
        return f"gathers into one cluster on its ring of {lattice.width:,} sites"
    return f"breaks into clusters about {apart} sites apart"


def _growth(subject: str, mode: Mode, units: Units | None) -> str:
    doubling = f"{subject} doubles in {duration(math.log(2) / mode.growth_rate, units)}"
    if not mode.frequency:
        return f"{doubling}."
    return f"{doubling}, and repeats its swing after {period(mode.frequency, units)}."


def _movement(finding: Finding, space: Space, units: Units | None) -> str:
    factor, moving = finding.least_movement, {name: speed for name, speed in space.moves.items() if speed}
    if not moving:
        return "" if finding.uneven == "stable" else "Nothing moves between the sites."
    if factor is None:
        return ""
    if not factor:
        return "That is so at any speed of movement." if finding.uneven == "stable" else ""
    if factor == math.inf:
        if finding.uneven == "stable":
            return "With much faster movement it would no longer be stable."
        return "Fast movement would not hold it either."
    speeds = in_words([f"{name} at {rate(factor * speed, units)}" for name, speed in moving.items()])
    movement = f"{rounded(factor)} times the present movement ({speeds})"
    if finding.uneven != "stable":
        return f"More than {movement} would hold it."
    if factor > 1:
        return f"Faster movement can break it up, until it passes {movement}."
    return f"It would break up just below {movement}."
