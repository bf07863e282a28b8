"""Growth and rates against density."""

from __future__ import annotations

from typing import TYPE_CHECKING

from schemas.curves import CellTypeCurves, CurvesResult
from service.views.catalogue import Views
from service.views.style import (
    BLUE,
    MUTED,
    RED,
    cell_type_label,
    footnote,
    legend,
    line,
    lines,
    panels,
    require,
    zero_line,
)
from service.views.table import Table, along, cell_type_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NO_CURVES = "No cell type's rates depend on its own total density alone."
_MOST_LABELLED_ROOTS = 6


def _curve_panels(result: CurvesResult, figure: Figure, columns: int) -> list[tuple[Axes, CellTypeCurves]]:
    require(result.cell_types, _NO_CURVES)
    pairs = list(
        zip(panels(figure, len(result.cell_types), columns=columns), result.cell_types, strict=False)
    )
    for axes, cell_type in pairs:
        axes.set(title=f"Cell type {cell_type_label(cell_type.states)}", xlabel="total density ρ")
        axes.set_xlim(0, cell_type.rho[-1])
    return pairs


def _growth_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, cell_type in _curve_panels(result, figure, columns=2):
        axes.set_ylabel("growth parameter μ")
        zero_line(axes)
        line(axes, cell_type.rho, cell_type.mu, color=BLUE)
        roots = [root for root in cell_type.roots if root.rho <= cell_type.rho[-1]]
        for index, root in enumerate(roots):
            falls = (root.mu_prime or 0) < 0
            axes.plot(root.rho, 0, "o", color=RED, markerfacecolor=RED if falls else "white", clip_on=False)
            if index < _MOST_LABELLED_ROOTS:
                # On the side where the curve is not, which also parts two close roots.
                axes.annotate(
                    f"ρ* = {root.rho:.5g}",
                    (root.rho, 0),
                    (7, 7 if falls else -15),
                    textcoords="offset points",
                )
    if any(cell_type.roots for cell_type in result.cell_types):
        footnote(figure, "● μ falls through zero, as a stable steady state needs.   ○ It does not.")


def _rates_plot(result: CurvesResult, figure: Figure) -> None:
    for axes, cell_type in _curve_panels(result, figure, columns=1):
        axes.set_ylabel("rate per cell")
        handles = lines(figure, axes, cell_type.rho, cell_type.rates)
        zero_line(axes)
        roots = [axes.axvline(root.rho, color=MUTED, linewidth=1, linestyle=":") for root in cell_type.roots]
        if handles:
            legend(axes, handles, {"μ = 0": roots[0]} if roots else {})


def _growth_curves_table(result: CurvesResult) -> Table:
    rows = (
        row for kind in result.cell_types for row in along(kind.rho, [cell_type_name(kind.states)], kind.mu)
    )
    return Table("rho cell_type mu", rows)


def _rate_curves_table(result: CurvesResult) -> Table:
    rows = (
        row
        for kind in result.cell_types
        for id, rates in kind.rates.items()
        for row in along(kind.rho, [cell_type_name(kind.states), id], rates, kind.slopes[id])
    )
    return Table("rho cell_type process rate slope", rows)


def _roots_table(result: CurvesResult) -> Table:
    rows = (
        (root.rho, cell_type_name(kind.states), root.mu_prime)
        for kind in result.cell_types
        for root in kind.roots
    )
    return Table("rho cell_type mu_prime", rows)


VIEWS = [
    Views(
        CurvesResult,
        tables={"mu": _growth_curves_table, "rates": _rate_curves_table, "roots": _roots_table},
        plots={"mu": _growth_plot, "rates": _rates_plot},
    ),
]
