from itertools import islice
from operator import attrgetter
from typing import Any

import numpy as np

from cellfate._words import amount, moment, percent
from core.clones.sizes import clone_sizes
from schemas.clones import CloneDistribution, CloneSizesRequest, CloneSizesResult, ClonesResult, ComparedCount
from schemas.niche import Niche
from service.catalogue import Computation
from service.views import style
from service.views.by_time import clone_digests
from service.views.clones.panels import spread
from service.views.clones.sources import of_distribution
from service.views.clones.views import add_clone_plots, add_clone_tables, draw_overview
from service.views.present import Views
from service.views.style import MODEL, Figure
from service.views.table import Rows, along

# Below this, a size is too rare for any experiment.
_RAREST = 1e-6
_MOST_MARKED_SIZES, _MOST_TIMES = 60, 6


def headline(result: CloneDistribution) -> list[str]:
    # Only computed clones can have a niche.
    niche, fixed = getattr(result, "niche", None), getattr(result, "fixed", None)
    end, size = moment(result.times[-1], result.provenance.units), result.mean_surviving[-1]
    unit, of_parts = ("parts", f" of {niche.parts} parts") if niche and niche.parts else ("cells", "")
    sized = "" if size is None else f", with a mean size of {amount(size, 3)}{of_parts}"
    lines = [f"{percent(result.survival[-1]).capitalize()} of clones survive to {end}{sized}"]
    if scored := result.scored:
        sized = "" if (size := scored.mean_size[-1]) is None else f", with a mean size of {amount(size, 3)}"
        lines.append(f"{percent(scored.share[-1]).capitalize()} have {scored.min_size} {unit} or more{sized}")
    if niche and fixed:
        # A chance that is too small to compute is not 0.
        share = percent(max(fixed[-1], 1e-300)).capitalize()
        lines.append(f"{share} of all clones have taken all {niche.sites:,} sites")
    return lines


QUESTION = Computation(
    route="clone-sizes",
    tag="Experiments",
    request=CloneSizesRequest,
    result=CloneSizesResult,
    compute=clone_sizes,
    headline=headline,
    views=Views(digest=clone_digests),
    summary="Compute the sizes of a labelled cell's clone",
    description="The survival, mean and size distribution of one cell's clone in a tissue at its steady "
    "state, with no sampling. With `observed` counts, also their log-likelihood. In a packed `space`, the "
    "clone competes with its neighbours for the sites of a niche.",
    examples={
        "Mouse oesophagus": {
            "model": "single-progenitor",
            "start": "A",
            "times": [1, 3, 6, 12],
            "max_size": 20,
        },
        "A crypt, scored in eighths": {
            "model": "crypt",
            "start": "S",
            "times": [4, 7, 14, 21],
            "space": {"shape": "ring", "sites": 5, "packed": True},
            "parts": 8,
            "max_size": 8,
        },
        "Against made-up counts of clones with two cells or more": {
            "model": "single-progenitor",
            "start": "A",
            "times": [3],
            "max_size": 10,
            "observed": {
                "min_size": 2,
                "counts": [{"time": 3, "size": 2, "clones": 40}, {"time": 3, "size": 4, "clones": 12}],
            },
        },
    },
)


@QUESTION.views.add_plot("overview")
def _overview_plot(result: CloneSizesResult | ClonesResult, figure: Figure) -> None:
    draw_overview(of_distribution(result), figure)


add_clone_plots(QUESTION.views, of_distribution)


@QUESTION.views.add_plot("probabilities")
def _probabilities_plot(result: CloneSizesResult | ClonesResult, figure: Figure) -> None:
    scored = result.scored
    least, totals = (scored.min_size, scored.share) if scored else (1, result.survival)
    alive = [time for time, chance in zip(result.times, totals, strict=True) if chance > 0]
    style.require(alive, f"No clone {'reaches `min_size` at' if scored else 'survives to'} any of the times.")
    shown = spread(alive, _MOST_TIMES)
    if len(shown) < len(alive):
        style.footnote(figure, f"{len(shown)} of {len(result.times)} times are shown.")
    axes = figure.add_subplot(xlabel=f"clone size ({of_distribution(result)[0].size_unit})")
    handles, largest, rarest = {}, 2, 1.0
    for time, colour in zip(shown, style.time_colours(len(shown)), strict=True):
        index = result.times.index(time)
        shares = style.numbers(result.probabilities[index]) / totals[index]
        sizes = least + np.flatnonzero(shares[least:] >= _RAREST)
        marker = "o" if len(sizes) <= _MOST_MARKED_SIZES else ""
        linestyle = "" if isinstance(result, ClonesResult) and marker else "-"
        (handles[style.moment(result, time)],) = axes.plot(
            sizes,
            shares[sizes],
            color=colour,
            marker=marker,
            markersize=3.5,
            linestyle=linestyle,
            linewidth=1.4,
        )
        if isinstance(result, ClonesResult) and marker:
            errors = style.numbers(result.probabilities_se[index])[sizes] / totals[index]
            axes.errorbar(sizes, shares[sizes], errors, fmt="none", ecolor=colour, elinewidth=1)
        largest, rarest = max(largest, sizes.max(initial=0)), min(rarest, shares[sizes].min(initial=1))
    axes.set(
        ylabel=f"share of the clones of size {least} or more" if scored else "share of the surviving clones",
        xlim=(0, largest + 0.02 * max(largest, 25)),
        ylim=(max(_RAREST, rarest / 2), 1.3),
    )
    axes.locator_params(axis="x", integer=True)
    style.logarithmic(axes)
    style.legend(axes, handles)
    if isinstance(result, ClonesResult):
        style.footnote(figure, f"From {result.runs:,} simulated clones; bars are one standard error.")


@QUESTION.views.add_plot("survival")
def _survival_plot(result: CloneDistribution, figure: Figure) -> None:
    chance = "survival", "chance that a clone survives"
    size = "mean_surviving", "mean size of surviving clones"
    for axes, (field, quantity) in style.panels(figure, [chance, size]):
        values = style.numbers(getattr(result, field))
        style.line(axes, result.times, values.tolist(), color=MODEL, clip_on=False)
        if isinstance(result, ClonesResult):
            errors = style.numbers(getattr(result, f"{field}_se"))
            axes.errorbar(result.times, values, errors, fmt="none", ecolor=MODEL, elinewidth=1)
        if scored := result.scored:
            own = style.numbers(scored.share if field == "survival" else scored.mean_size)
            style.line(axes, result.times, own.tolist(), color=MODEL, linestyle="--", clip_on=False)
        axes.set(xlabel=style.time_label(result), ylabel=quantity, xlim=(0, None), ylim=(0, None))
    if result.scored:
        style.footnote(figure, f"Dashed: the same for clones of size {result.scored.min_size} or more.")


def _is_bin(count: ComparedCount) -> bool:
    return count.or_more or count.up_to is not None


@QUESTION.views.add_plot("fit")
def _fit_plot(result: CloneSizesResult, figure: Figure) -> None:
    style.require(result.fit, "Give the `observed` clones.")
    _overview_plot(result, figure)


def _columns(result: CloneDistribution, fields: dict[str, str], of_scored: dict[str, str]) -> dict[str, Any]:
    """By name, from the fields of the result and of its `scored`. Simulated clones add standard errors."""
    return {
        name + ending: getattr(holder, field + ending)
        for holder, own in ((result, fields), (result.scored, of_scored))
        if holder
        for ending in (("", "_se") if isinstance(result, ClonesResult) else ("",))
        for name, field in own.items()
    }


def _niche(result: CloneDistribution) -> Niche | None:
    return result.niche if isinstance(result, CloneSizesResult) else None


def _by_size(result: CloneDistribution) -> dict[str, Any]:
    return _columns(result, {"probability": "probabilities"}, {"among_scored": "probabilities"})


def _by_time(result: CloneDistribution) -> dict[str, Any]:
    fields = {name: name for name in ("survival", "mean", "mean_surviving", "beyond")}
    fields |= {"fixed": "fixed"} if _niche(result) else {}
    return _columns(result, fields, {"scored": "share", "mean_scored": "mean_size"})


@QUESTION.views.add_table("probabilities", lambda result: " ".join(["time", "size", *_by_size(result)]))
def _probabilities_table(result: CloneDistribution) -> Rows:
    sizes = niche.whole + 1 if (niche := _niche(result)) else None
    for time, *by_size in zip(result.times, *_by_size(result).values(), strict=True):
        for size, values in enumerate(islice(zip(*by_size, strict=True), sizes)):
            yield time, size, *values


@QUESTION.views.add_table("survival", lambda result: " ".join(["time", *_by_time(result)]))
def _survival_table(result: CloneDistribution) -> Rows:
    return along(result.times, [], *_by_time(result).values())


def _fit_columns(result: CloneSizesResult) -> str:
    has_bins = result.fit and any(map(_is_bin, result.fit.counts))
    return "time size observed expected" + (" up_to or_more" if has_bins else "")


@QUESTION.views.add_table("fit", _fit_columns)
def _fit_table(result: CloneSizesResult) -> Rows:
    return map(attrgetter(*_fit_columns(result).split()), result.fit.counts if result.fit else [])


add_clone_tables(QUESTION.views, of_distribution)
