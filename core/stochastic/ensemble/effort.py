"""How much work an ensemble will be, judged from its mean-field equations, and how to share that out."""

import math
import warnings
import weakref
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.integrate import LSODA

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.expression import Expression
from core.model.freezing import held, held_observer
from core.model.in_force import InForce
from core.model.observe import Observer
from core.model.schedule import Action, Change, Trigger
from core.model.timetable import end_of
from core.model.tissue import Hold, Tissue, bind
from core.stochastic.bulk.boxes import FOLLOWED_COST
from core.stochastic.molecules.lines import flows
from core.stochastic.molecules.windows import WINDOW_COST
from core.stochastic.network import bulk_cells, bulk_step_cost
from core.stochastic.runs import Experiment

_MOST_STEPS = 400
_MOST_CHANGES = 1001
# The boxes of steps in bulk, and the steps that an undecided candidate cuts short.
_BULK_OVERHEAD = 3.0
_SECONDS_PER_EVENT = 1e-8
_SECONDS_PER_VALUE = 4e-9
# What a chunk costs apart from its runs: the store's work, and sending each of its statistics.
_SECONDS_PER_CHUNK = 0.01
_SECONDS_PER_STATISTIC = 2e-7
_MOST_CHUNKS = 2048

# A forecast goes on after a failed step. `catch_warnings` around it would not be safe for threads.
warnings.filterwarnings("ignore", "lsoda", UserWarning)


@dataclass
class Effort:
    """Of one run, roughly."""

    events: float = 0.0
    # The events of one cell that lived through the whole run.
    generations: float = 0.0
    # In events taken one at a time. It is less than `events` where the run takes steps in bulk.
    work: float = 0.0
    is_in_bulk: bool = False
    most_cells: float = 0.0
    # The events and the work so far, at some moments of the run.
    course: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    # If there are molecules: the time since the last such moment, the counts, and the rates of their gains.
    stretches: list[tuple[float, Floats, Floats]] = field(default_factory=list)

    def work_up_to(self, events: float) -> float:
        """The work of a run that is stopped after this many events."""
        done, work = next(point for point in reversed(self.course) if point[0] <= events)
        later = next((point[1] for point in self.course if point[0] > events), math.inf)
        return min(work + events - done, later)


class _MeanField:
    """In cells, followed by the first two fields of an `Effort`."""

    def __init__(self, tissue: Tissue, experiment: Experiment, frozen: dict[Hold, float]) -> None:
        self._size, self._volume = len(tissue.states), experiment.volume
        self._tissue = held(tissue, frozen)
        self._observer = Observer(self._tissue.rates, self._size)
        self._sources = np.array([-1 if p.source is None else p.source for p in tissue.processes], dtype=int)
        self._is_event = ~(flows(tissue) & bool(experiment.molecule_tolerance))
        self._acting = np.unique(self._sources[(self._sources >= 0) & self._is_event])
        self._is_counted = tissue.is_cell | (not experiment.molecule_tolerance)
        self._changes = tissue.changes

    def rates(self, time: float, state: Floats) -> Floats:
        rates = self._observer(np.maximum(state[: self._size], 0.0) / self._volume, time)
        return np.where(rates > 0, np.minimum(rates, 1e100), 0.0)

    def present(self, keys: list[Hold], time: float, state: Floats) -> Floats:
        densities = np.maximum(state[: self._size], 0.0) / self._volume
        return np.clip(np.nan_to_num(held_observer(self._tissue, keys)(densities, time)), -1e100, 1e100)

    def _fluxes(self, time: float, state: Floats) -> tuple[Floats, Floats]:
        cells = np.maximum(state[: self._size], 0.0)
        return cells, self.rates(time, state) * np.append(cells, self._volume)[self._sources]

    def velocity(self, time: float, state: Floats) -> Floats:
        cells, fluxes = self._fluxes(time, state)
        events = fluxes[self._is_event].sum()
        return np.append(self._changes @ fluxes, (events, events / (cells[self._is_counted].sum() + 1.0)))

    def gains(self, time: float, state: Floats) -> Floats:
        return np.asarray(np.maximum(self._changes, 0.0) @ self._fluxes(time, state)[1])

    def tolerances(self, state: Floats) -> Floats:
        """Absolute ones. The unit of a continuous molecule can be any."""
        amounts = np.where(state[: self._size] > 0.0, np.minimum(state[: self._size], 1.0), 1e-9)
        return 0.03 * np.append(np.where(self._is_counted, 1.0, amounts), (1.0, 1.0))

    def work_per_event(self, time: float, state: Floats) -> float:
        """A step in bulk has about the root of the cells in events, if all cells are equally busy."""
        if not state[self._acting].sum() >= bulk_cells(self._tissue):
            return 1.0
        cells, fluxes = self._fluxes(time, state)
        fluxes, sources = fluxes[self._is_event], self._sources[self._is_event]
        shares = np.bincount(sources + 1, fluxes / fluxes.sum(), self._size + 1)[1:]
        step_cost = bulk_step_cost(len(fluxes))
        if self._tissue.has_stages:
            step_cost = math.sqrt(step_cost * FOLLOWED_COST)
        cost = _BULK_OVERHEAD * step_cost * np.sqrt(np.sum(shares**2 / (cells + 1.0)))
        return float(cost) if cost < 1.0 else 1.0


def _new_solver(mean_field: _MeanField, time: float, state: Floats, end: float, step: float) -> LSODA:
    """Another method would give other forecasts, and so change the budget that a seeded request gets.

    SciPy 1.17 never lets go of LSODA's work arrays, so they are emptied when their owner goes.
    """
    solver = LSODA(
        mean_field.velocity, time, state, end, rtol=0.03, atol=mean_field.tolerances(state), first_step=step
    )
    with suppress(AttributeError):
        owner = solver._lsoda_solver._integrator
        for array in (owner.rwork, owner.iwork):
            weakref.finalize(owner, array.resize, 0, refcheck=False).atexit = False
    return solver


class _Forecast:
    """One run of the mean field, with its interventions. A trigger acts at the end of a solver's step."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._tissue, self.time = experiment, experiment.tissue, 0.0
        starts = np.atleast_2d(experiment.start)
        self._state = np.append(np.average(starts, axis=0, weights=experiment.start_weights), (0.0, 0.0))
        self._parameters, self._frozen = InForce(self._tissue.parameters), InForce[Hold, float]()
        self._field = _MeanField(self._tissue, experiment, {})
        self._observer = lru_cache(maxsize=64)(
            lambda tissue, *formulas: Observer(bind(formulas, tissue.parameters), len(tissue.states))
        )
        self._with_parameters = lru_cache(maxsize=64)(
            lambda *new: experiment.tissue.with_parameters(dict(new))
        )
        self._waiting = [trigger for trigger in experiment.triggers if not trigger.only_watches]
        # The triggers that are in force, with their ends.
        self._ends: dict[int, tuple[float, Trigger]] = {}
        self._true = {
            trigger.intervention
            for trigger in self._waiting
            if not trigger.at_start and trigger.after is None
        }
        self.effort = Effort()

    def follow(self, end: float, steps: int) -> None:
        """Past `steps`, or where the solver is stuck, the events are taken to go on at their present rate."""
        experiment, solver, first_step = self._experiment, None, None
        enough = math.inf if experiment.leap_tolerance else 10.0 * self._tissue.limits.max_events
        for _ in range(steps):
            checkpoint()
            if self._fire_triggers() or first_step is None:
                fastest = self._field.rates(self.time, self._state).max(initial=1e-300)
                solver, first_step = None, min(0.01 * (end - self.time), 0.1 / fastest)
            if self.time >= end or first_step == 0 or not self.effort.work <= enough:
                break
            if solver is None or solver.status == "failed":
                stop = min([end, *(time for time, _ in self._ends.values())])
                solver = _new_solver(
                    self._field, self.time, self._state, stop, min(first_step, stop - self.time)
                )
                first_step *= 1e-6
            solver.step()
            if not np.isfinite(solver.y).all():
                break
            self._move(solver.t, solver.y)
        state, pace = self._state.copy(), self._field.velocity(self.time, self._state)[-2:]
        state[-2:] += np.nan_to_num(pace * (end - self.time), nan=math.inf)
        self._move(end, state)

    def _move(self, time: float, state: Floats) -> None:
        effort, events = self.effort, float(state[-2])
        share = 1.0 if self._experiment.leap_tolerance else self._field.work_per_event(self.time, state)
        effort.is_in_bulk |= share < 1.0
        effort.work = effort.work + share * (events - effort.events) if effort.is_in_bulk else events
        effort.events, effort.generations = events, float(state[-1])
        effort.most_cells = max(effort.most_cells, self._tissue.total(state[:-2]))
        effort.course.append((events, effort.work))
        if self._tissue.molecules:
            effort.stretches.append((time - self.time, state[:-2].copy(), self._field.gains(time, state)))
        self.time, self._state = time, state

    def _values(self, formulas: Iterable[Expression]) -> Floats:
        densities = np.maximum(self._state[:-2], 0.0) / self._experiment.volume
        return np.nan_to_num(self._observer(self._tissue, *formulas)(densities, self.time))

    def _fire_triggers(self) -> bool:
        over = [trigger for time, trigger in self._ends.values() if time <= self.time]
        for trigger in over:
            del self._ends[trigger.intervention]
            self.apply(trigger.end)
        if not self._waiting:
            return bool(over)
        tests = self._values(trigger.test for trigger in self._waiting)
        pairs = zip(self._waiting, tests, strict=True)
        true = [trigger for trigger, test in pairs if test and self.time >= (trigger.after or 0.0)]
        due = [trigger for trigger in true if trigger.intervention not in self._true]
        self._true = {trigger.intervention for trigger in true}
        for trigger in due:
            self.apply(trigger)
            if trigger.duration:
                self._ends[trigger.intervention] = end_of(self.time, trigger.duration), trigger
            if trigger.once:
                self._waiting.remove(trigger)
        return bool(due or over)

    def apply(self, action: Action) -> None:
        volume = self._experiment.volume
        amounts = self._values(amount.formula for amount in action.amounts) if action.amounts else np.zeros(0)
        self._state = action.applied_to(self._state, (volume * np.maximum(amounts, 0.0)).tolist())
        if not np.isfinite(self._state).all():
            self.effort.events = self.effort.work = math.inf
            return
        if not action.changes_rates:
            return
        if action.ends:
            self._parameters.end(action.intervention)
            self._frozen.end(action.intervention)
        else:
            self._parameters.begin(action.intervention, action.parameters, action.duration)
        if isinstance(action, Change) and not self._experiment.own_values.parameters:
            self._tissue = action.tissue
        else:
            self._tissue = self._with_parameters(*self._parameters.values.items())
        if action.freeze:
            unfrozen = _MeanField(self._tissue, self._experiment, self._frozen.lasting)
            values = unfrozen.present([*action.freeze], self.time, self._state)
            frozen = {key: action.freeze[key] * x for key, x in zip(action.freeze, values, strict=True)}
            self._frozen.begin(action.intervention, frozen, action.duration)
        self._field = _MeanField(self._tissue, self._experiment, self._frozen.values)


def expected_effort(experiment: Experiment) -> Effort:
    """After the first thousand changes, the run is taken to go on as it has so far."""
    changes, end = experiment.changes[:_MOST_CHANGES], float(experiment.times[-1])
    steps = max(_MOST_STEPS // (1 + len(changes) // 4), 40)
    with np.errstate(all="ignore"):
        forecast = _Forecast(experiment)
        effort = forecast.effort
        for change in changes:
            forecast.follow(change.time, steps)
            forecast.apply(change)
            if not effort.work < math.inf:
                return replace(effort, work=math.inf)
        if len(changes) == len(experiment.changes) or not forecast.time:
            forecast.follow(end, steps)
            return effort if effort.work < math.inf else replace(effort, work=math.inf)
    rest = end / forecast.time
    events, work = effort.events * rest, effort.work * rest
    course = [*effort.course, (events, work)]
    return replace(effort, events=events, work=work, generations=effort.generations * rest, course=course)


def window_work(experiment: Experiment, effort: Effort) -> float:
    """What continuous molecules add. Among few cells each event starts some windows, and among many, time."""
    if not experiment.own_values.lines.states:
        return 0.0
    by_cells = min(5.0 * effort.events, 3.0 * effort.generations / experiment.molecule_tolerance)
    by_molecules = 0.1 * len(effort.course) / experiment.molecule_tolerance
    return WINDOW_COST * (min(by_cells, 1e15) + by_molecules + len(experiment.times))


def work_per_event(experiment: Experiment) -> float:
    """At the start of a run."""
    state = np.average(np.atleast_2d(experiment.start), axis=0, weights=experiment.start_weights)
    with np.errstate(all="ignore"):
        return _MeanField(experiment.tissue, experiment, {}).work_per_event(0.0, state)


def seconds_per_run(experiment: Experiment, work: float) -> float:
    values = len(experiment.times) * len(experiment.tissue.states)
    return 2e-7 * (1 + len(experiment.changes)) + _SECONDS_PER_EVENT * work + _SECONDS_PER_VALUE * values


def chunk_count(runs: int, seconds: float, statistics: int = 0) -> int:
    """A power of two, if there are enough runs, so that common numbers of threads finish together.

    A short job is cut until a chunk is ten times its overhead, and a long one until a chunk is a second.
    """
    shortest = 10 * (_SECONDS_PER_CHUNK + _SECONDS_PER_STATISTIC * statistics)
    wanted = min(seconds / shortest, max(16.0, seconds), _MOST_CHUNKS)
    return min(1 << int(math.log2(max(wanted, 1.0))), runs)


def chunk_runs(runs: int, chunks: int, chunk: int) -> range:
    return range(runs * chunk // chunks, runs * (chunk + 1) // chunks)
