"""Stochastic runs of any tissue, a batch at a time.

A run depends only on the experiment, the seed and its own index, never on its batch or its thread.
"""

import math
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.budget import current_budget
from core.errors import ComputationFailed
from core.model.freezing import held_observer
from core.model.observe import Observer
from core.model.schedule import Change
from core.model.tissue import Hold, Tissue
from core.stochastic.engine import Period, advance_runs, scale_cells, spread_cells, start_runs
from core.stochastic.layout import RUN, Ending, Records
from core.stochastic.network import Layout, StopRule, frozen_inputs, lay_out
from schemas.faults import quoted

_BATCH_VALUES = 2**17
_MOST_STATES_SHOWN = 12

# Each run's value of what is frozen.
Frozen = Mapping[Hold, Floats]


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
    # Only the sum of a state's stages has a meaning here.
    paths: Ints
    outputs_reached: Ints
    # `Ending.OPEN` for a run that reached the last time.
    endings: Ints
    end_times: Floats
    final_counts: Ints
    events: Floats
    # At the start, and after each change.
    frozen: list[Frozen]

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
        frozen = {key for change in experiment.changes for key in change.freeze}
        self.values_per_run = (len(self._times) + 1) * len(experiment.tissue.states) + len(frozen) + 16
        # Doses that are switched on and off lead back to the same rates, which need only one layout.
        self._by_rates: dict[tuple[object, ...], Tissue] = {}
        self._lists_cells = experiment.tissue.has_stages and not experiment.leap_tolerance
        self._holds_definitions = any(isinstance(key, str) for key in frozen)
        self._layout = lru_cache(maxsize=16)(partial(lay_out, rules=experiment.stop_rules))

    def run_batch(self, seed: int, indices: range, progress_before: float, progress_per_run: float) -> Batch:
        experiment, times, budget = self._experiment, self._times, current_budget()
        tissue = experiment.tissue
        runs = np.zeros(len(indices), dtype=RUN)
        runs["allowance"] = experiment.max_events
        counts = np.empty((len(runs), len(tissue.states)), dtype=np.int64)
        paths = np.zeros((len(runs), len(times), len(tissue.states)), dtype=np.int64)
        listed_paths = np.zeros(
            (len(runs), len(times), len(tissue.species) * self._lists_cells), dtype=np.int64
        )
        start_runs(runs, seed, indices.start, self._start_odds, self._starts, counts)
        frozen: Frozen = {}
        history = [frozen]
        start = 0.0
        for change in [*experiment.changes, None]:
            end = float(times[-1] if change is None else change.time)
            share = progress_per_run / (times[-1] or 1.0)
            period = Period(
                end=end,
                times=times if change is None else times[: np.searchsorted(times, end)],
                leap_tolerance=float(experiment.leap_tolerance),
                stop_flag=budget.stop_flag,
                progress=budget.progress,
                progress_before=progress_before + len(runs) * start * share,
                progress_per_run=(end - start) * share,
            )
            if self._lists_cells:
                was_open = runs["ending"] == Ending.OPEN
                self._advance(tissue, period, frozen, runs, counts, listed_paths, is_listed=True)
                # A full list stops a run too. It goes on below, where a true rule stops it again at once.
                runs["ending"][was_open & (runs["ending"] == Ending.STOP_RULE)] = Ending.OPEN
            self._advance(tissue, period, frozen, runs, counts, paths, is_listed=False)
            if change is not None:
                frozen = self._intervene(change, runs, counts, frozen)
                history.append(frozen)
                tissue, start = change.tissue, end
        if self._lists_cells:
            paths[:, :, list(tissue.state_index.values())] += listed_paths
        if (runs["ending"] != Ending.OPEN).any():
            unreached = np.arange(len(times)) >= runs["outputs"][:, None]
            np.copyto(paths, counts[:, None, :], where=unreached[:, :, None])
        events = experiment.max_events - np.maximum(runs["allowance"], 0) + runs["leapt"]
        return Batch(
            indices.start, paths, runs["outputs"], runs["ending"], runs["time"], counts, events, history
        )

    def _advance(
        self,
        tissue: Tissue,
        period: Period,
        frozen: Frozen,
        runs: Records,
        counts: Ints,
        paths: Ints,
        *,
        is_listed: bool,
    ) -> None:
        layout = self._layout(
            self._alike(tissue), self._experiment.volume, tuple(frozen), is_listed=is_listed
        )
        values = np.array(list(frozen.values())).reshape(len(frozen), len(runs)).T.copy()
        advance_runs(
            layout.network, layout.chain, layout.listed, layout.totals, period, runs, counts, values, paths
        )
        current_budget().check()
        for index in np.flatnonzero(runs["ending"] >= Ending.BAD_RATE):
            raise ComputationFailed(_failure(tissue, layout, runs[index], counts[index]))

    def _alike(self, tissue: Tissue) -> Tissue:
        # Rates that are the same may differ once a definition in them is held.
        parameters = tissue.parameters.values() if self._holds_definitions else ()
        return self._by_rates.setdefault((*tissue.rates, *parameters), tissue)

    def _intervene(self, change: Change, runs: Records, counts: Ints, frozen: Frozen) -> Frozen:
        """Changes the counts, and returns what is frozen afterwards."""
        for state in change.set:
            counts[runs["ending"] == Ending.OPEN, state] = 0
        self._add_cells(change.set, runs, counts)
        for state, factor in change.scale.items():
            scale_cells(runs, counts, state, float(factor))
        self._add_cells(change.add, runs, counts)
        if not change.freeze:
            return frozen
        present = self._present_values(change, counts, frozen)
        factors = enumerate(change.freeze.items())
        return {**frozen, **{key: present[:, i] * f if f else np.zeros(len(runs)) for i, (key, f) in factors}}

    def _add_cells(self, cells: Mapping[int, float], runs: Records, counts: Ints) -> None:
        tissue = self._experiment.tissue
        for stages in (tissue.states_of[name] for name in tissue.names(cells)):
            if len(stages) == 1:
                counts[runs["ending"] == Ending.OPEN, stages[0]] += round(cells[stages[0]])
            else:
                spread_cells(runs, counts, np.array(stages), np.cumsum([cells[stage] for stage in stages]))

    def _present_values(self, change: Change, counts: Ints, frozen: Frozen) -> Floats:
        """By run, of what the change freezes. A rate that is not valid fails a run once it has cells."""
        observer = held_observer(change.tissue.holding(frozen_inputs(frozen)), list(change.freeze))
        inputs = run_inputs(observer, counts, self._experiment.volume, change.time, frozen)
        values = observer.program(inputs)
        for run in np.flatnonzero((values < 0).any(axis=1)):
            is_rounding = observer.program.bounds(inputs[run], inputs[run])[1] >= 0
            values[run, (values[run] < 0) & is_rounding] = 0.0
        return values


def run_inputs(
    observer: Observer, counts: Ints, volume: float, time: Floats | float, frozen: Frozen
) -> Floats:
    """The observer's inputs as the engine computes them: cells are added up before they are divided.

    The first axis is the run, and the last of `counts` the state.
    """
    inputs = counts @ observer.membership.T / volume
    if observer.time_input >= 0:
        inputs[..., observer.time_input] = time
    for key, variable in frozen_inputs(frozen).items():
        if variable in observer.program.inputs:
            inputs.T[observer.program.inputs.index(variable)] = frozen[key]
    return inputs


def _failure(tissue: Tissue, layout: Layout, run: Records, counts: Ints) -> str:
    by_name = zip(tissue.species, tissue.fold(counts), strict=True)
    occupied = [f"{name} = {cells:,}" for name, cells in by_name if cells]
    shown = ", ".join(occupied[:_MOST_STATES_SHOWN]) + (", ..." if occupied[_MOST_STATES_SHOWN:] else "")
    where = f"at t = {run['time']:.6g}, with {f'cell counts {shown}' if occupied else 'no cells'}"
    process = layout.processes[run["bad_process"]]
    subject, rate = f"The rate of {quoted(process.id)}", float(run["bad_rate"]) / process.stages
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
