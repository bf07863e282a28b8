"""The estimates of a fit, for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from schemas.fit import FitResult
from service.cli.session import plain


def print_fit(result: FitResult, console: Console) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="dim", padding=(0, 2, 0, 0))
    for heading in ("parameter", "estimate", "95% interval"):
        table.add_column(heading, overflow="fold")
    for name, estimate in result.estimates.items():
        ends = ("open" if end is None else f"{end:.4g}" for end in estimate.interval)
        table.add_row(
            plain(name), f"{estimate.value:.5g}{' (at its bound)' * estimate.at_bound}", " to ".join(ends)
        )
    console.print(table)
    console.print(plain(f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}"))
    for data in result.data:
        findings = [
            f"test of fit p = {data.goodness.p_value:.2g}"
            if data.goodness
            else "too few data to test the fit"
        ]
        findings += [] if data.dispersion is None else [f"dispersion between animals {data.dispersion:.2g}"]
        findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
        findings += [f"verdict {' or '.join(data.verdicts)}"] * (data.verdicts != result.verdicts)
        console.print(plain(f"{data.name}: {', '.join(findings)}"))
    console.print(plain(f"Verdict: {' or '.join(result.verdicts) or 'none'}", "bold"))
