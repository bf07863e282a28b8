"""The verdict in a biologist's words, with the rates that are responsible."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from core.arrays import Floats
from core.model.field import VectorField
from core.model.kinetics import Kinetics
from core.prose import density, in_words, named, rounded
from core.steady.report import describe
from core.steady.solve import TissueSteadyState
from core.verdict.by_proof import Fate
from core.verdict.control import control_of
from core.verdict.decide import Assessment
from core.verdict.outcomes import NO_TREND, End, on_the_start
from schemas.conditions import Regulation

_MOST_TYPES = 3


def summarise(assessment: Assessment, ends: Sequence[End], regulation: Sequence[Regulation]) -> str:
    judgement = assessment.judgement
    sentences = {
        "strict": _strict,
        "dynamic": _dynamic,
        "neutral": _neutral,
        "unbounded": _unbounded,
        "extinct": _extinct,
        "undetermined": _undetermined,
    }[judgement.verdict](assessment)
    if judgement.verdict == "dynamic":
        is_unsure = any(run.ending == "unclear" for run in judgement.runs)
        if is_unsure or any(end.kind in ("grows", "dies_out") for end in ends):
            sentences[0] = sentences[0].replace("The tissue", "From some starts the tissue", 1)
        sentences += _too_strong(regulation)
    sentences += on_the_start(assessment, ends)
    if judgement.runs and judgement.verdict != "undetermined":
        sentences.append("This was seen in time courses from several starts, and is not proved.")
    return " ".join(sentences)


def _leading(parts: Mapping[str, float]) -> list[str]:
    """The names with the largest positive parts."""
    whole = sum(part for part in parts.values() if part > 0)
    return [name for name in sorted(parts, key=lambda name: -parts[name])[:4] if parts[name] > 0.02 * whole]


def _ranked(kinetics: Kinetics, parts: Floats) -> str:
    """The processes with the largest positive parts; empty if there are none."""
    return named(_leading(kinetics.tissue.sum_by_id(parts, kinetics.own)))


def _growth_parts(assessment: Assessment, kinetics: Kinetics, densities: Floats) -> Floats:
    """Each process's part of mu."""
    rates = assessment.solver.rates.settled(densities)[kinetics.own]
    return np.nan_to_num(kinetics.growth(rates).influence * rates)


def _renewing(assessment: Assessment, state: TissueSteadyState) -> list[Kinetics]:
    types = zip(assessment.solver.kinetics, describe(assessment.solver, state).cell_types, strict=True)
    return [kinetics for kinetics, now in types if now.kind == "self_renewing" and now.rho > 0][:_MOST_TYPES]


def _strict(assessment: Assessment) -> list[str]:
    if not assessment.holding_states:
        rest = next(run for run in assessment.judgement.runs if run.ending == "settles")
        return [
            f"The tissue holds steady at {_total(assessment, rest.totals[0])}, which the search for steady "
            "states missed."
        ]
    *others, state = assessment.holding_states
    sentences = [
        f"The tissue holds steady at {_total(assessment, state.total)}, and recovers from small disturbances."
    ]
    renewing = _renewing(assessment, state)
    sentences += filter(None, (_held(assessment, kinetics, state) for kinetics in renewing))
    if not renewing:
        tissue = assessment.tissue
        supplies = [
            p.id for p in tissue.processes if p.source is None and tissue.is_cell[list(p.products)].any()
        ]
        if supplies:
            sentences.append(
                f"No cell type renews itself: the tissue lives on the influx through {named(supplies)}."
            )
    if others:
        sentences.append(
            f"It is also stable at {in_words([_told_from(assessment, state, o) for o in others])}."
        )
    return sentences


def _held(assessment: Assessment, kinetics: Kinetics, state: TissueSteadyState) -> str | None:
    """Follows a rise in the type's number, through the signals, to the rates that undo it."""
    control = control_of(assessment.solver, kinetics, state)
    parts = kinetics.tissue.sum_by_id(-control.by_process, kinetics.own)
    if not (holding := _leading(parts)):
        return None
    signals: list[str] = []
    if not assessment.growth_bounds[kinetics.index]:
        felt = _leading({name: -part for name, part in control.by_state.items()})
        others = [name for name in felt if name not in kinetics.names]
        signals += _moving(others, control.changes, in_words)
        signals += _moving(control.definitions, control.changes, named)
    rates = _moving(
        holding, control.rate_changes, lambda names: f"the rate{'s' if names[1:] else ''} of {named(names)}"
    )
    chain = ", so ".join(filter(None, [" and ".join(signals), " and ".join(rates)]))
    subject = f"The cell type {kinetics.label}" if kinetics.names[1:] else kinetics.label
    sentences = [f"{subject} renews itself, and limits its own number: with more of its cells, {chain}."]
    if len(holding) > 1 and not control.definitions:
        share = parts[holding[0]] / sum(part for part in parts.values() if part > 0)
        sentences.append(f"The feedback on {named(holding[:1])} does {share:.0%} of that.")
    if not control.definitions and (opposed := _ranked(kinetics, control.by_process)):
        sentences.append(f"The feedback on {opposed} works against it.")
    return " ".join(sentences)


def _moving(names: list[str], changes: Mapping[str, float], subject: Callable[[list[str]], str]) -> list[str]:
    """As in "a and b rise" and "c falls"."""
    ways = {"rise": [n for n in names if changes[n] > 0], "fall": [n for n in names if changes[n] < 0]}
    return [f"{subject(own)} {verb}{'' if own[1:] else 's'}" for verb, own in ways.items() if own]


def _total(assessment: Assessment, total: float) -> str:
    return f"a total density of {density(total, assessment.tissue.model.units)}"


def _told_from(assessment: Assessment, state: TissueSteadyState, other: TissueSteadyState) -> str:
    lacking = assessment.tissue.names(np.flatnonzero((state.densities > 0) & (other.densities == 0)).tolist())
    return density(other.total, assessment.tissue.model.units) + (
        f" (without {in_words(lacking[:_MOST_TYPES])})" if lacking else ""
    )


def _dynamic(assessment: Assessment) -> list[str]:
    states = assessment.solver.steady_states
    occupied = states.with_cells
    marginal = [state for state in occupied if state.stability == "marginal"]
    if marginal:
        standing = (
            "has no eigenvalues that decide, so its stability is undetermined."
            if any(part.spectrum.undecided for part in marginal[-1].parts.values())
            else "is marginal: the eigenvalues do not tell whether it attracts, and if it does, recovery is "
            "slower than exponential."
        )
        return [
            "The tissue persists and stays bounded.",
            f"Its steady state at {_total(assessment, marginal[-1].total)} {standing}",
            *_seen(assessment),
        ]
    lack = "no stable steady state was found" if states.why_incomplete else "has no stable steady state"
    sentences = [f"The tissue persists and stays bounded, but {lack}."]
    if occupied:
        state = max(occupied, key=lambda state: ((state.densities > 0).sum(), state.total))
        swings = state.stability == "unstable" and state.eigenvalues and state.eigenvalues[0].imag
        how = "unstable: the tissue overshoots it and oscillates" if swings else state.stability
        sentences.append(f"The one at {_total(assessment, state.total)} is {how}.")
        acting = [
            name
            for own in (_renewing(assessment, state) if swings else ())
            for parts in [np.abs(control_of(assessment.solver, own, state).by_process)]
            for name in _leading(own.tissue.sum_by_id(parts, own.own))
        ]
        if acting:
            sentences.append(
                f"The feedback on {named(acting)} is too strong for the time that it takes to act."
            )
    return sentences + _seen(assessment)


def _seen(assessment: Assessment) -> list[str]:
    """What a tissue does in place of coming back to a stable state."""
    sentences = []
    rests = [run.totals[0] for run in assessment.judgement.runs if run.ending == "settles"]
    if rests and len(rests) == len(assessment.judgement.runs) and max(rests) < 1.01 * min(rests):
        sentences.append("Its cells came to rest at the same total from every start that was tried.")
    if piling := [
        own.label for own in assessment.solver.compartments if assessment.fates[own.index] is Fate.ACCUMULATES
    ]:
        sentences.append(f"Nothing removes {in_words(piling)}, which piles up.")
    bands = [run.totals for run in assessment.judgement.runs if run.ending == "oscillates"]
    if bands:
        least, most = rounded(bands[0][0], 4), density(bands[0][1], assessment.tissue.model.units, 4)
        sentences.append(f"The total swings between {least} and {most}.")
    return sentences


def _too_strong(regulation: Sequence[Regulation]) -> list[str]:
    gains = (gain for entry in regulation[-1:] for gain in (entry.unstable_gains or [])[:1])
    return [
        f"It would be stable if all feedback were less than {gain.low:.3g} times as strong."
        for gain in gains
        if 0 < gain.low <= 1
    ][:1]


def _neutral(assessment: Assessment) -> list[str]:
    state = assessment.resting_lines[-1]
    blocks = state.free_blocks
    tissue, occupied = assessment.tissue, state.densities > 0
    if state.stability == "stable":
        counted = np.any([total.weights for block in assessment.solver.conserved for total in block], axis=0)
        if counted[tissue.is_cell].all():
            kept = "the tissue's cells, so it keeps whatever size it is given. From its initial size, it"
        else:
            names = in_words(tissue.names(np.flatnonzero(counted & tissue.is_cell).tolist()))
            kept = (
                f"the cells of {names}, and nothing restores their number. From the initial one, the tissue"
            )
        return [
            f"The processes conserve {kept} comes to rest at {_total(assessment, state.total)}, "
            "and stays there."
        ]
    on_line = [own for block in blocks for own in block.types if occupied[list(own.states)].any()]
    free = [own for own in on_line if own.is_cells] or on_line
    renewing = [own for own in _renewing(assessment, state) if own in free]
    if len(blocks) == 1 and len(renewing) > 1 and _trade_places(blocks[0].field, state.densities):
        return [
            "The tissue's size is controlled, but not its make-up: its steady states form a line, along "
            f"which {in_words([own.label for own in renewing])} replace one another, and nothing restores "
            f"their shares. One of them has {_total(assessment, state.total)}."
        ]
    labels = in_words([own.label for own in renewing or free])
    if free[0].is_cells and all(own in free for own in _renewing(assessment, state)):
        lack = (
            "The tissue is balanced but not controlled: its steady states form a line, so it keeps whatever "
            "size a disturbance leaves it at."
        )
    else:
        lack = "Part of the tissue is not controlled: its steady states form a line."
    sentences = [f"{lack} Nothing restores the density of {labels}."]
    for kinetics in (renewing or free)[:1]:
        parts = _growth_parts(assessment, kinetics, state.densities)
        gain, loss = _ranked(kinetics, parts), _ranked(kinetics, -parts)
        is_offset = abs(parts.sum()) < 1e-3 * np.abs(parts).sum()
        if is_offset and kinetics.changes.sum(axis=0).any():
            sentences.append(f"The gain through {gain} exactly offsets the loss through {loss}.")
    return sentences


def _trade_places(field: VectorField, densities: Floats) -> bool:
    """Whether a tissue on a line of steady states is pulled back when all its densities rise together."""
    own = densities[field.states]
    gross = np.abs(field.changes) @ np.abs(field.fluxes(densities))
    response = (field.jacobian(densities) @ own)[gross > 0] / gross[gross > 0]
    return bool((response < 1e-9).all() and (response < -1e-6).sum() > 1)


def _crowded(assessment: Assessment, factor: float) -> Floats:
    size = len(assessment.tissue.states)
    return np.full(size, factor * assessment.typical_density / size)


def _unbounded(assessment: Assessment) -> list[str]:
    judgement, types = assessment.judgement, assessment.solver.kinetics
    if judgement.runs:
        densities = judgement.runs[0].densities
        sizes = [densities[list(kinetics.states)].sum() for kinetics in types]
        # The highest type that is large drives those below it.
        index = next(index for index, size in enumerate(sizes) if not size < 1e-4 * max(sizes))
    else:
        densities = _crowded(assessment, 1e3)
        index = next(
            i for i, fate in enumerate(assessment.fates) if fate in (Fate.OVERGROWS, Fate.ACCUMULATES)
        )
    kinetics = types[index]
    parts = _growth_parts(assessment, kinetics, densities)
    if kinetics.inflows and (assessment.fates[index] is Fate.ACCUMULATES or parts.sum() <= 0):
        supplies = named(
            list(dict.fromkeys(assessment.tissue.processes[inflow].id for inflow in kinetics.inflows))
        )
        cause = f"{kinetics.label} keeps getting cells through {supplies}, and does not lose them as fast"
    elif parts.sum() < 0:
        return ["The tissue grows without limit."]
    else:
        loss = (
            f"outweighs the loss through {lost}" if (lost := _ranked(kinetics, -parts)) else "meets no loss"
        )
        gain = _ranked(kinetics, parts) or "division"
        cause = f"however crowded {kinetics.label} is, the gain through {gain} {loss}"
    return [f"The tissue grows without limit: {cause}."]


def _extinct(assessment: Assessment) -> list[str]:
    sentences = ["The tissue dies out."]
    remains = [state.densities for state in assessment.solver.steady_states.found if not state.total]
    remains += [run.densities for run in assessment.judgement.runs]
    sparse = np.where(assessment.tissue.is_cell, _crowded(assessment, 1e-3), remains[-1] if remains else 0.0)
    apexes = [own for own in assessment.solver.kinetics if assessment.tissue.cell_types[own.index].apex]
    for kinetics in apexes[:_MOST_TYPES]:
        parts = _growth_parts(assessment, kinetics, sparse)
        if parts.sum() < 0 and (loss := _ranked(kinetics, -parts)):
            gain = (
                f"outweighs the gain through {gained}"
                if (gained := _ranked(kinetics, parts))
                else "meets no gain"
            )
            bounds = assessment.growth_bounds[kinetics.index]
            always = bounds is not None and bounds.always_shrinks
            when = f"At every density of {kinetics.label}" if always else f"When {kinetics.label} is sparse"
            sentences.append(f"{when}, the loss through {loss} {gain}.")
    return sentences


def _undetermined(assessment: Assessment) -> list[str]:
    runs = assessment.judgement.runs
    sentences = [
        "No verdict holds for the tissue as a whole, and no stable steady state with cells was found."
    ]
    if unclear := [run for run in runs if run.ending == "unclear"]:
        sentences.append(unclear[0].problem or NO_TREND)
    return sentences
