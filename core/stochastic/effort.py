"""How much work an ensemble will be, judged from its mean-field equations, and how to share that out."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA

from core.arrays import Floats
from core.budget import checkpoint
from core.model.freezing import held, held_observer
from core.model.observe import Observer
from core.model.tissue import Hold, Tissue
from core.stochastic.runs import Experiment

_MOST_STEPS = 400
_SECONDS_PER_EVENT = 1e-8
_SECONDS_PER_VALUE = 4e-9
# What a chunk costs apart from its runs: the store's work, and sending each of its statistics.
_SECONDS_PER_CHUNK = 0.01
_SECONDS_PER_STATISTIC = 2e-7
_MOST_CHUNKS = 2048


@dataclass
class Effort:
    """Of one run, roughly."""

    events: float = 0.0
    # The events of one cell that lived through the whole run.
    generations: float = 0.0


class _MeanField:
    """In cells, followed by the two fields of an `Effort`."""

    def __init__(self, tissue: Tissue, volume: float, frozen: dict[Hold, float]) -> None:
        self._size, self._volume = len(tissue.states), volume
        self._tissue = held(tissue, frozen)
        self._observer = Observer(self._tissue.rates, self._size)
        self._sources = np.array([-1 if p.source is None else p.source for p in tissue.processes], dtype=int)
        self._changes = tissue.changes

    def rates(self, time: float, state: Floats) -> Floats:
        rates = self._observer(np.maximum(state[: self._size], 0.0) / self._volume, time)
        return np.where(rates > 0, np.minimum(rates, 1e100), 0.0)

    def present(self, keys: list[Hold], time: float, state: Floats) -> Floats:
        densities = np.maximum(state[: self._size], 0.0) / self._volume
        return np.clip(np.nan_to_num(held_observer(self._tissue, keys)(densities, time)), -1e100, 1e100)

    def velocity(self, time: float, state: Floats) -> Floats:
        cells = np.maximum(state[: self._size], 0.0)
        fluxes = self.rates(time, state) * np.append(cells, self._volume)[self._sources]
        events = fluxes.sum()
        return np.append(self._changes @ fluxes, (events, events / (cells.sum() + 1.0)))

    def follow(self, state: Floats, start: float, end: float, steps: int, enough: float) -> Floats:
        """Past `steps`, or where the solver is stuck, the events are taken to go on at their present rate."""
        time, solver = start, None
        first_step = min(0.01 * (end - start), 0.1 / self.rates(start, state).max(initial=1e-300))
        for _ in range(steps):
            checkpoint()
            if time >= end or first_step == 0 or state[-2] > enough:
                break
            if solver is None or solver.status == "failed":
                step = min(first_step, end - time)
                solver = LSODA(self.velocity, time, state, end, rtol=0.03, atol=0.03, first_step=step)
                first_step *= 1e-6
            solver.step()
            if not np.isfinite(solver.y).all():
                break
            time, state = solver.t, solver.y
        state = state.copy()
        state[-2:] += np.nan_to_num(self.velocity(time, state)[-2:] * (end - time), nan=math.inf)
        return state


def expected_effort(experiment: Experiment) -> Effort:
    tissue, changes = experiment.tissue, experiment.changes
    starts = np.atleast_2d(experiment.start)
    state = np.append(np.average(starts, axis=0, weights=experiment.start_weights), (0.0, 0.0))
    frozen: dict[Hold, float] = {}
    field = _MeanField(tissue, experiment.volume, frozen)
    moments = [0.0, *(change.time for change in changes), float(experiment.times[-1])]
    steps = max(_MOST_STEPS // (1 + len(changes) // 4), 40)
    enough = math.inf if experiment.leap_tolerance else 10.0 * tissue.limits.max_events
    with np.errstate(all="ignore"):
        for (start, end), change in zip(pairwise(moments), [*changes, None], strict=True):
            state = field.follow(state, start, end, steps, enough)
            if change is None:
                break
            state = change.applied_to(state)
            if not np.isfinite(state).all():
                return Effort(math.inf, float(state[-1]))
            if change.freeze or change.tissue is not tissue:
                tissue = change.tissue
                values = _MeanField(tissue, experiment.volume, frozen).present([*change.freeze], end, state)
                frozen |= {key: change.freeze[key] * x for key, x in zip(change.freeze, values, strict=True)}
                field = _MeanField(tissue, experiment.volume, frozen)
    return Effort(float(state[-2]), float(state[-1]))


def seconds_per_run(experiment: Experiment, events: float) -> float:
    values = len(experiment.times) * len(experiment.tissue.states)
    return 2e-7 * (1 + len(experiment.changes)) + _SECONDS_PER_EVENT * events + _SECONDS_PER_VALUE * values


def chunk_count(runs: int, seconds: float, statistics: int = 0) -> int:
    """A power of two, if there are enough runs, so that common numbers of threads finish together.

    A short job is cut until a chunk is ten times its overhead, and a long one until a chunk is a second.
    """
    shortest = 10 * (_SECONDS_PER_CHUNK + _SECONDS_PER_STATISTIC * statistics)
    wanted = min(seconds / shortest, max(16.0, seconds), _MOST_CHUNKS)
    return min(1 << int(math.log2(max(wanted, 1.0))), runs)


def chunk_runs(runs: int, chunks: int, chunk: int) -> range:
    return range(runs * chunk // chunks, runs * (chunk + 1) // chunks)
