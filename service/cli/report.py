"""The verdict and the conditions, for a terminal."""

from collections.abc import Mapping

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from schemas.conditions import Check, ConditionsResult
from service.cli.session import plain
from service.views.results.conditions import checks_in

_VERDICT_STYLES = {"strict": "green", "dynamic": "green", "unbounded": "red", "extinct": "red"}
# A sufficient condition that fails is no alarm, so "no" is not red.
_ANSWERS = {True: Text("yes", "green"), False: Text("no", "yellow"), None: Text("-", "dim")}


def print_report(result: ConditionsResult, console: Console) -> None:
    style = f"bold {_VERDICT_STYLES.get(result.verdict, 'yellow')}"
    console.print(Text.assemble("Verdict: ", (result.verdict, style), f" ({result.basis})"))
    console.print(plain(result.summary))
    _print_checks(console, "Lineage", checks_in(result.lineage_rules))
    for cell_type in result.cell_types:
        title = f"Cell type {', '.join(cell_type.states)}"
        _print_checks(console, title + " (apex)" * cell_type.apex, checks_in(cell_type.dynamic))
        if not cell_type.applicable:
            console.print(plain(cell_type.reason))
        for steady in cell_type.steady_states:
            heading = f"{title} at rho = {steady.rho:.8g}: {steady.stability}"
            if steady.leading_eigenvalue is not None:
                heading += f", leading eigenvalue {steady.leading_eigenvalue:.6g}"
            _print_checks(console, heading, checks_in(steady))


def _print_checks(console: Console, heading: str, checks: Mapping[str, Check]) -> None:
    console.print()
    console.print(plain(heading, "bold"))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="dim", padding=(0, 1, 0, 0))
    table.add_column("condition", width=24, overflow="fold")
    table.add_column("holds", width=5)
    table.add_column("basis", width=9)
    table.add_column("finding", overflow="fold")
    for name, check in checks.items():
        table.add_row(name, _ANSWERS[check.holds], check.basis, plain(check.detail))
    if checks:
        console.print(table)
