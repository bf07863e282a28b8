"""What each result comes to, in words.

Written by `make client`, from the questions.
"""

from typing import Any

from cellfate._words import counted, listed, number


def _clones_result(result: Any) -> list[str]:
    return [
        f"{100 * result.survival[-1]:.3g}% of clones survive to t = {result.times[-1]:g}, "
        f"with a mean size of {number(result.mean_surviving[-1])}"
    ]


def _conditions_result(result: Any) -> list[str]:
    return [f"Verdict: {result.verdict} ({result.basis})", result.summary]


def _curves_result(result: Any) -> list[str]:
    roots = [f"rho = {root.rho:.6g}" for kind in result.cell_types for root in kind.roots]
    roots += [f"signal = {root.signal_value:.6g}" for kind in result.regulated for root in kind.roots]
    return [f"Growth is zero at {listed(roots)}" if roots else "No root of mu was found"]


def _depletion_result(result: Any) -> list[str]:
    return [f"Verdict: {result.verdict}", result.summary]


def _establishment_result(result: Any) -> list[str]:
    return [f"One cell establishes with probability {result.probability:.4g}"]


def _fit_result(result: Any) -> list[str]:
    lines = [
        listed(f"{name} = {estimate.value:.5g}" for name, estimate in result.estimates.items()),
        f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}",
    ]
    for data in result.data:
        test = data.goodness
        findings = [f"test of fit p = {test.p_value:.2g}" if test else "too few data to test the fit"]
        if data.dispersion is not None:
            findings.append(f"dispersion between animals {data.dispersion:.2g}")
        findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
        if data.verdicts != result.verdicts:
            findings.append(f"verdict {' or '.join(data.verdicts)}")
        lines.append(f"{data.name}: {', '.join(findings)}")
    return [*lines, f"Verdict: {' or '.join(result.verdicts) or 'none'}"]


def _gillespie_result(result: Any) -> list[str]:
    mean, runs = result.total.mean[-1], counted(result.runs, "run")
    ending = "not all reached" if mean is None else f"a mean of {mean:.6g} cells at"
    return [f"{runs} with seed {result.seed}: {ending} t = {result.times[-1]:g}"]


def _labels_result(result: Any) -> list[str]:
    lines = [f"The label at t = {result.times[-1]:g}"]
    for name, counts in list(result.divisions.items())[:12]:
        share, signal, mean = result.share[name][-1], result.signal[name][-1], counts.mean[-1]
        if share is None or mean is None:
            lines.append(f"{name}: no {'cells' if share is None else 'labelled cells'}")
        else:
            lines.append(
                f"{name}: {100 * share:.3g}% of the cells, after {mean:.3g} divisions on average; "
                f"signal {number(signal)}"
            )
    return lines


def _mutation_result(result: Any) -> list[str]:
    low, high = result.interval
    return [
        f"The clone took over in {result.established:,} of {counted(result.runs, 'run')}",
        f"The 95% interval is {low:.3g} to {high:.3g}. Theory predicts {result.predicted:.3g}.",
    ]


def _noise_result(result: Any) -> list[str]:
    return [
        f"{result.total.mean:.6g} cells, with a standard deviation of {result.total.sd:.4g}",
        f"A fluctuation lasts for a time of about {result.correlation_time:.3g}.",
    ]


def _ode_result(result: Any) -> list[str]:
    if result.diverged_at is not None:
        return [f"The population blew up at t = {result.diverged_at:.6g}"]
    return [f"The total density is {number(result.total[-1])} at t = {result.times[-1]:g}"]


def _robustness_result(result: Any) -> list[str]:
    return [result.summary]


def _scan_result(result: Any) -> list[str]:
    found = listed(f"{one.kind} at {one.value:.6g}" for one in result.bifurcations)
    blow_ups = [f"It grows without limit towards {one.value:.6g}." for one in result.blow_ups]
    return [f"Over {result.parameter}: {found or 'no bifurcation was found'}", *blow_ups]


def _steady_states_result(result: Any) -> list[str]:
    found = listed(f"total {one.total:.6g} ({one.stability})" for one in result.steady_states)
    proof = "It is proved that there is no other." if result.complete else "There may be others."
    return [f"{counted(len(result.steady_states), 'steady state')}: {found or 'none found'}", proof]


def _validation_result(result: Any) -> list[str]:
    kinds = listed("+".join(kind.states) for kind in result.cell_types)
    return [f"{counted(len(result.cell_types), 'cell type')}: {kinds}"]


def _import_result(result: Any) -> list[str]:
    return [f"Read as {result.format.upper()}", repr(result.model)]


def _imported_data(result: Any) -> list[str]:
    parts = []
    for data in result.data:
        size = f"data of the kind {data.kind}"
        if data.kind == "clones":
            size = counted(sum(row.clones for row in data.counts), "clone")
        elif data.kind == "time_course":
            size = f"a time course of {counted(len(data.values), 'value')}"
        parts.append(f"{data.name}: {size}" if data.name else size)
    return [listed(parts)]


HEADLINES = {
    "CloneSizesResult": _clones_result,
    "ClonesResult": _clones_result,
    "ConditionsResult": _conditions_result,
    "CurvesResult": _curves_result,
    "DepletionResult": _depletion_result,
    "EstablishmentResult": _establishment_result,
    "FitResult": _fit_result,
    "GillespieResult": _gillespie_result,
    "LabelsResult": _labels_result,
    "MutationResult": _mutation_result,
    "NoiseResult": _noise_result,
    "OdeResult": _ode_result,
    "RobustnessResult": _robustness_result,
    "ScanResult": _scan_result,
    "SteadyStatesResult": _steady_states_result,
    "ValidationResult": _validation_result,
    "ImportResult": _import_result,
    "ImportedData": _imported_data,
}
