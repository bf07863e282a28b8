"""The verdict's conditions, outcomes and gains."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import BaseModel

from core.growth.signals import signal_label
from schemas.conditions import ConditionsResult, Regulation
from service.views.digests import checks_in, verdict_digests
from service.views.present import Views
from service.views.style import INK, MOST_BARS, RED, SKY, footnote, label, logarithmic, named_rows, require
from service.views.table import Row, Table, cell_type_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _regulation_plot(result: ConditionsResult, figure: Figure) -> None:
    """Of the stable steady states, or of all if none is."""
    entries = [entry for entry in result.regulation if entry.links]
    require(entries, "No isolated steady state with cells has feedback.")
    entries = [entry for entry in entries if entry.stability == "stable"] or entries
    rows = [
        (f"{name}, state {entry.steady_state}" if len(entries) > 1 else name, gains)
        for entry in entries
        for name, gains in [
            *((label(link.process, 20), link.unstable_gains) for link in entry.links),
            ("all together", entry.unstable_gains),
        ]
    ]
    axes = named_rows(figure, [name for name, _ in rows], "strength of the feedback; the model's is 1")
    ends = [end for _, gains in rows for gain in gains or [] for end in (gain.low, gain.high) if end]
    left, right = min([0.3, *ends]) / 3, max([3, *ends]) * 3
    for row, (_, gains) in enumerate(rows[:MOST_BARS]):
        if gains is not None:
            axes.barh(row, right - left, 0.6, left, color=SKY, alpha=0.25)
        for gain in gains or []:
            low, high = gain.low or left, gain.high or right
            axes.barh(row, high - low, 0.6, low, color=RED)
        if not gains:
            finding = "undetermined" if gains is None else "never unstable"
            axes.annotate(finding, (1, row), (6, 0), textcoords="offset points", va="center", fontsize=9)
    logarithmic(axes, "x")
    axes.set_xlim(left, right)
    axes.axvline(1, color=INK, linewidth=1)
    which = f"steady state {entries[0].steady_state}" if len(entries) == 1 else "the steady state"
    footnote(figure, f"Dark red: the strengths at which {which} is unstable.")


def _conditions_table(result: ConditionsResult) -> Table:
    def rows(part: BaseModel | None, cell_type: str | None = None, rho: float | None = None) -> Iterator[Row]:
        for name, check in checks_in(part).items():
            yield cell_type, rho, name, check.holds, check.basis, check.detail

    found = [*rows(result.lineage_rules)]
    for kind in result.cell_types:
        found += rows(kind.dynamic, cell_type_name(kind.states))
        for steady in kind.steady_states:
            found += rows(steady, cell_type_name(kind.states), steady.rho)
    return Table("cell_type rho condition holds basis detail", found)


def _gains_table(result: ConditionsResult) -> Table:
    rows = (
        (cell_type_name(kind.states), steady.rho, gain.low, gain.high, gain.frequency, gain.frequency_at_high)
        for kind in result.cell_types
        for steady in kind.steady_states
        for gain in steady.unstable_gains or []
    )
    return Table("cell_type rho low high frequency frequency_at_high", rows)


def _outcomes_table(result: ConditionsResult) -> Table:
    rows = (
        (index, outcome.kind, outcome.steady_state, outcome.basis, state, density)
        for index, outcome in enumerate(result.outcomes)
        for state, density in outcome.start.items()
    )
    return Table("outcome kind steady_state basis state start", rows)


def _regulation_table(result: ConditionsResult) -> Table:
    """A row for each unstable range of each link, or one with none. All links together have no process."""

    def rows(entry: Regulation) -> Iterator[Row]:
        links = [
            (one.process, cell_type_name(one.responds_to), one.essential, one.unstable_gains)
            for one in entry.links
        ]
        for *labels, gains in [(None, None, None, entry.unstable_gains), *links]:
            ranges: list[Row] = [(gain.low, gain.high, gain.frequency) for gain in gains or []]
            yield from (
                (entry.steady_state, *labels, gains is not None, *ends) for ends in ranges or [[None] * 3]
            )

    columns = "steady_state process responds_to essential gains_known low high frequency"
    return Table(columns, (row for entry in result.regulation for row in rows(entry)))


def _shares_table(result: ConditionsResult) -> Table:
    rows = (
        (
            entry.steady_state,
            cell_type_name(kind.states),
            signal_label(kind.signal),
            kind.necessary.holds,
            process,
            share,
        )
        for entry in result.regulation
        for kind in entry.cell_types
        for process, share in kind.necessary.shares.items()
    )
    return Table("steady_state cell_type signal necessary process share", rows)


CONDITIONS_VIEWS = Views(
    tables={
        "conditions": _conditions_table,
        "unstable_gains": _gains_table,
        "outcomes": _outcomes_table,
        "regulation": _regulation_table,
        "shares": _shares_table,
    },
    plots={"regulation": _regulation_plot},
    digest=verdict_digests,
)
