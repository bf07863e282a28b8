"""Takes some runs through their output times, and goes on after a crash from where it last saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats
from core.budget import current_budget
from core.space.engine import Engine, RunStopped
from core.space.film import Film, Framing
from core.space.tally import Tally
from core.stochastic.ensemble.firings import firing_sums, first_times
from core.work import current_saves

# The quantiles of a trigger's first time are those of so many runs, from the first.
_QUANTILE_RUNS = 10_000


@dataclass
class Findings:
    """What some consecutive runs leave behind."""

    tally: Tally
    # The `firing_sums` of all, and the `first_times` of the job's first runs.
    firings: Floats
    first_times: Floats
    # The outputs that all of them reached, and why the rest were not.
    outputs: int
    stop: str = ""
    events: int = 0
    # The film's, if the job's first run is among them; and the outputs that this run reached.
    layers: dict[str, NDArray[Any]] = field(default_factory=dict)
    filmed: int = 0

    def merge(self, later: "Findings") -> None:
        self.tally.merge(later.tally)
        self.firings += later.firings
        self.first_times = np.concatenate([self.first_times, later.first_times])
        self.events += later.events
        if later.outputs < self.outputs:
            self.outputs, self.stop = later.outputs, later.stop

    def flat(self) -> dict[str, Any]:
        """Arrays and JSON values, by name."""
        own = {name: value for name, value in vars(self).items() if name not in ("tally", "layers")}
        return _under("own", own) | _under("tally", vars(self.tally)) | _under("layers", self.layers)

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any]) -> Self:
        return cls(Tally(**_part("tally", flat)), layers=_part("layers", flat), **_part("own", flat))


def _under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": value for name, value in values.items()}


def _part(prefix: str, flat: Mapping[str, Any]) -> dict[str, Any]:
    return {name.partition(".")[2]: value for name, value in flat.items() if name.startswith(f"{prefix}.")}


class Chunk:
    def __init__(self, engine: Engine, framing: Framing, seed: int, runs: range) -> None:
        self._engine, self._seed, self._runs = engine, seed, runs
        self._budget, self._saves = current_budget(), current_saves()
        self._layout = f"space-1 {engine.layout}"
        setting, species = engine.setting, engine.prospect.species
        self._times, triggers = setting.schedule.times, len(setting.schedule.triggers)
        self._cell_states = sum(name in setting.tissue.model.states for name in species)
        outputs = len(self._times)
        self._film = Film(framing, setting.lattice, outputs) if framing.frames and 0 in runs else None
        tally = Tally.empty(outputs, len(species), setting.request.max_size)
        self._found = Findings(tally, np.zeros((triggers, outputs + 2)), np.zeros((0, triggers)), outputs)

    def run(self) -> Findings:
        saved = self._saves.load(self._layout)
        first, output = saved["place"] if saved else (self._runs.start, 0)
        if saved:
            self._found = Findings.from_flat(saved)
        if self._film:
            self._film.layers = self._found.layers
        while first < self._runs.stop and self._found.outputs:
            batch = range(first, min(first + self._engine.batch, self._runs.stop))
            self._engine.start(self._seed, batch)
            if saved:
                self._engine.restore(_part("engine", saved))
            self._follow(batch, output)
            self._close(batch)
            first, output, saved = batch.stop, 0, None
        return self._found

    def _follow(self, batch: range, output: int) -> None:
        engine, found = self._engine, self._found
        while output < found.outputs:
            self._attend(batch, output)
            try:
                if not engine.advance(output):
                    continue
            except RunStopped as stop:
                found.outputs, found.stop = output, str(stop)
                return
            found.tally.add(output, engine.census(), self._cell_states, engine.prospect.mutants)
            if self._film and 0 in batch:
                found.filmed = output + 1
                if self._film.wants(output):
                    self._film.add(output, engine.picture())
            output += 1

    def _attend(self, batch: range, output: int) -> None:
        """To whoever runs the chunk. It saves first, since a worker that is stopping asks for that."""
        if self._saves.is_due:
            state = self._found.flat() | _under("engine", self._engine.state())
            self._saves.save(self._layout, state | {"place": [batch.start, output]})
        self._budget.check()
        share = min(self._engine.time / (self._times[-1] or 1.0), 1.0)
        self._budget.progress[0] = (batch.start - self._runs.start + share * len(batch)) / len(self._runs)

    def _close(self, batch: range) -> None:
        found = self._found
        found.events += self._engine.events
        if len(found.firings) and (firings := self._engine.firings()) is not None:
            found.firings += firing_sums(firings, self._times)
            if (wanted := _QUANTILE_RUNS - batch.start) > 0:
                found.first_times = np.concatenate([found.first_times, first_times(firings[:wanted])])
