"""Takes one run of a loose space at a time from output to output."""

import math
from typing import Any

import numpy as np

from core.budget import checkpoint
from core.model.schedule import Action
from core.model.timetable import end_of
from core.space.engine import Census, Engine, Picture, Prospect, RunStopped, Setting
from core.space.loose.advance import PAUSED, advance_run
from core.space.loose.failures import failure
from core.space.loose.interventions import Interventions
from core.space.loose.layout import PACE, Method
from core.space.loose.network import lay_out_space
from core.space.loose.population import Population
from core.space.loose.prospect import Settled, prepare
from core.space.loose.rules import Rules
from core.stochastic.common.layout import RUN, Ending, Records
from core.stochastic.engine import start_runs
from core.stochastic.interventions.guards import FIRING


class LooseEngine(Engine):
    layout = "loose-1"
    prepare = staticmethod(prepare)

    def __init__(self, setting: Setting, prospect: Prospect) -> None:
        super().__init__(setting, prospect)
        self._settled = settled = Settled.model_validate(prospect.data)
        self._rules = rules = Rules(setting, dict(settled.mutant_holds))
        layout, self._processes, counted = lay_out_space(
            setting, rules, prospect.volume or 1.0, settled.most_cells
        )
        self._population = Population(layout, counted, rules, prospect.mutants)
        self._interventions = Interventions(setting, prospect, settled, rules, self._population)
        self._stages = [setting.tissue.states_of[name] for name in prospect.species]
        self._species = np.zeros((len(layout.kinds), len(self._stages)), dtype=np.int64)
        for column, stages in enumerate(self._stages):
            self._species[[kind for stage in stages for kind in rules.kinds(stage)], column] = 1

    def start(self, seed: int, runs: range) -> None:
        triggers = self.setting.schedule.triggers
        self._run, self._pace = np.zeros(1, dtype=RUN), np.zeros(1, dtype=PACE)
        self._run["allowance"], self._pace["window"] = self._settled.max_events, math.inf
        no_counts = np.zeros((1, 0), dtype=np.int64)
        start_runs(self._run, self._run, seed, runs.start, np.ones(1), no_counts, no_counts)
        self._firings = np.zeros(len(triggers), dtype=FIRING)
        self._firings["is_true"] = [not trigger.at_start for trigger in triggers]
        self._seeds, self._actions, self._changes = (seed, runs.start), 0, 0
        # By place, for the triggers that are in force.
        self._ends: dict[int, float] = {}
        self._interventions.start(self._random())

    def _random(self) -> np.random.Generator:
        """Each action has a generator of its own, so that none has to be saved."""
        self._actions += 1
        return np.random.default_rng(
            np.random.SeedSequence(self._seeds[0], spawn_key=(self._seeds[1], self._actions))
        )

    def advance(self, output: int) -> bool:
        schedule, run = self.setting.schedule, self._run[0]
        coming = [change.time for change in schedule.changes[self._changes : self._changes + 1]]
        due = min([math.inf, *coming, *self._ends.values()])
        end = min(due, float(schedule.times[output]))
        outcome = advance_run(self._population.layout, self._run, self._pace, self._firings, end, due <= end)
        checkpoint()
        if run["ending"] != Ending.OPEN.value:
            self._attend_to_ending()
        elif outcome >= 0:
            trigger = schedule.triggers[outcome]
            if trigger.duration:
                self._ends[outcome] = end_of(self.time, trigger.duration)
            if not trigger.only_watches:
                self._act(trigger)
        elif outcome != PAUSED:
            if due > end:
                return True
            self._act_on_time()
        return False

    def _act_on_time(self) -> None:
        schedule = self.setting.schedule
        for place in [place for place, time in self._ends.items() if time <= self.time]:
            del self._ends[place]
            self._act(schedule.triggers[place].end)
        while self._changes < len(schedule.changes) and schedule.changes[self._changes].time <= self.time:
            self._act(schedule.changes[self._changes])
            self._changes += 1

    def _act(self, action: Action) -> None:
        checkpoint()
        self._interventions.act(action, self.time, self._random())
        self._pace["is_gathered"], self._pace["sweep_at"] = False, 0.0

    def _attend_to_ending(self) -> None:
        run, population = self._run[0], self._population
        if run["ending"] == Ending.TOO_MANY_EVENTS:
            subject = f"A run was stopped at t = {self.time:.6g}, after {self._settled.max_events:,} events"
            raise RunStopped(f"{subject}. If the population is not running away, raise `max_events`.")
        if run["ending"] != Ending.OUTGROWN_LIST:
            raise failure(self.setting, self._rules, population, self._processes, run, self._firings)
        if (population.counts + population.layout.litter > population.layout.kinds["capacity"]).any():
            population.store(population.lists)
        if self._pace["method"][0] == Method.BY_SITE:
            population.make_room_by_site()
        run["ending"], self._pace["is_gathered"] = Ending.OPEN, False

    @property
    def time(self) -> float:
        return float(self._run["time"][0])

    @property
    def events(self) -> int:
        return self._settled.max_events - max(int(self._run["allowance"][0]), 0)

    def census(self) -> Census:
        sizes = self._population.clone_sizes(self.prospect.founders)
        return Census((self._population.counts @ self._species)[None], sizes.astype(np.int32)[None])

    def picture(self) -> Picture:
        return self._population.picture(self._stages)

    def firings(self) -> Records | None:
        return self._firings[None] if len(self._firings) else None

    def _records(self) -> dict[str, Records]:
        """The arrays that are saved as they are."""
        layout = self._population.layout
        arrays = {
            "run": self._run,
            "pace": self._pace,
            "firings": self._firings,
            "boxes": layout.senses.boxes,
        }
        if self._pace["is_gathered"][0]:
            pool = layout.sites.pool[: self._pace["pool_used"][0]]
            arrays |= {"blocks": layout.sites.blocks, "pool": pool, "tree": layout.sites.tree}
        return arrays

    def state(self) -> dict[str, Any]:
        population = self._population
        return {
            **{name: array.view(np.uint8) for name, array in self._records().items()},
            **{f"cells {kind}": cells for kind, cells in enumerate(population.lists)},
            **self._interventions.values.saved(),
            "sensed": population.layout.senses.counts,
            "capacities": population.layout.kinds["capacity"].tolist(),
            "has_sites": len(population.layout.sites.tree) > 0,
            "place": [self._actions, self._changes, list(self._ends.items())],
        }

    def restore(self, state: dict[str, Any]) -> None:
        population, capacities = self._population, np.array(state["capacities"])
        population.store([state[f"cells {kind}"] for kind in range(len(capacities))], capacities)
        population.layout.senses.counts[...] = state["sensed"]
        if state["has_sites"]:
            population.make_room_by_site()
        # This says which other records there are.
        self._pace.view(np.uint8)[...] = state["pace"]
        for name, array in self._records().items():
            array.view(np.uint8)[...] = state[name]
        self._interventions.values.restore(state)
        self._interventions.values.write(population.layout)
        self._actions, self._changes, ends = state["place"]
        self._ends = dict(ends)
