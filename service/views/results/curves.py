"""Growth and rates against density, or against a signal."""

from collections.abc import Iterator
from typing import NamedTuple

from core.growth.signals import signal_label
from schemas.curves import CellTypeCurves, CurvesResult, SignalCurves
from service.views import style
from service.views.present import Views
from service.views.style import BLUE, MUTED, RED, Axes, Figure
from service.views.table import Rows, along, cell_type_name

_NO_CURVES = "No cell type's growth depends on one sum of densities alone."
_MOST_LABELLED_ROOTS = 6

CURVES_VIEWS = Views()


class _Panel(NamedTuple):
    axes: Axes
    curves: CellTypeCurves | SignalCurves
    values: list[float]
    # Each with the slope of mu there.
    roots: list[tuple[float, float | None]]


def _curve_panels(result: CurvesResult, figure: Figure, columns: int) -> Iterator[_Panel]:
    listed: list[CellTypeCurves | SignalCurves] = [*result.regulated, *result.cell_types]
    style.require(listed, _NO_CURVES)
    for axes, curves in style.panels(figure, listed, columns):
        if isinstance(curves, CellTypeCurves):
            name, values = "total density ρ", curves.rho
            roots = [(root.rho, root.mu_prime) for root in curves.roots]
        else:
            name, values = f"signal {style.label(signal_label(curves.signal))}", curves.signal_values
            roots = [(root.signal_value, root.mu_prime) for root in curves.roots]
        axes.set(title=f"Cell type {style.cell_type_label(curves.states)}", xlabel=name, xlim=(0, values[-1]))
        yield _Panel(axes, curves, values, [root for root in roots if root[0] <= values[-1]])


@CURVES_VIEWS.add_plot("mu")
def _growth_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, curves, values, roots in _curve_panels(result, figure, columns=2):
        axes.set_ylabel("growth parameter μ")
        style.zero_line(axes)
        style.line(axes, values, curves.mu, color=BLUE)
        for index, (root, slope) in enumerate(roots):
            falls = (slope or 0) < 0
            axes.plot(root, 0, "o", color=RED, markerfacecolor=RED if falls else "white", clip_on=False)
            if index < _MOST_LABELLED_ROOTS:
                text = f"ρ* = {root:.5g}" if isinstance(curves, CellTypeCurves) else f"{root:.5g}"
                # On the side where the curve is not, which also parts two close roots.
                axes.annotate(text, (root, 0), (7, 7 if falls else -15), textcoords="offset points")
    if any(curves.roots for curves in result.regulated):
        style.footnote(figure, "● μ falls through zero.   ○ It does not.")
    elif any(curves.roots for curves in result.cell_types):
        style.footnote(figure, "● μ falls through zero, as a stable steady state needs.   ○ It does not.")


@CURVES_VIEWS.add_plot("rates")
def _rates_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, curves, values, roots in _curve_panels(result, figure, columns=1):
        axes.set_ylabel("rate per cell")
        handles = style.lines(figure, axes, values, curves.rates)
        style.zero_line(axes)
        marks = [axes.axvline(root, color=MUTED, linewidth=1, linestyle=":") for root, _ in roots]
        if handles:
            style.legend(axes, handles, {"μ = 0": marks[0]} if marks else {})


@CURVES_VIEWS.add_table("mu", "rho cell_type mu")
def _growth_curves_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        yield from along(kind.rho, [cell_type_name(kind.states)], kind.mu)


@CURVES_VIEWS.add_table("rates", "rho cell_type process rate slope")
def _rate_curves_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        for id, rates in kind.rates.items():
            yield from along(kind.rho, [cell_type_name(kind.states), id], rates, kind.slopes[id])


@CURVES_VIEWS.add_table("roots", "rho cell_type mu_prime")
def _roots_table(result: CurvesResult) -> Rows:
    for kind in result.cell_types:
        yield from ((root.rho, cell_type_name(kind.states), root.mu_prime) for root in kind.roots)


def _labels(curves: SignalCurves) -> list[str]:
    return [cell_type_name(curves.states), signal_label(curves.signal)]


@CURVES_VIEWS.add_table("regulated_mu", "signal_value cell_type signal mu")
def _regulated_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        yield from along(kind.signal_values, _labels(kind), kind.mu)


@CURVES_VIEWS.add_table("regulated_rates", "signal_value cell_type signal process rate slope")
def _regulated_rates_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        for id, rates in kind.rates.items():
            yield from along(kind.signal_values, [*_labels(kind), id], rates, kind.slopes[id])


@CURVES_VIEWS.add_table("regulated_roots", "signal_value cell_type signal mu_prime")
def _regulated_roots_table(result: CurvesResult) -> Rows:
    for kind in result.regulated:
        yield from ((root.signal_value, *_labels(kind), root.mu_prime) for root in kind.roots)
