"""Stochastic runs of any tissue, a batch at a time.

A run depends only on the experiment, the seed and its own index, never on its batch or its thread.
"""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.budget import current_budget
from core.model.schedule import Change, Trigger
from core.model.tissue import Hold, Tissue
from core.stochastic.common.layout import RUN, Counts, Ending, Records
from core.stochastic.engine import Period, Runs, advance_runs, read_runs, start_runs
from core.stochastic.failures import raise_any_failure
from core.stochastic.interventions.actions import act_on_runs
from core.stochastic.interventions.guards import FIRING
from core.stochastic.interventions.orders import Orders, write_orders
from core.stochastic.interventions.own_values import OwnValues
from core.stochastic.molecules.lines import LEVEL, Lines, held_value
from core.stochastic.network import StopRule, lay_out
from core.work import Data, Saves

# More than any run can take, and inside 64 bits.
MOST_EVENTS = 10**18
_BATCH_VALUES = 2**17
# A run pauses after this much work, whether or not it is saved then, so that saving cannot change it.
_PAUSE_WORK = 2**25
# Names the bytes of `Runs`. With a new name, a chunk that was saved under the old starts again.
_SAVED_LAYOUT = "runs-1"


@dataclass(frozen=True)
class Experiment:
    tissue: Tissue
    volume: float
    # The cells in each state at t = 0; or several such rows, of which each run draws one by `start_weights`.
    start: Ints | Floats
    # The output times, rising. The runs end at the last.
    times: Floats
    # For one run. Work is counted in events taken one at a time; a step in bulk counts as what it costs.
    max_work: int
    max_events: int = MOST_EVENTS
    start_weights: Floats | None = None
    changes: Sequence[Change] = ()
    triggers: Sequence[Trigger] = ()
    stop_rules: Sequence[StopRule] = ()
    # Above 0, the runs take approximate leaps, which shorten as they near a stop rule or a trigger.
    leap_tolerance: float = 0.0
    # Above 0, the molecules are continuous, and `start` may have parts of them.
    molecule_tolerance: float = 0.0

    @cached_property
    def own_values(self) -> OwnValues:
        lines = Lines.of(self.tissue, self.volume) if self.molecule_tolerance else Lines()
        return OwnValues.of(self.changes, self.triggers, lines)

    @cached_property
    def gated_triggers(self) -> list[Trigger]:
        return self.own_values.gated(self.triggers)


@dataclass(frozen=True)
class Batch:
    """Some consecutive runs. The first axis of every array is the run."""

    first: int
    # By run, output time and state. A run that ended early has its last counts at the times it did not reach.
    # Only the sum of a state's stages has a meaning here. With continuous molecules these are floats.
    paths: Counts
    outputs_reached: Ints
    # `Ending.OPEN` for a run that reached the last time.
    endings: Ints
    end_times: Floats
    # Without continuous molecules.
    final_counts: Ints
    events: Floats
    work: Floats
    # By run, output time and `OwnValues.shown`, if the model has definitions.
    held: Floats
    # By run and trigger, a `FIRING`.
    firings: Records

    def meets(self, rule: StopRule) -> Bools:
        """Which runs this rule stopped."""
        cells = self.final_counts[:, list(rule.states)].sum(axis=1)
        met = (cells <= rule.at_most) | (cells >= rule.at_least)
        return np.asarray(met & (self.endings == Ending.STOP_RULE))


def draw_seed() -> int:
    """A seed that every JSON reader keeps exactly."""
    return secrets.randbelow(2**53)


class Resumption:
    """Lets a chunk of runs go on after a crash. `tally` is what it had made of its batches by then."""

    def __init__(self, saves: Saves) -> None:
        self.saves = saves
        self.state = saves.load(_SAVED_LAYOUT)
        self.tally: Data | None = self.state["tally"] if self.state else None
        # The chunk sets this, to give the same of its batches so far.
        self.present_tally: Callable[[], Data | None] = lambda: None


def simulate(
    experiment: Experiment, seed: int, indices: range, resumption: Resumption | None = None
) -> Iterator[Batch]:
    """The runs with these indices. Heeds the current `Budget`, and takes its progress from 0 to 1.

    Raises `ComputationFailed` if a run reaches a rate that is negative or not finite.
    """
    resumption = resumption or Resumption(Saves())
    simulator, saved = _Simulator(experiment, resumption), resumption.state
    size = max(_BATCH_VALUES // simulator.values_per_run, 1)
    for first in range(saved["batch"] - indices.start if saved else 0, len(indices), size):
        part = indices[first : first + size]
        yield simulator.run_batch(seed, part, first / len(indices), 1 / len(indices), saved)
        saved = None


class _Simulator:
    def __init__(self, experiment: Experiment, resumption: Resumption) -> None:
        self._experiment, self._resumption = experiment, resumption
        tissue, own = experiment.tissue, experiment.own_values
        starts, self._own_start = np.array(np.atleast_2d(experiment.start)), own.at_start(tissue)
        for state in own.lines.states:
            self._own_start[own.variables[held_value(state, LEVEL)]], starts[:, state] = starts[0, state], 0
        self._starts = np.array(starts, dtype=np.int64, order="C")
        weights = np.ones(len(self._starts)) if experiment.start_weights is None else experiment.start_weights
        odds = np.cumsum(weights, dtype=np.float64)
        self._start_odds = odds / odds[-1]
        self._times = np.array(experiment.times, dtype=np.float64)
        self._shown = len(own.shown) if tissue.definitions else 0
        self.values_per_run = (len(self._times) + 1) * (len(tissue.states) + self._shown) + 16
        self.values_per_run += len(own.variables) + 3 * len(experiment.gated_triggers)
        self._lists_cells = tissue.has_stages and not experiment.leap_tolerance
        # Doses that are switched on and off lead back to the same rates, which need only one layout.
        self._by_rates: dict[tuple[object, ...], Tissue] = {}
        self._layout = lru_cache(maxsize=16)(
            partial(
                lay_out,
                rules=experiment.stop_rules,
                triggers=experiment.gated_triggers,
                molecule_tolerance=experiment.molecule_tolerance,
            )
        )
        self._work = min(experiment.max_work, MOST_EVENTS)
        self._records, self._blank = np.empty(0, dtype=RUN), np.zeros(1, dtype=RUN)
        self._blank["allowance"] = min(experiment.max_events, self._work)
        self._blank["spare_events"] = experiment.max_events - self._work
        self._orders: dict[tuple[object, ...], Orders] = {}

    def run_batch(
        self,
        seed: int,
        indices: range,
        progress_before: float,
        progress_per_run: float,
        saved: dict[str, Any] | None,
    ) -> Batch:
        experiment, times, budget = self._experiment, self._times, current_budget()
        runs, tissue, start = self._started(seed, indices), experiment.tissue, 0.0
        if saved:
            for name, array in runs._asdict().items():
                # The second release had no `amounts`.
                array.view(np.uint8)[...] = saved[name] if array.size else 0
        # The period, whether it is past its turn with a list of cells, and the run.
        resume_at = tuple(saved["place"]) if saved else (0, False, 0)
        frozen: frozenset[Hold] = frozenset()
        for number, change in enumerate([*experiment.changes, None]):
            end = float(times[-1] if change is None else change.time)
            share = progress_per_run / (times[-1] or 1.0)
            period = Period(
                end=end,
                is_last=change is None,
                times=times if change is None else times[: np.searchsorted(times, end)],
                leap_tolerance=float(experiment.leap_tolerance),
                pause_work=_PAUSE_WORK,
                stop_flag=budget.stop_flag,
                save_flag=self._resumption.saves.due_flag,
                progress=budget.progress,
                start=start,
                progress_before=progress_before + len(indices) * start * share,
                progress_per_run=(end - start) * share,
            )
            # A run with too many cells for the list goes on without it, where a stop rule also takes effect.
            for unlisted in (False, True) if self._lists_cells else (True,):
                if (number, unlisted) >= resume_at[:2]:
                    first = resume_at[2] if (number, unlisted) == resume_at[:2] else 0
                    self._advance(tissue, frozen, period, runs, indices.start, (number, unlisted, first))
            if change is not None:
                if number >= resume_at[0]:
                    orders = self._written(change, tissue, frozen)
                    act_on_runs(orders.actions, 0, runs.records, runs.counts, runs.held, runs.held_paths)
                    raise_any_failure(runs, tissue, [], orders, ())
                tissue, start = change.tissue, end
                frozen = experiment.own_values.frozen_after(frozen, change.freeze)
        return self._finished(indices.start, runs)

    def _started(self, seed: int, indices: range) -> Runs:
        experiment, size, outputs = self._experiment, len(indices), len(self._times)
        tissue, own = experiment.tissue, experiment.own_values
        # Used again by each batch, since fresh memory costs short runs a twentieth of their time.
        if len(self._records) < size:
            self._records = np.empty(size, dtype=RUN)
        runs = Runs(
            records=self._records[:size],
            counts=np.empty((size, len(tissue.states)), dtype=np.int64),
            paths=np.zeros((size, outputs, len(tissue.states)), dtype=np.int64),
            listed_paths=np.zeros((size, outputs, len(tissue.species) * self._lists_cells), dtype=np.int64),
            held=np.full((size, len(own.variables)), self._own_start, dtype=np.float64),
            held_paths=np.zeros((size, outputs, self._shown)),
            amounts=np.zeros((size, outputs, len(own.lines.states))),
            firings=np.zeros((size, len(experiment.gated_triggers)), dtype=FIRING),
        )
        runs.firings["is_true"] = [not trigger.at_start for trigger in experiment.gated_triggers]
        start_runs(
            runs.records, self._blank, seed, indices.start, self._start_odds, self._starts, runs.counts
        )
        return runs

    def _finished(self, first: int, runs: Runs) -> Batch:
        records, outputs = runs.records, np.arange(len(self._times))
        paths: Counts = runs.paths
        if self._lists_cells:
            paths[:, :, list(self._experiment.tissue.state_index.values())] += runs.listed_paths
        whole, real = np.empty((2, len(records)), dtype=np.int64), np.empty((3, len(records)))
        read_runs(records, self._experiment.max_events, self._work, whole, real)
        (endings, reached), (end_times, events, work) = whole, real
        if (endings != Ending.OPEN.value).any():
            unreached = outputs >= reached[:, None]
            np.copyto(paths, runs.counts[:, None, :], where=unreached[:, :, None])
        if molecules := list(self._experiment.own_values.lines.states):
            paths = paths.astype(np.float64)
            paths[:, :, molecules] = runs.amounts
        if self._shown:
            since = outputs >= records["held_outputs"][:, None]
            np.copyto(runs.held_paths, runs.held[:, None, : self._shown], where=since[:, :, None])
        return Batch(
            first=first,
            paths=paths,
            outputs_reached=reached,
            endings=endings,
            end_times=end_times,
            final_counts=runs.counts,
            events=events,
            work=work,
            held=runs.held_paths,
            firings=runs.firings[:, runs.firings.shape[1] - len(self._experiment.triggers) :],
        )

    def _advance(
        self,
        tissue: Tissue,
        frozen: frozenset[Hold],
        period: Period,
        runs: Runs,
        batch: int,
        place: tuple[int, bool, int],
    ) -> None:
        experiment, (number, unlisted, first) = self._experiment, place
        tissue, saves = self._alike(tissue), self._resumption.saves
        layout, molecules, processes = self._layout(
            tissue, experiment.volume, experiment.own_values, frozen, is_listed=not unlisted
        )
        orders = self._written(None, tissue, frozen)
        while first < len(runs.records):
            if saves.is_due:
                state = {name: array.view(np.uint8) for name, array in runs._asdict().items()}
                where = {"batch": batch, "place": [number, unlisted, first]}
                saves.save(_SAVED_LAYOUT, {**state, **where, "tally": self._resumption.present_tally()})
            first = advance_runs(layout, molecules, orders.actions, period, runs, first)
            current_budget().check()
            if first < len(runs.records):
                raise_any_failure(runs, tissue, processes, orders, experiment.gated_triggers)

    def _alike(self, tissue: Tissue) -> Tissue:
        # Rates that are the same may differ in what a run holds, or in its triggers.
        differ = self._experiment.own_values.shown or self._experiment.triggers
        return self._by_rates.setdefault(
            (*tissue.rates, *(tissue.parameters.values() if differ else ())), tissue
        )

    def _written(self, change: Change | None, tissue: Tissue, frozen: frozenset[Hold]) -> Orders:
        """The orders of a change, which its repeats share, or else those of the triggers."""
        experiment = self._experiment
        key = (change and change.key, tissue, frozen)
        if key not in self._orders:
            actions, after = ([change], change.tissue) if change else (experiment.gated_triggers, tissue)
            self._orders[key] = write_orders(
                actions, (tissue, after), experiment.volume, experiment.own_values, frozen
            )
        return self._orders[key]
