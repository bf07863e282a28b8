"""The meaning of each colour. No plot names a colour of its own, and no colour has two meanings."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

# What becomes of a tissue. The first four are from Okabe and Ito's palette for colour-blind readers.
STABLE = "#0072B2"
DYNAMIC = "#56B4E9"
NEUTRAL = "#009E73"
UNSTABLE = "#D55E00"
EXTINCT = "#5C4033"
UNDETERMINED = "#9AA5B1"
# What a mark stands for. MODEL is anything computed that is not one state's: a total, a fit, and its band.
MODEL = "#4B3FB5"
OBSERVED = "#000000"
ANIMAL = "#7D7468"
MUTANT = "#D81B60"
TREATMENT = "#7F7F99"
FEEDBACK = "#1B7F8C"
# Text and guides, which are no results.
INK, MUTED, GRID = "#1f2933", "#66727f", "#e9ecef"

VERDICTS = {
    "strict": STABLE,
    "dynamic": DYNAMIC,
    "neutral": NEUTRAL,
    "unbounded": UNSTABLE,
    "extinct": EXTINCT,
    "undetermined": UNDETERMINED,
}
STABILITIES = {"stable": STABLE, "unstable": UNSTABLE, "marginal": NEUTRAL}

# By a state's place in its model. From Paul Tol's muted palette, without its blues.
STATES = ("#117733", "#AA4499", "#B5A032", "#44AA99", "#882255", "#CC6677")
# Whatever else a legend tells apart: processes, definitions, failures, rival models and candidates.
SERIES = ("#12A5B8", "#E0B000", "#E06AA8", "#7B52AB", "#6B9E1F", "#8C564B")
# Matplotlib's colour maps: from early to late, and from no cells to the most.
TIME_MAP, DENSITY_MAP = "viridis", "magma_r"
# The map's yellow end is too pale for a line.
_LATEST = 0.82
_DASHES = ("-", "--", ":", "-.")

Look = dict[str, Any]


def _cycled(palette: tuple[str, ...], index: int) -> Look:
    rounds, place = divmod(index, len(palette))
    return {"color": palette[place], "linestyle": _DASHES[rounds % len(_DASHES)]}


def look(index: int) -> Look:
    """Of a series that is no state."""
    return _cycled(SERIES, index)


def verdict_looks(verdicts: Sequence[str]) -> list[Look]:
    """Dashes tell apart the curves of one verdict. Where they are too few, no colour stands for a verdict."""
    earlier = [verdicts[:index].count(own) for index, own in enumerate(verdicts)]
    if max(earlier, default=0) >= len(_DASHES):
        return list(map(look, range(len(verdicts))))
    return [
        {"color": VERDICTS[own], "linestyle": _DASHES[count]}
        for own, count in zip(verdicts, earlier, strict=True)
    ]


def state_looks(species: Iterable[str]) -> dict[str, Look]:
    """Give all the model's states and then its molecules, in order, so that each looks alike in all plots."""
    return {name: _cycled(STATES, index) for index, name in enumerate(species)}


def time_colours(count: int) -> list[str]:
    from matplotlib import colormaps, colors

    return [colors.to_hex(own) for own in colormaps[TIME_MAP](np.linspace(0, _LATEST, count))]
