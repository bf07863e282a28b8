"""A verdict and a fit, for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellfate import _findings
from cellfate._display import cell_text
from cellfate.results import ConditionsResult, FitResult, SteadyStatesResult
from service.cli.session import plain

_VERDICT_STYLES = {"strict": "green", "dynamic": "green", "unbounded": "red", "extinct": "red"}
# A sufficient condition that fails is no alarm, so "no" is not red.
_ANSWER_STYLES = {True: "green", False: "yellow", None: "dim"}
_WIDTHS = {"condition": 24, "holds": 5, "basis": 9}


def print_verdict(result: ConditionsResult, steady: SteadyStatesResult | None, *, everything: bool) -> None:
    console = Console()
    style = f"bold {_VERDICT_STYLES.get(result.verdict, 'yellow')}"
    console.print(Text.assemble("Verdict: ", (result.verdict, style), f" ({result.basis})"))
    console.print(plain(result.summary))
    for table in (
        *_findings.outcomes_tables(result),
        *([_findings.steady_states_table(steady)] if steady and steady.steady_states else []),
        *_findings.feedback_tables(result, everything=everything),
        *_findings.conditions_tables(result, everything=everything),
    ):
        console.print()
        console.print(plain(table.title, "bold"))
        _print_table(console, table)
    if not everything:
        console.print("\n--all shows every condition of every cell type.", style="dim", highlight=False)


def print_fit(result: FitResult) -> None:
    console = Console()
    _print_table(console, _findings.estimates_table(result))
    *quality, verdict = _findings.fit_quality(result)
    for line in quality:
        console.print(plain(line))
    console.print(plain(verdict, "bold"))


def _print_table(console: Console, found: _findings.Table) -> None:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, header_style="dim", padding=(0, 2 - bool(found.title), 0, 0)
    )
    for column in found.columns:
        table.add_column(column, width=_WIDTHS.get(column), overflow="fold")
    for row in found.rows:
        table.add_row(*map(_cell, row))
    console.print(table)


def _cell(cell: _findings.Cell) -> Text:
    return plain(cell_text(cell), _ANSWER_STYLES[cell] if cell is None or isinstance(cell, bool) else "")
