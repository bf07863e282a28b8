"""Runs a packed space, with its mutants and wounds.

A wound leaves empty sites. An empty site is like a resident cell that never divides: a neighbour fills it at
the rate b_i / z, so the edge of a wound advances at its cells' own rate of gain.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from core.arrays import Floats, Ints
from core.clones.packed import Packed, packed_rates
from core.model.warnings import listed
from core.space.engine import Census, Engine, Picture, Prospect, Setting
from core.space.packed import replacement
from core.space.packed.replacement import EMPTY, FRONTIER_COST, MUTANT, RESIDENT
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any
from schemas.space_job import SpaceRequest
from schemas.warnings import Note

_BATCH_SITES = 2**15
_SECONDS_PER_TRIAL = 2.5e-9
_SECONDS_PER_STOP = 1e-7
_HUGE_PAGE = 2**21
_GO_LOOSE = "A loose space can do that."


def _request_faults(request: SpaceRequest, state: str) -> Iterator[Fault]:
    if isinstance(request.initial, dict) and {k: n for k, n in request.initial.items() if n} != {state: 1}:
        detail = f"A packed space starts with one cell of {quoted(state)} in each site. Leave `initial` out."
        yield Fault(pointer="/initial", detail=f"{detail} For empty sites, make a wound at time 0.")
    if request.volume is not None:
        yield Fault(pointer="/volume", detail="A packed site holds one cell, and has no `volume`.")
    if request.max_events is not None:
        yield Fault(
            pointer="/max_events", detail="A packed space cannot run away, and takes no `max_events`."
        )
    for index, step in enumerate(request.interventions):
        refused: list[tuple[tuple[str, ...], str]] = []
        if step.when is not None:
            refused.append((("when",), "A packed space follows no densities, so a wound needs a `time`."))
        for part in ("parameters", "freeze"):
            if getattr(step, part):
                refused.append(((part,), "Packed cells keep the rates of the steady state throughout."))
        for part, most in (("set", 0), ("scale", 1), ("add", 0)):
            for name, value in getattr(step, part).items():
                if name != state:
                    refused.append(((part, name), f"A packed space holds only cells of {quoted(state)}."))
                elif isinstance(value, str) or value > most:
                    detail = "A packed space has no room for more cells. A `scale` from 0 to 1 wounds it."
                    refused.append(((part, name), detail))
        for path, detail in refused:
            yield Fault(pointer=pointer("interventions", index, *path), detail=f"{detail} {_GO_LOOSE}")


def _rates(cells: Packed, mutants: int) -> Floats:
    """As `Rule` has them."""
    rates = np.zeros((3, 3))
    rates[:EMPTY, :EMPTY] = cells.replacement
    rates[:EMPTY, EMPTY] = cells.resident.gain, cells.mutant.gain
    if not mutants:
        rates[MUTANT] = rates[:, MUTANT] = 0.0
    elif mutants == 1:
        # Such a replacement changes nothing, and this rate asks for no more trials.
        rates[MUTANT, MUTANT] = rates[MUTANT, RESIDENT]
    if not np.isfinite(rates).all():
        detail = (
            "Mutants would replace one another without bound, at their b times their d over the resident's d."
        )
        raise InvalidInput.at("/mutant", detail)
    return rates


def _trials(setting: Setting, rates: Floats) -> float:
    """Of one run, roughly. It falls still once one clone is left, however late the last output is."""
    lattice, stops = setting.lattice, 1 + len(setting.schedule.changes)
    if not rates.any():
        return 0.0
    # A border between two kinds moves at the greater of their two rates.
    paces = np.maximum(rates, rates.T)
    slowest, sites = float(paces[paces > 0].min()), lattice.sites
    to_fixation = 2 * sites
    if lattice.shape != "mixed":
        to_fixation += max(lattice.width, lattice.height) ** 2 // 6
    generations = min(slowest * float(setting.schedule.times[-1]), stops * to_fixation)
    if lattice.shape == "ring":
        # The borders between clones thin out as the root of the time.
        generations = min(generations, 3 * FRONTIER_COST * math.sqrt(generations))
    return sites * generations * (float(rates.max()) / slowest)


def _on_huge_pages(shape: tuple[int, int]) -> replacement.Sites:
    """Sites are read in no order, so pages of the usual size would each have to be looked up.

    NumPy asks for huge pages only from the size of two, and gets only those that lie wholly in its array.
    """
    if (size := 4 * math.prod(shape)) < _HUGE_PAGE // 2:
        return np.empty(shape, np.int32)
    room = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    start = -room.ctypes.data % _HUGE_PAGE
    return room[start : start + size].view(np.int32).reshape(shape)


class PackedEngine(Engine):
    layout = "packed-1"

    def __init__(self, setting: Setting, prospect: Prospect) -> None:
        super().__init__(setting, prospect)
        lattice = setting.lattice
        self.batch = max(_BATCH_SITES // lattice.sites, 1)
        offsets, strides, few = np.zeros((0, 2), np.int64), np.zeros(1, np.int64), 0.0
        if lattice.shape != "mixed":
            offsets = lattice.neighbours % (lattice.width, lattice.height)
            strides = lattice.neighbours @ (1, lattice.width)
            few = lattice.sites / (FRONTIER_COST * len(offsets))
        rates = np.array(prospect.data["rates"], np.float64)
        self._rule = replacement.Rule(
            lattice.width, lattice.height, offsets, strides, prospect.mutants, rates, few
        )
        self._queue = np.zeros(replacement.AHEAD, replacement.TRIAL)
        self._region = lru_cache(maxsize=4)(self._sites_of)

    @staticmethod
    def prepare(setting: Setting) -> Prospect:
        tissue, request, sites = setting.tissue, setting.request, setting.lattice.sites
        named = (
            [name for name, n in request.initial.items() if n] if isinstance(request.initial, dict) else []
        )
        among = [name for name in named if name in tissue.model.states]
        where = "/initial" if among else "/model"
        cells = packed_rates(
            tissue, request.mutant, among=among, where=where, steady_state=request.steady_state
        )
        raise_if_any(list(_request_faults(request, cells.state)))
        mutants = setting.mutants_among(sites)
        rates, warnings = _rates(cells, mutants), list(cells.warnings)
        if others := [name for name in tissue.species if name != cells.state]:
            left_out = f"The sites hold the cells of {quoted(cells.state)}. A packed space does not follow"
            warnings.append(Note(f"{left_out} {listed(others)}."))
        wounds = len(setting.schedule.changes)
        work = _trials(setting, rates) + 4 * sites * wounds
        return Prospect(
            species=[cells.state],
            founders=sites,
            mutants=mutants,
            work=work,
            seconds=_SECONDS_PER_TRIAL * work + _SECONDS_PER_STOP * (wounds + len(setting.schedule.times)),
            warnings=warnings,
            data={"rates": rates.tolist()},
        )

    def start(self, seed: int, runs: range) -> None:
        shape = len(runs), self.setting.lattice.sites
        self._runs = np.zeros(len(runs), replacement.RUN)
        self._clones, self._sizes = _on_huge_pages(shape), np.empty(shape, np.int32)
        self._frontiers = np.zeros((len(runs), 2, shape[1]), np.int32)
        # The time that the runs are heading for, and the wounds so far.
        self._goal, self._wounds = 0.0, 0
        replacement.found_clones(self._runs, self._rule, self._clones, seed, runs.start)

    def advance(self, output: int) -> bool:
        changes, end = self.setting.schedule.changes, float(self.setting.schedule.times[output])
        change = changes[self._wounds] if self._wounds < len(changes) else None
        if change and change.time > end:
            change = None
        if (goal := change.time if change else end) > self._goal:
            self._runs["left"], self._goal = goal - self._goal, goal
        if not replacement.advance_runs(self._runs, self._rule, self._clones, self._frontiers, self._queue):
            return False
        if change:
            spared = 0.0 if change.set else math.prod(change.scale.values())
            replacement.wound(self._runs, self._clones, self._region(change.intervention), spared)
            self._wounds += 1
        return change is None

    def _sites_of(self, intervention: int) -> Ints:
        region = self.setting.region(intervention)
        return np.arange(self.setting.lattice.sites) if region is None else np.flatnonzero(region)

    @property
    def time(self) -> float:
        runs = self._runs
        pace = np.maximum(runs["bound"] * self.setting.lattice.sites, 1e-300)
        return max(self._goal - float((runs["left"] + runs["pending"] / pace).sum()) / len(runs), 0.0)

    @property
    def events(self) -> int:
        return int(self._runs["events"].sum())

    def census(self) -> Census:
        counts = np.zeros((len(self._runs), 1), np.int64)
        self._sizes.fill(0)
        replacement.count_clones(self._clones, self._sizes, counts)
        return Census(counts, self._sizes)

    def picture(self) -> Picture:
        return Picture(self._clones[0])

    def state(self) -> dict[str, Any]:
        frontiers = self._frontiers[self._runs["listed"] > 0]
        return {
            "runs": self._runs,
            "clones": self._clones,
            "frontiers": frontiers,
            "place": [self._goal, self._wounds],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._runs, (self._goal, self._wounds) = state["runs"], state["place"]
        self._clones[:] = state["clones"]
        self._frontiers[self._runs["listed"] > 0] = state["frontiers"]
