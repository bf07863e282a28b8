"""Findings, for a terminal."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellfate._words import Cell, Digest, cell_text
from service.cli.session import plain
from service.views import digests

_VERDICT_STYLES = {"strict": "green", "dynamic": "green", "unbounded": "red", "extinct": "red"}
# A sufficient condition that fails is no alarm, so "no" is not red.
_ANSWER_STYLES = {True: "green", False: "yellow", None: "dim"}
_WIDTHS = {"condition": 24, "holds": 5, "basis": 9}


def print_verdict(result: Any, steady: Any, *, everything: bool) -> None:
    console = Console()
    style = f"bold {_VERDICT_STYLES.get(result.verdict, 'yellow')}"
    console.print(Text.assemble("Verdict: ", (result.verdict, style), f" ({result.basis})"))
    console.print(plain(result.summary))
    tables = list(digests.outcomes_digests(result))
    if steady and steady.steady_states:
        title = "Steady states" if steady.complete else "Steady states (there may be others)"
        tables += (table._replace(title=title) for table in digests.steady_states_digests(steady))
    tables += digests.feedback_digests(result, everything=everything)
    tables += digests.conditions_digests(result, everything=everything)
    _print_tables(console, tables)
    if not everything:
        console.print("\n--all shows every condition of every cell type.", style="dim", highlight=False)


def print_findings(headline: list[str], tables: Iterable[Digest]) -> None:
    console = Console()
    for index, line in enumerate(headline):
        console.print(plain(line, "" if index else "bold"))
    _print_tables(console, tables)


def print_fit(result: Any) -> None:
    console = Console()
    estimates, *predictions = digests.estimates_digests(result)
    _print_table(console, estimates)
    *quality, verdict = result._headline()[1 + len(result.estimates) :]
    for line in quality:
        console.print(plain(line))
    console.print(plain(verdict, "bold"))
    _print_tables(console, predictions)


def _print_tables(console: Console, tables: Iterable[Digest]) -> None:
    for table in tables:
        console.print()
        if table.title:
            console.print(plain(table.title, "bold"))
        _print_table(console, table)


def _print_table(console: Console, found: Digest) -> None:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, header_style="dim", padding=(0, 1 if found.title else 2, 0, 0)
    )
    for column in found.columns:
        table.add_column(column, width=_WIDTHS.get(column), overflow="fold")
    for row in found.rows:
        table.add_row(*map(_cell, row))
    console.print(table)


def _cell(cell: Cell) -> Text:
    return plain(cell_text(cell), _ANSWER_STYLES[cell] if cell is None or isinstance(cell, bool) else "")
