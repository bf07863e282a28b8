from collections.abc import Iterator
from typing import NamedTuple

from cellfate._words import Digest, at_most, density, listed, number
from core.growth.signals import signal_label
from core.verdict.curves import curves
from schemas.curves import CellTypeCurves, CurvesRequest, CurvesResult, SignalCurves
from service.catalogue import Computation
from service.views import style
from service.views.present import Views
from service.views.style import MODEL, MUTED, STABLE, UNSTABLE, Axes, Figure
from service.views.table import Row, Rows, along, cell_type_name

_NO_CURVES = "No cell type's growth depends on one sum of densities alone."
_MOST_LABELLED_ROOTS = 6


def headline(result: CurvesResult) -> list[str]:
    units, lines = result.provenance.units, []
    for kind in result.cell_types:
        if roots := listed(density(root.rho, units) for root in kind.roots):
            lines.append(f"The growth of {'+'.join(kind.states)} is zero at a density of {roots}")
    for own in result.regulated:
        terms = (name if weight == 1 else f"{weight:g} {name}" for name, weight in own.signal.items())
        if roots := listed(density(root.signal_value, units) for root in own.roots):
            lines.append(f"The growth of {'+'.join(own.states)} is zero where {' + '.join(terms)} is {roots}")
    return at_most(lines, "cell type") or [
        "No single density was found at which a cell type's growth is zero"
    ]


def _digests(result: CurvesResult) -> Iterator[Digest]:
    def row(
        kind: CellTypeCurves | SignalCurves, against: str, roots: list[tuple[float, float | None]]
    ) -> Row:
        known = [mu for mu in kind.mu if mu is not None]
        growth = " to ".join(dict.fromkeys(f"{end(known):.3g}" for end in (min, max))) if known else None
        places, slopes = (
            listed(map(number, own)) for own in ([at for at, _ in roots], [s for _, s in roots])
        )
        return cell_type_name(kind.states), against, growth, places or None, slopes or None

    rows = [row(own, "its density", [(r.rho, r.mu_prime) for r in own.roots]) for own in result.cell_types]
    for own in result.regulated:
        rows.append(row(own, listed(own.signal), [(r.signal_value, r.mu_prime) for r in own.roots]))
    rows.sort(key=lambda own: own[-1] is None)
    growth = style.rate_label(result, "growth along the curve")
    yield Digest("", ("cell type", "against", growth, "zero at", "slope there"), rows)


QUESTION = Computation(
    route="curves",
    tag="Analysis",
    request=CurvesRequest,
    result=CurvesResult,
    compute=curves,
    headline=headline,
    views=Views(digest=_digests),
    summary="See growth and rates against density",
    description="For each cell type that responds to its own total density, or to any one sum of densities: "
    "mu with its roots, and each rate with its slope.",
    examples={"The paper's test case": {"model": "three-state", "points": 31}},
)


class _Panel(NamedTuple):
    axes: Axes
    kind: CellTypeCurves | SignalCurves
    values: list[float]
    # Each with the slope of mu there.
    roots: list[tuple[float, float | None]]


def _curve_panels(result: CurvesResult, figure: Figure, columns: int) -> Iterator[_Panel]:
    listed: list[CellTypeCurves | SignalCurves] = [*result.regulated, *result.cell_types]
    style.require(listed, _NO_CURVES)
    varying = [kind for kind in listed if any(len(set(rates)) > 1 for rates in kind.rates.values())]
    if 0 < len(varying) < len(listed):
        style.footnote(figure, "Cell types with constant rates are left out.")
    for axes, kind in style.panels(figure, varying or listed, columns):
        if isinstance(kind, CellTypeCurves):
            name, values = "total density ρ", kind.rho
            roots = [(root.rho, root.mu_prime) for root in kind.roots]
        else:
            name, values = f"signal {style.label(signal_label(kind.signal))}", kind.signal_values
            roots = [(root.signal_value, root.mu_prime) for root in kind.roots]
        title = f"Cell type {style.cell_type_label(kind.states)}"
        axes.set(title=title, xlabel=style.density_label(result, name), xlim=(0, values[-1]))
        yield _Panel(axes, kind, values, [root for root in roots if root[0] <= values[-1]])


@QUESTION.views.add_plot("mu")
def _growth_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, kind, values, roots in _curve_panels(result, figure, columns=2):
        axes.set_ylabel(style.rate_label(result, "growth parameter μ"))
        style.zero_line(axes)
        style.line(axes, values, kind.mu, color=MODEL)
        for index, (root, slope) in enumerate(roots):
            falls = (slope or 0) < 0
            colour, inside = (STABLE, STABLE) if falls else (UNSTABLE if slope else style.NEUTRAL, "white")
            axes.plot(root, 0, "o", color=colour, markerfacecolor=inside, markersize=7, clip_on=False)
            if index < _MOST_LABELLED_ROOTS:
                text = ("ρ* = " if isinstance(kind, CellTypeCurves) else "") + style.figures(root, 5)
                # On the side where the curve is not, which also parts two close roots.
                axes.annotate(text, (root, 0), (7, 7 if falls else -15), textcoords="offset points")
    if any(kind.roots for kind in result.regulated):
        style.footnote(figure, "● μ falls through zero.   ○ It does not.")
    elif any(kind.roots for kind in result.cell_types):
        style.footnote(figure, "● μ falls through zero, as a stable steady state needs.   ○ It does not.")


@QUESTION.views.add_plot("rates")
def _rates_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, kind, values, roots in _curve_panels(result, figure, columns=1):
        axes.set_ylabel(style.rate_label(result, "rate per cell"))
        handles = style.lines(figure, axes, values, kind.rates)
        style.zero_line(axes)
        marks = [axes.axvline(root, color=MUTED, linewidth=1, linestyle=":") for root, _ in roots]
        if handles:
            style.legend(axes, handles, {"μ = 0": marks[0]} if marks else {})


@QUESTION.views.add_table("mu", "rho cell_type mu")
def _growth_curves_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        yield from along(kind.rho, [cell_type_name(kind.states)], kind.mu)


@QUESTION.views.add_table("rates", "rho cell_type process rate slope")
def _rate_curves_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        for id, rates in kind.rates.items():
            yield from along(kind.rho, [cell_type_name(kind.states), id], rates, kind.slopes[id])


@QUESTION.views.add_table("roots", "rho cell_type mu_prime")
def _roots_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        yield from ((root.rho, cell_type_name(kind.states), root.mu_prime) for root in kind.roots)


def _labels(kind: SignalCurves) -> list[str]:
    return [cell_type_name(kind.states), signal_label(kind.signal)]


@QUESTION.views.add_table("regulated_mu", "signal_value cell_type signal mu")
def _regulated_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        yield from along(kind.signal_values, _labels(kind), kind.mu)


@QUESTION.views.add_table("regulated_rates", "signal_value cell_type signal process rate slope")
def _regulated_rates_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        for id, rates in kind.rates.items():
            yield from along(kind.signal_values, [*_labels(kind), id], rates, kind.slopes[id])


@QUESTION.views.add_table("regulated_roots", "signal_value cell_type signal mu_prime")
def _regulated_roots_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        yield from ((root.signal_value, *_labels(kind), root.mu_prime) for root in kind.roots)
