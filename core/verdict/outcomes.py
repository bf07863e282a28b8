"""The different ends that a tissue comes to, each with a start that shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.arrays import Floats
from core.prose import density, in_words, rounded
from core.steady.solve import TissueSteadyState
from core.verdict.by_simulation import LongRun
from core.verdict.decide import Assessment
from schemas.conditions import Basis, Outcome, OutcomeKind

_WORDS = {
    "grows": "grows without limit",
    "dies_out": "dies out",
    "oscillates": "oscillates",
    "settles": "comes to rest",
}
NO_TREND = "A time course showed no clear trend in the steps allowed."
_PROVED: dict[str, OutcomeKind] = {"unbounded": "grows", "extinct": "dies_out", "dynamic": "oscillates"}


@dataclass(frozen=True)
class End:
    kind: OutcomeKind
    start: Floats
    state: TissueSteadyState | None = None
    basis: Basis = "numerical"
    run: LongRun | None = None


def ends_of(assessment: Assessment) -> list[End]:
    judgement, found = assessment.judgement, assessment.solver.steady_states.found
    empty = [state for state in found if not state.total]
    if judgement.basis == "proved" and judgement.verdict in _PROVED:
        state = _least_unstable(empty) if judgement.verdict == "extinct" else None
        start = assessment.solver.at_conserved_totals(assessment.mix * assessment.typical_density)
        return [End(_PROVED[judgement.verdict], start, state, "proved")]
    ends = [
        End("settles" if state.total else "dies_out", _beside(assessment, state), state)
        for state in found
        if state.stability == "stable" or (judgement.basis == "proved" and state in assessment.resting_lines)
    ]
    for run in () if _is_plain(assessment) else assessment.survey:
        if (kind := run.ending) == "unclear":
            continue
        state = assessment.state_at(run.densities) if kind == "settles" else None
        if kind == "dies_out":
            state = min(empty, key=lambda one: float(abs(one.densities - run.densities).max()), default=None)
        new = End(kind, run.start, state, run=run)
        if not any(_same(new, old) for old in ends):
            ends.append(new)
    return ends


def unfinished(assessment: Assessment) -> list[str]:
    """A warning if some time courses were given up, and so showed nothing."""
    runs = [] if _is_plain(assessment) else assessment.survey
    unclear = [run for run in runs if run.ending == "unclear"]
    return [
        (
            f"{len(unclear)} of {len(runs)} time courses came to no clear end, so the tissue may have "
            f"another outcome. {run.problem or NO_TREND}"
        )
        for run in unclear[:1]
    ]


def _least_unstable(states: list[TissueSteadyState]) -> TissueSteadyState | None:
    return min(states, key=lambda state: state.stability != "stable", default=None)


def _beside(assessment: Assessment, state: TissueSteadyState) -> Floats:
    """So close that the tissue returns. On a line, it is left where it is."""
    nudge = assessment.reach(state) if state.isolated else 0.0
    return assessment.solver.at_conserved_totals(assessment.seeded(state, 1e-9) * (1 + nudge))


def _is_plain(assessment: Assessment) -> bool:
    """Whether every start ends at a listed steady state, so that no run could add an end."""
    solver, judgement = assessment.solver, assessment.judgement
    if judgement.basis == "proved":
        return True
    is_cascade = all(len(block.states) == 1 for block in solver.blocks)
    is_clear = not solver.steady_states.why_incomplete and all(
        s.stability != "marginal" for s in solver.steady_states.found
    )
    return is_cascade and is_clear and assessment.is_bounded and not judgement.runs


def _same(first: End, second: End) -> bool:
    if first.kind != second.kind or first.kind in ("grows", "dies_out"):
        return first.kind == second.kind
    if first.state or second.state or not (first.run and second.run):
        return first.state is second.state
    if first.kind == "settles":
        return True
    # Two cycles are one if their totals swing over much the same range.
    return abs(first.run.totals[1] / second.run.totals[1] - 1) < 0.2


def outcomes(assessment: Assessment, ends: list[End]) -> list[Outcome]:
    index = {id(state): position for position, state in enumerate(assessment.solver.steady_states.found)}
    return [
        Outcome(
            kind=end.kind,
            start=assessment.tissue.by_name(end.start),
            steady_state=index.get(id(end.state)),
            basis=end.basis,
        )
        for end in ends
    ]


def on_the_start(assessment: Assessment, ends: Sequence[End]) -> list[str]:
    """Where there are several ends, sentences that say so, and say what decides."""
    if len(ends) < 2:
        return []
    found = assessment.solver.steady_states.found
    units, is_single = assessment.tissue.model.units, len(assessment.tissue.states) == 1
    thresholds = [state.total for state in found if _is_saddle(state)]
    order = sorted(ends, key=lambda end: assessment.tissue.total(end.start))
    if not assessment.holding_states:
        kinds = [words for kind, words in _WORDS.items() if any(end.kind == kind for end in ends)]
        ways = " or ".join(kinds) if len(kinds) > 1 else "ends in different places"
        sentences = [f"Depending on where it starts, it {ways}."]
    else:
        sentences = [f"The end depends on the {'starting density' if is_single else 'start'}."]
    resting = [end.state.total for end in ends if end.state and end.state.total and end.state.isolated]
    for end in order:
        total = assessment.tissue.total(end.start)
        if is_single and thresholds and end.kind in ("grows", "dies_out"):
            side, edge = ("above", max(thresholds)) if end.kind == "grows" else ("below", min(thresholds))
            sentences.append(f"It {_WORDS[end.kind]} from {side} {density(edge, units)}.")
        elif end.kind == "dies_out" and end.state and end.state.stability == "stable":
            sentences.append("With too few cells it dies out.")
        elif end.kind != "settles" or not resting:
            sentences.append(f"From {_place(assessment, end.start, total)} it {_WORDS[end.kind]}.")
    if thresholds and (not is_single or len(resting) > 1):
        totals = in_words([density(total, units) for total in thresholds])
        sentences.append(f"The threshold is an unstable steady state, at a total density of {totals}.")
    return sentences


def _is_saddle(state: TissueSteadyState) -> bool:
    """With one way out, so that it lies on the border between two ends."""
    growing = sum(value.real > 0 for value in state.eigenvalues)
    return bool(state.stability == "unstable" and state.isolated and state.densities.all() and growing == 1)


def _place(assessment: Assessment, start: Floats, total: float) -> str:
    by_name = assessment.tissue.by_name(start)
    if len(by_name) > 4:
        return f"a total density of {density(total, assessment.tissue.model.units, 3)}"
    return ", ".join(f"{name} = {rounded(value)}" for name, value in by_name.items())
