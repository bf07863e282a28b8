"""What the failure of feedback pathways does to a steady tissue."""

from contextlib import suppress

import numpy as np

from core.arrays import Floats, finite_list, finite_or_none
from core.experiments.aftermath import aftermath
from core.experiments.failure_search import MinimalFailures, drift_tolerance
from core.experiments.failure_trials import OutOfTrials, Trials
from core.growth.crowded_type import CrowdedType, crowded_type_of
from core.growth.growth_range import growth_range
from core.model.freezing import affected_processes, freeze_faults
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.prose import counted, named
from core.steady.host import Host, find_host
from core.steady.report import describe
from core.steady.solve import SteadyStateSolver
from schemas.experiments import (
    DriftTolerance,
    Failure,
    FailureOutcome,
    FailureSearch,
    GrowthCurve,
    RobustnessRequest,
    RobustnessResult,
)
from schemas.faults import Fault, quoted
from schemas.ode import Series
from schemas.warnings import Note

_CONSEQUENCES = {
    "unbounded": "grow without limit",
    "extinct": "die out",
    "neutral": "lose all control of its size",
}
_BUDGET = "its budget of trials (CELLFATE_MAX_FAILURE_TRIALS) or of time (CELLFATE_MAX_DIRECT_SECONDS)"


def robustness(tissue: Tissue, request: RobustnessRequest) -> RobustnessResult:
    host = find_host(tissue, request, _faults(tissue, request))
    trials = Trials(host)
    warnings, pathways = list(host.warnings), trials.pathways
    failures = [_outcome(host, failure, request, warnings) for failure in request.failures]
    minimal = MinimalFailures(trials, request.drift)
    tolerances: list[DriftTolerance] = []
    if request.search:
        trials.share = 0.6
        with suppress(OutOfTrials):
            minimal.search()
        trials.share = 1.0
        with suppress(OutOfTrials):
            for pathway in pathways:
                tolerances.append(drift_tolerance(trials, pathway))
        if not minimal.complete:
            warnings.append(
                f"The search ran out of {_BUDGET} after the sets of {minimal.largest_size} pathways."
            )
        if unclear := trials.unclear_alone:
            warnings.append(
                f"Some factors on {named(unclear)} could not be judged. They count as failures, so the "
                "tissue may tolerate more drift than is given."
            )
        if len(tolerances) < len(pathways):
            warnings.append(f"The search ran out of {_BUDGET} after the drift of {len(tolerances)} pathways.")
    return RobustnessResult(
        before=describe(host.solver, host.state),
        pathways=pathways,
        failures=failures,
        minimal_failures=[list(failure.freeze) for failure in minimal.found],
        breaking_failures=minimal.found,
        search=FailureSearch(
            complete=minimal.complete,
            largest_size=minimal.largest_size,
            trials=trials.count,
            undetermined=minimal.undetermined,
        ),
        drift_tolerance=tolerances,
        summary=_summary(pathways, minimal, request),
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _faults(tissue: Tissue, request: RobustnessRequest) -> list[Fault]:
    faults = [
        fault
        for index, failure in enumerate(request.failures)
        for fault in freeze_faults(tissue, failure.freeze, "failures", index, "freeze")
    ]
    if (values := 3 * request.points * len(request.failures)) > tissue.limits.max_output_values:
        detail = tissue.limits.exceeded("max_output_values", f"The curves would hold {values:,} numbers")
        faults.append(Fault(pointer="/points", detail=detail))
    return faults


def _outcome(host: Host, failure: Failure, request: RobustnessRequest, warnings: list[str]) -> FailureOutcome:
    failed = host.frozen(failure.freeze)
    kinetics = host.solver.kinetics[host.highest_type(affected_processes(host.tissue, failure.freeze))]
    found = aftermath(failed, host.state.densities, request.tolerance)
    if found.missed_stable_state:
        warnings.append(
            f"After {quoted(failure.name)} a stable steady state exists, but the tissue does not reach it."
        )
    if found.problem:
        warnings.append(f"The course after {quoted(failure.name)} is not clear. {found.problem}")
    state = found.state if found.state and found.state.total else None
    centre = host.density_of(kinetics.index) or host.state.total
    rhos = np.linspace(0, request.max_rho or 3 * centre, request.points)
    crowding = crowded_type_of(kinetics, failed)
    extremes = growth_range(crowding, centre) if crowding else None
    if extremes and not extremes.is_sure:
        warnings.append(
            Note(
                f"After {quoted(failure.name)}, the range of the growth parameter is that over the "
                "densities that were tried."
            )
        )
    curve = GrowthCurve(
        rho=rhos.tolist(), mu=_mu(crowding, rhos), intact_mu=_mu(crowded_type_of(kinetics), rhos)
    )
    return FailureOutcome(
        name=failure.name,
        verdict=found.verdict,
        states=kinetics.names,
        rho=state.densities[list(kinetics.states)].sum() if state else None,
        steady_state=describe(SteadyStateSolver(failed, request.tolerance), state) if state else None,
        mu_range=(finite_or_none(extremes.least), finite_or_none(extremes.most)) if extremes else None,
        curve=curve if crowding else None,
    )


def _mu(crowding: CrowdedType | None, rhos: Floats) -> Series:
    if crowding is None:
        return [None] * len(rhos)
    return finite_list(crowding.kinetics.growth_parameters(crowding.rates.along(rhos)))


def _summary(pathways: list[str], minimal: MinimalFailures, request: RobustnessRequest) -> str:
    if not pathways:
        return "No rate responds to density, so there is no feedback that could fail."
    sentences = [f"The feedback acts through {named(pathways)}."]
    if not request.search:
        return sentences[0]
    drift = f"within {100 * request.drift:g}% of"
    for failure in minimal.found[:3]:
        names = list(failure.freeze)
        subject = {1: "{} stops", 2: "{} both stop"}.get(len(names), "{} all stop").format(named(names))
        stuck = (
            f"sticks {drift} its steady value" if len(names) == 1 else f"stick {drift} their steady values"
        )
        sentences.append(
            f"If {subject} responding, and {stuck}, the tissue can {_CONSEQUENCES[failure.verdict]}."
        )
    if (more := len(minimal.found) - 3) > 0:
        sentences.append(f"There {'are' if more > 1 else 'is'} {counted(more, 'more such failure')}.")
    if not minimal.found and minimal.largest_size:
        sets = "any of this feedback" if minimal.complete else f"up to {minimal.largest_size} of these"
        sentences.append(
            f"No failure of {sets}, stuck {drift} its steady value, was found to end homeostasis."
        )
    if minimal.undetermined:
        sentences.append(f"{counted(len(minimal.undetermined), 'failure')} could not be judged.")
    return " ".join(sentences)
