"""Stochastic runs of any tissue, a batch at a time.

A run depends only on the experiment, the seed and its own index, never on its batch or its thread.
"""

import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.budget import current_budget
from core.errors import ComputationFailed
from core.formulas.expression import Expression
from core.model.observe import Observer
from core.model.schedule import Change
from core.model.tissue import Tissue
from core.stochastic.engine import Stage, advance_runs, scale_cells, start_runs
from core.stochastic.layout import RUN, Ending, Records
from core.stochastic.network import Layout, StopRule, lay_out
from schemas.faults import quoted

_BATCH_VALUES = 2**17
_MOST_STATES_SHOWN = 12


@dataclass(frozen=True)
class Experiment:
    tissue: Tissue
    volume: float
    # The cells in each state at t = 0; or several such rows, of which each run draws one by `start_weights`.
    start: Ints
    # The output times, rising. The runs end at the last.
    times: Floats
    max_events: int
    start_weights: Floats | None = None
    changes: Sequence[Change] = ()
    stop_rules: Sequence[StopRule] = ()
    # Above 0, the runs take approximate leaps, and see a stop rule only at the end of one.
    leap_tolerance: float = 0.0


@dataclass(frozen=True)
class Batch:
    """Some consecutive runs. The first axis of every array is the run."""

    first: int
    # By run, output time and state. A run that ended early has its last counts at the times it did not reach.
    paths: Ints
    outputs_reached: Ints
    # `Ending.OPEN` for a run that reached the last time.
    endings: Ints
    end_times: Floats
    final_counts: Ints
    events: Floats

    def meets(self, rule: StopRule) -> Bools:
        """Which runs this rule stopped."""
        cells = self.final_counts[:, list(rule.states)].sum(axis=1)
        met = (cells <= rule.at_most) | (cells >= rule.at_least)
        return np.asarray(met & (self.endings == Ending.STOP_RULE))


def draw_seed() -> int:
    """A seed that every JSON reader keeps exactly."""
    return secrets.randbelow(2**53)


def simulate(experiment: Experiment, seed: int, indices: range) -> Iterator[Batch]:
    """The runs with these indices. Heeds the current `Budget`, and takes its progress from 0 to 1.

    Raises `ComputationFailed` if a run reaches a rate that is negative or not finite.
    """
    simulator = _Simulator(experiment)
    size = max(_BATCH_VALUES // simulator.values_per_run, 1)
    for first in range(0, len(indices), size):
        part = indices[first : first + size]
        yield simulator.run_batch(seed, part, first / len(indices), 1 / len(indices))


class _Simulator:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._starts = np.array(np.atleast_2d(experiment.start), dtype=np.int64, order="C")
        weights = np.ones(len(self._starts)) if experiment.start_weights is None else experiment.start_weights
        odds = np.cumsum(weights, dtype=np.float64)
        self._start_odds = odds / odds[-1]
        self._times = np.array(experiment.times, dtype=np.float64)
        frozen = {process for change in experiment.changes for process in change.freeze}
        self.values_per_run = (len(self._times) + 1) * len(experiment.tissue.states) + len(frozen) + 16
        # Doses that are switched on and off lead back to the same rates, which need only one layout.
        self._by_rates: dict[tuple[Expression, ...], Tissue] = {}
        self._layout = lru_cache(maxsize=16)(partial(lay_out, rules=experiment.stop_rules))

    def run_batch(self, seed: int, indices: range, progress_before: float, progress_per_run: float) -> Batch:
        experiment, times, budget = self._experiment, self._times, current_budget()
        tissue = experiment.tissue
        runs = np.zeros(len(indices), dtype=RUN)
        runs["allowance"] = experiment.max_events
        counts = np.empty((len(runs), len(tissue.states)), dtype=np.int64)
        paths = np.empty((len(runs), len(times), len(tissue.states)), dtype=np.int64)
        start_runs(runs, seed, indices.start, self._start_odds, self._starts, counts)
        frozen: dict[int, Floats] = {}
        start = 0.0
        for change in [*experiment.changes, None]:
            end = float(times[-1] if change is None else change.time)
            alike = self._by_rates.setdefault(tuple(tissue.rates), tissue)
            layout = self._layout(alike, experiment.volume, tuple(frozen))
            share = progress_per_run / (times[-1] or 1.0)
            stage = Stage(
                end=end,
                times=times if change is None else times[: np.searchsorted(times, end)],
                totals=layout.totals,
                leap_tolerance=float(experiment.leap_tolerance),
                stop_flag=budget.stop_flag,
                progress=budget.progress,
                progress_before=progress_before + len(runs) * start * share,
                progress_per_run=(end - start) * share,
            )
            rates = np.array(list(frozen.values())).reshape(len(frozen), len(runs)).T.copy()
            advance_runs(layout.network, layout.chain, stage, runs, counts, rates, paths)
            budget.check()
            for index in np.flatnonzero(runs["ending"] >= Ending.BAD_RATE):
                raise ComputationFailed(_failure(tissue, layout, runs[index], counts[index]))
            if change is not None:
                self._intervene(change, runs, counts, frozen)
                tissue, start = change.tissue, end
        if (runs["ending"] != Ending.OPEN).any():
            unreached = np.arange(len(times)) >= runs["outputs"][:, None]
            np.copyto(paths, counts[:, None, :], where=unreached[:, :, None])
        events = experiment.max_events - np.maximum(runs["allowance"], 0) + runs["leapt"]
        return Batch(indices.start, paths, runs["outputs"], runs["ending"], runs["time"], counts, events)

    def _intervene(self, change: Change, runs: Records, counts: Ints, frozen: dict[int, Floats]) -> None:
        for state, cells in change.set.items():
            counts[runs["ending"] == Ending.OPEN, state] = round(cells)
        for state, factor in change.scale.items():
            scale_cells(runs, counts, state, float(factor))
        for state, cells in change.add.items():
            counts[runs["ending"] == Ending.OPEN, state] += round(cells)
        for process, factor in change.freeze.items():
            if process not in frozen:
                frozen[process] = self._present_rates(change, process, counts)
            frozen[process] = frozen[process] * factor if factor else np.zeros(len(runs))

    def _present_rates(self, change: Change, process: int, counts: Ints) -> Floats:
        """Each run's rate of one process. One that is not valid fails a run once the process has cells."""
        observer = Observer([change.tissue.rates[process]], counts.shape[1])
        inputs = cell_densities(observer, counts, self._experiment.volume, change.time)
        rates = observer.program(inputs)[:, 0]
        for run in np.flatnonzero(rates < 0):
            if observer.program.bounds(inputs[run], inputs[run])[1][0] >= 0:
                rates[run] = 0.0
        return rates


def cell_densities(observer: Observer, counts: Ints, volume: float, time: Floats | float) -> Floats:
    """The observer's inputs as the engine computes them: cells are added up before they are divided."""
    inputs = counts @ observer.membership.T / volume
    if observer.time_input >= 0:
        inputs[..., observer.time_input] = time
    return inputs


def _failure(tissue: Tissue, layout: Layout, run: Records, counts: Ints) -> str:
    occupied = [f"{name} = {cells:,}" for name, cells in zip(tissue.states, counts, strict=True) if cells]
    shown = ", ".join(occupied[:_MOST_STATES_SHOWN]) + (", ..." if occupied[_MOST_STATES_SHOWN:] else "")
    where = f"at t = {run['time']:.6g}, with {f'cell counts {shown}' if occupied else 'no cells'}"
    subject = f"The rate of {quoted(layout.processes[run['bad_process']].id)}"
    rate = float(run["bad_rate"])
    if run["ending"] == Ending.UNBOUNDED_RATE:
        return (
            f"{subject} cannot be bounded closely enough to continue {where}. "
            "Write its formula with fewer uses of t, or keep the argument of a root or logarithm "
            "in range with max(0, ...)."
        )
    if -math.inf < rate < 0:
        return (
            f"{subject} is negative ({rate:.6g}) {where}. "
            "A stochastic run cannot use a negative rate: write it as max(0, ...)."
        )
    problem = "undefined" if math.isnan(rate) else f"too large to simulate ({rate:.3g})"
    return f"{subject} is {problem} {where}."
