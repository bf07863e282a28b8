"""What is settled when a loose job is accepted: its start, its mutant, and what a run may take."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats
from core.clones.mutant import rare_mutant
from core.formulas.expression import variables
from core.model.freezing import held_formulas, holds_of
from core.model.schedule import Action, Change, Trigger
from core.model.tissue import Hold, Tissue, bind
from core.prose import in_words
from core.space.engine import Prospect, Setting
from core.space.loose.rules import Rules, local_parameters, moves_of, with_hops
from core.steady.host import Host
from core.steady.solve import SteadyStateSolver
from core.steady.starting_state import choose_steady_state, starting_steady_state
from core.stochastic.ensemble.allowance import default_allowance, max_events_fault
from core.stochastic.ensemble.effort import Effort, expected_effort
from core.stochastic.ensemble.starting_cells import cell_faults
from core.stochastic.runs import Experiment
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any, unknown_names
from schemas.warnings import Note

# By default a run may hold this many times the cells that it is expected to, and never fewer than the second.
_HEADROOM, _LEAST_ROOM = 30, 2 * 10**7
# What a job gets in all if it is expected to outgrow a limit: a few seconds.
_RUNAWAY_JOB_EVENTS = 5 * 10**7
# A stop, for an output or an intervention, has a cost of its own and one for each cell and site.
_SECONDS_PER_EVENT, _SECONDS_PER_STOP, _SECONDS_PER_CELL = 6e-8, 1e-4, 5e-9


class Settled(BaseModel):
    # By state and molecule, in all sites together.
    start: dict[str, int]
    # Of each stage in the cells that are supplied to its state.
    shares: list[float]
    mutant_holds: list[tuple[Hold, float]]
    max_events: int = 0
    most_cells: int = 0


def whole_numbers(tissue: Tissue, by_stage: dict[int, float]) -> dict[str, int]:
    """By state, of an action's `set` or `add`."""
    return {name: round(sum(by_stage[s] for s in tissue.states_of[name])) for name in tissue.names(by_stage)}


def founding(tissue: Tissue, start: dict[str, int], action: Action) -> dict[tuple[str, str], int]:
    """By part and state, the starting cells that an action brings to each of its sites.

    At t = 0 those are a number that it adds, or that it sets in a state which starts empty.
    """
    if not isinstance(action, Change) or action.time:
        return {}
    return {
        (part, name): cells
        for part, by_stage in (("set", action.set), ("add", action.add))
        for name, cells in whole_numbers(tissue, by_stage).items()
        if name in tissue.model.states and (part == "add" or not start[name])
    }


def _faults(setting: Setting) -> Iterator[Fault]:
    tissue, request = setting.tissue, setting.request
    yield from unknown_names("state", request.space.moves, tissue.state_index, "space", "moves")
    yield from cell_faults(tissue, request)
    if (request.max_events or 0) > tissue.limits.max_events:
        yield max_events_fault(request.max_events or 0, tissue.limits)
    local = local_parameters(setting)
    for trigger in setting.schedule.triggers:
        if names := [quoted(own.name) for own in variables([trigger.test]) if own.name in local]:
            detail = f"A trigger watches the whole tissue, which has no one value of {in_words(names)}"
            where = pointer("interventions", trigger.intervention, "when")
            yield Fault(pointer=where, detail=f"{detail}: an intervention sets it in a `region`.")


def _start(setting: Setting, volume: float) -> tuple[dict[str, int], Floats | None, list[str]]:
    """The cells in all sites, the steady state that they stand for if they do, and warnings."""
    tissue, request, steady, warnings = setting.tissue, setting.request, None, list[str]()
    if isinstance(request.initial, dict):
        each = {name: float(round(cells)) for name, cells in request.initial.items()}
    elif request.initial is None:
        each = {name: density * volume for name, density in (tissue.initial or {}).items()}
    else:
        try:
            steady, warnings = starting_steady_state(tissue, request.steady_state)
        except InvalidInput as error:
            advice = (
                "Or give the cells of each site as `initial`; or, for one cell in each, make it `packed`."
            )
            raise InvalidInput.at(error.faults[0].pointer, f"{error.faults[0].detail} {advice}") from None
        each = tissue.by_name(steady * volume)
    exact = {name: each.get(name, 0.0) * setting.lattice.sites for name in tissue.species}
    if not (count := sum(exact.values())) <= tissue.limits.max_space_cells:
        subject = (
            f"The sites would start with {count:.3g} cells{' and molecules' if tissue.molecules else ''}"
        )
        where = "/initial" if isinstance(request.initial, dict) else "/volume"
        raise InvalidInput.at(where, tissue.limits.exceeded("max_space_cells", subject))
    start = {name: int(cells + 0.5) for name, cells in exact.items()}
    if (cells := sum(exact[name] for name in tissue.model.states)) and not any(
        map(start.get, tissue.model.states)
    ):
        detail = f"In sites of volume {volume:g} the starting densities are {cells:.3g} cells in all."
        raise InvalidInput.at("/volume", f"{detail} Raise `volume`, or give `initial` in whole cells.")
    rounded = [
        f"{n} from {exact[n]:.4g} to {start[n]}" for n in exact if abs(start[n] - exact[n]) > 0.01 * exact[n]
    ]
    if rounded:
        warnings.append(f"The start of all sites together was rounded to whole cells: {in_words(rounded)}.")
    return start, steady, warnings


def _mutant_holds(setting: Setting) -> tuple[dict[Hold, float], list[str]]:
    """What the mutant has frozen, at the steady state of the well-mixed tissue; and warnings."""
    tissue, mutant = setting.tissue, setting.request.mutant
    if mutant is None:
        return {}, []
    warnings, factors = rare_mutant(tissue, mutant, tissue.parameters)[1], holds_of(tissue, mutant.freeze)
    pairs = zip(factors.items(), bind(held_formulas(tissue, factors), tissue.parameters), strict=True)
    values = {key: formula * factor for (key, factor), formula in pairs}
    if all(value.is_constant for value in values.values()):
        return {key: value.value for key, value in values.items()}, warnings
    index = setting.request.steady_state
    try:
        solver = SteadyStateSolver(tissue)
        state, choice = choose_steady_state(solver, index, must_be_stable=index is None)
    except InvalidInput as error:
        detail = f"A mutant's `freeze` holds a rate at its steady value. {error.faults[0].detail}"
        raise InvalidInput.at("/mutant/freeze", f"{detail} Or give the mutant `parameters`.") from None
    return Host(solver, state, []).frozen_values(mutant.freeze), [*warnings, *choice]


def _effort(setting: Setting, settled: Settled, volume: float, covered: dict[int, int]) -> Effort:
    """That of the wild type in one well-mixed tissue, which a region's intervention reaches in proportion."""
    sites, schedule = setting.lattice.sites, setting.schedule
    hopping = cache(lambda tissue: with_hops(tissue, moves_of(setting)))

    def spread(action: Change | Trigger) -> dict[str, object]:
        count = covered.get(action.intervention, sites)
        if count == sites:
            return {part: {s: n * sites for s, n in getattr(action, part).items()} for part in ("set", "add")}
        return {
            "set": {},
            "set_formulas": (),
            "scale": {state: 1 + (factor - 1) * count / sites for state, factor in action.scale.items()},
            "add": {
                s: (action.set.get(s, 0.0) + action.add.get(s, 0.0)) * count for s in action.set | action.add
            },
            "add_formulas": tuple(replace(a, formula=a.formula * (count / sites)) for a in action.amounts),
        }

    return expected_effort(
        Experiment(
            tissue=hopping(setting.tissue),
            volume=volume * sites,
            start=setting.tissue.vector(settled.start, np.array(settled.shares)),
            times=schedule.times,
            max_work=0,
            changes=[replace(own, tissue=hopping(own.tissue), **spread(own)) for own in schedule.changes],  # type: ignore[arg-type]
            triggers=[replace(own, **spread(own)) for own in schedule.triggers],  # type: ignore[arg-type]
        )
    )


def _allow(setting: Setting, settled: Settled, effort: Effort, supplied: float) -> float:
    """Sets what a run may take, and returns about the events that it will."""
    limits, request = setting.tissue.limits, setting.request
    runs_away = not (effort.most_cells <= limits.max_space_cells and effort.events <= limits.max_events)
    expected = supplied if runs_away else max(effort.most_cells, supplied)
    settled.most_cells = min(int(max(_HEADROOM * expected, _LEAST_ROOM)), limits.max_space_cells)
    if request.max_events:
        settled.max_events, settled.most_cells = request.max_events, limits.max_space_cells
    elif runs_away:
        settled.max_events = int(max(_RUNAWAY_JOB_EVENTS / request.runs, 10 * supplied, 1))
    else:
        settled.max_events = min(default_allowance(effort.events, request.runs), limits.max_events)
        return effort.events
    return effort.events if effort.events < settled.max_events else settled.max_events


def _check_tables(setting: Setting, rules: Rules) -> None:
    limits, tissue = setting.tissue.limits, rules.tissue
    temporary = sum(bool(step.duration) for step in setting.request.interventions)
    each = len(tissue.states) + sum(bool(own.states) for own in variables(tissue.rates))
    each += len(rules.local) * (2 + temporary)
    if each * setting.lattice.sites > limits.max_space_cells:
        subject = f"Each of the {setting.lattice.sites:,} sites needs room for {each:,} numbers"
        raise InvalidInput.at("/space/sites", limits.exceeded("max_space_cells", subject))


def prepare(setting: Setting) -> Prospect:
    tissue, request, sites = setting.tissue, setting.request, setting.lattice.sites
    raise_if_any(list(_faults(setting)))
    volume = request.volume or tissue.model.volume or 1.0
    start, steady, warnings = _start(setting, volume)
    holds, of_mutant = _mutant_holds(setting)
    _check_tables(setting, Rules(setting, holds))
    shares = tissue.stage_shares(steady, synchronised=request.synchronised)
    settled = Settled(start=start, shares=shares.tolist(), mutant_holds=list(holds.items()))

    steps = setting.lattice.steps() if any(step.region for step in request.interventions) else np.zeros(0)
    within = cache(lambda radius: int((steps <= radius).sum()))
    covered = {i: within(step.region.radius) for i, step in enumerate(request.interventions) if step.region}
    grafted = sum(
        cells * covered.get(change.intervention, sites)
        for change in setting.schedule.changes
        for cells in founding(tissue, start, change).values()
    )
    if (supplied := sum(start.values()) + grafted) > tissue.limits.max_space_cells:
        subject = f"With those at t = 0, the sites would start with {supplied:.3g} cells"
        raise InvalidInput.at("/interventions", tissue.limits.exceeded("max_space_cells", subject))
    founders = sum(start[name] for name in tissue.model.states) + grafted
    if not founders and (request.mutant or request.mutant_share):
        raise InvalidInput.at("/initial", "Mutants are among the starting cells, and there are none.")
    events = _allow(setting, settled, _effort(setting, settled, volume, covered), supplied)
    stops = len(setting.schedule.times) + len(setting.schedule.changes) + 2
    each_stop = _SECONDS_PER_STOP + _SECONDS_PER_CELL * (sites + supplied)
    if not (request.space.reach or any(request.space.moves.values())) and sites > 1:
        warnings.append(Note("With no `reach` and no `moves`, each site is a tissue on its own."))
    return Prospect(
        species=[*tissue.model.states, *tissue.model.molecules],
        founders=founders,
        mutants=setting.mutants_among(founders),
        volume=volume,
        work=events,
        seconds=_SECONDS_PER_EVENT * events + each_stop * stops,
        warnings=[*warnings, *of_mutant],
        data=settled.model_dump(mode="json"),
    )
