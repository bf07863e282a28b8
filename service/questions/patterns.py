import math
from collections.abc import Iterator

import numpy as np

from cellfate._words import Digest
from core.patterns.report import patterns
from schemas.patterns import Mode, PatternsRequest, PatternsResult
from service.catalogue import Computation
from service.views import style
from service.views.present import Views
from service.views.style import Figure
from service.views.table import Rows

_MOST_IN_DIGEST = 5
_MOST_MARKED = 150
# By the sign of the growth rate.
_FATES = {1: ("grows", style.UNSTABLE), 0: ("stays", style.NEUTRAL), -1: ("fades", style.STABLE)}


def headline(result: PatternsResult) -> list[str]:
    return [result.summary]


def _digests(result: PatternsResult) -> Iterator[Digest]:
    def row(mode: Mode) -> tuple[str, float, float | None]:
        period = 2 * math.pi / mode.frequency if mode.frequency else None
        return f"{mode.wavelength:.4g}" if mode.wavelength else "even", mode.growth_rate, period

    even, *waves = result.modes
    ahead = sorted(waves, key=lambda mode: -mode.growth_rate)[:_MOST_IN_DIGEST]
    rows = [row(mode) for mode in sorted([even, *ahead], key=lambda mode: -mode.growth_rate)]
    width = 3 if any(period for *_, period in rows) else 2
    columns = (
        "wavelength (sites)",
        style.rate_label(result, "growth rate"),
        style.time_label(result, "period"),
    )
    yield Digest("The fastest modes, and the even one", columns[:width], [own[:width] for own in rows])


QUESTION = Computation(
    route="patterns",
    tag="Analysis",
    request=PatternsRequest,
    result=PatternsResult,
    compute=patterns,
    headline=headline,
    views=Views(digest=_digests),
    summary="Learn whether an even tissue holds in space, or breaks into a pattern",
    description="In a loose space each site is a small tissue, which senses the densities within `reach` and "
    "trades cells or molecules with its neighbours by `moves`. Gives the growth rate of a small disturbance "
    "of each wavelength, and the movement above which all of them fade. Nothing is sampled.",
    examples={
        "Crowding that is sensed five sites away": {
            "model": {
                "states": ["S"],
                "processes": [
                    {"id": "division", "from": "S", "to": ["S", "S"], "rate": "2/(1 + rho/100)"},
                    {"id": "loss", "from": "S", "to": [], "rate": 1},
                ],
            },
            "space": {"shape": "ring", "sites": 200, "reach": 5, "moves": {"S": 0.1}},
        }
    },
)


@QUESTION.views.add_plot("growth")
def _growth_plot(result: PatternsResult, figure: Figure) -> None:
    even, *waves = result.modes
    style.require(waves, "A single site has no waves.")
    axes = figure.add_subplot(xlabel="wavelength (sites)", ylabel=style.rate_label(result, "growth rate"))
    style.zero_line(axes)
    marks = {"marker": "o", "markersize": 3.5 if len(waves) <= _MOST_MARKED else 2, "linestyle": ""}
    handles = {}
    for sign, (name, colour) in _FATES.items():
        if own := [mode for mode in waves if np.sign(mode.growth_rate) == sign]:
            lengths, rates = [mode.wavelength for mode in own], [mode.growth_rate for mode in own]
            handles[name] = style.line(axes, lengths, rates, color=colour, **marks)
    handles["the even mode"] = axes.axhline(even.growth_rate, color=style.MUTED, linestyle=":", linewidth=1)
    if (fastest := result.fastest).wavelength and fastest.growth_rate > 0:
        place = fastest.wavelength, fastest.growth_rate
        axes.annotate(f"{place[0]:.3g} sites", place, (0, 6), textcoords="offset points", ha="center")
    style.logarithmic(axes, "x")
    axes.margins(x=0.03, y=0.1)
    style.legend(axes, handles)


@QUESTION.views.add_table("modes", "wavelength growth_rate frequency")
def _modes_table(result: PatternsResult) -> Rows:
    return ((mode.wavelength, mode.growth_rate, mode.frequency) for mode in result.modes)


@QUESTION.views.add_table("fastest", "wavelength growth_rate frequency stable least_movement")
def _fastest_table(result: PatternsResult) -> Rows:
    mode = result.fastest
    yield mode.wavelength, mode.growth_rate, mode.frequency, result.stable, result.least_movement
