"""The paper's numbers beside ours, as Markdown."""

from collections.abc import Iterable, Sequence

from reproduce.experiments import FAILURES, Json, Results

# The paper's Table 1: each rate at the steady state, and its slope.
_RATES = {
    "lambda1": (0.61, -0.84),
    "lambda3": (1.53, -0.56),
    "gamma1": (1.28, 1.48),
    "gamma2": (1.97, 0.61),
    "kappa13": (0.95, 0),
    "kappa21": (1.44, 0),
    "kappa23": (1.71, 0),
    "kappa31": (2.03, 0),
    "kappa32": (1.35, 0),
}
_OUTCOMES = {"F1": "holds", "F2": "grows", "F3": "holds", "F4": "declines", "F5": "grows"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _headline(results: Results) -> str:
    mutation, before, after = results.mutation, results.depletion["before"], results.depletion["after"]
    low, high = mutation["interval"]
    simulated = f"{mutation['established']} of {mutation['runs']:,} ({low:.1%} to {high:.1%})"

    def committed(state: Json) -> str:
        return f"ρ = {state['rho']:.6f}, μ = {round(state['mu'], 6) + 0.0:.6f}"

    return _table(
        ["quantity", "paper", "cellfate"],
        [
            ["steady density ρ*", "1", f"{results.steady['rho']:.7f}"],
            ["leading eigenvalue of the Jacobian", "-1.21", f"{results.steady['leading_eigenvalue']:.6f}"],
            ["F2 clones that take over, simulated (95% interval)", "6 of 100", simulated],
            ["the same, computed", "", f"{results.establishment['probability']:.2%}"],
            ["committed type, with its influx", "μ < 0", committed(before["cell_types"][0])],
            ["after the influx stops", "μ = 0", committed(after["cell_types"][0])],
        ],
    )


def _rates(results: Results) -> str:
    rates, slopes = results.steady["rates"], results.steady["slopes"]
    rows = (
        [f"`{name}`", f"{rate:.2f}", f"{rates[name]:.4f}", f"{slope:.2f}", f"{slopes[name]:.4f}"]
        for name, (rate, slope) in _RATES.items()
    )
    return _table(["process", "α*, paper", "α*, cellfate", "α′, paper", "α′, cellfate"], rows)


def _failures(results: Results) -> str:
    rows = (
        [
            failure["name"],
            ", ".join(f"`{name}` {factor - 1:+.0%}" for name, factor in FAILURES[failure["name"]].items()),
            _OUTCOMES[failure["name"]],
            f"`{failure['verdict']}`",
            "" if failure["rho"] is None else f"{failure['rho']:.6f}",
            " to ".join(dict.fromkeys(f"{end:.4f}" for end in failure["mu_range"])),
        ]
        for failure in results.robustness["failures"]
    )
    return _table(["case", "frozen at", "paper", "cellfate", "new ρ*", "range of μ"], rows)


def tables(results: Results) -> dict[str, str]:
    return {"headline": _headline(results), "rates": _rates(results), "failures": _failures(results)}
