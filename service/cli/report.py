"""The verdict and the conditions, for a terminal."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from schemas.conditions import Check, ConditionsResult, GainRange, Outcome, Regulation
from service.cli.session import plain
from service.views.results.conditions import checks_in

_VERDICT_STYLES = {"strict": "green", "dynamic": "green", "unbounded": "red", "extinct": "red"}
# A sufficient condition that fails is no alarm, so "no" is not red.
_ANSWERS = {True: Text("yes", "green"), False: Text("no", "yellow"), None: Text("-", "dim")}


def print_report(result: ConditionsResult, console: Console) -> None:
    style = f"bold {_VERDICT_STYLES.get(result.verdict, 'yellow')}"
    console.print(Text.assemble("Verdict: ", (result.verdict, style), f" ({result.basis})"))
    console.print(plain(result.summary))
    if len(result.outcomes) > 1:
        _print_outcomes(console, result.outcomes)
    for entry in result.regulation:
        if entry.links and (entry.stability == "stable" or len(result.regulation) == 1):
            _print_links(console, entry)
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


def _table(console: Console, heading: str) -> Table:
    console.print()
    console.print(plain(heading, "bold"))
    return Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="dim", padding=(0, 1, 0, 0))


def _print_outcomes(console: Console, outcomes: Sequence[Outcome]) -> None:
    table = _table(console, "The end depends on the start")
    table.add_column("it", width=24)
    table.add_column("from", overflow="fold")
    for outcome in outcomes:
        start = [f"{name} = {value:.4g}" for name, value in outcome.start.items()]
        table.add_row(
            outcome.kind.replace("_", " "), plain(", ".join(start[:8]) + ", ..." * (len(start) > 8))
        )
    console.print(table)


def _print_links(console: Console, entry: Regulation) -> None:
    table = _table(console, f"Feedback at steady state {entry.steady_state} ({entry.stability})")
    table.add_column("process", width=24, overflow="fold")
    for heading in ("responds to", "essential", "unstable at gains"):
        table.add_column(heading, overflow="fold")
    for link in entry.links:
        table.add_row(
            plain(link.process),
            plain(", ".join(link.responds_to)),
            _ANSWERS[link.essential],
            _gains(link.unstable_gains),
        )
    table.add_row("all together", "", "", _gains(entry.unstable_gains))
    console.print(table)


def _gains(ranges: Sequence[GainRange] | None) -> str:
    if ranges is None:
        return "-"
    texts = (
        f"above {one.low:.4g}" if one.high is None else f"{one.low:.4g} to {one.high:.4g}" for one in ranges
    )
    return ", ".join(texts) or "none"


def _print_checks(console: Console, heading: str, checks: Mapping[str, Check]) -> None:
    table = _table(console, heading)
    table.add_column("condition", width=24, overflow="fold")
    table.add_column("holds", width=5)
    table.add_column("basis", width=9)
    table.add_column("finding", overflow="fold")
    for name, check in checks.items():
        table.add_row(name, _ANSWERS[check.holds], check.basis, plain(check.detail))
    if checks:
        console.print(table)
