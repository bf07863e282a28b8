"""Starts a run of a loose space, and carries out its interventions."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.formulas.expression import TIME, Expression, parameter
from core.formulas.program import Program
from core.model.schedule import Action, Amount
from core.space.engine import Prospect, Setting
from core.space.loose import supply
from core.space.loose.failures import site_in_words, too_many_cells
from core.space.loose.layout import SITE_MASK
from core.space.loose.own_values import SiteValues
from core.space.loose.population import Population
from core.space.loose.prospect import Settled, founding, whole_numbers
from core.space.loose.rules import Rules
from core.stochastic.interventions.own_values import frozen_switch, is_awake

_SITES_AT_ONCE = 2**16


class Interventions:
    def __init__(
        self, setting: Setting, prospect: Prospect, settled: Settled, rules: Rules, population: Population
    ) -> None:
        self._setting, self._prospect, self._settled = setting, prospect, settled
        self._rules, self._population, self._tissue = rules, population, setting.tissue
        self._everywhere, self._shares = np.arange(setting.lattice.sites), np.array(settled.shares)
        self._region = lru_cache(maxsize=8)(setting.region)
        self._program = lru_cache(maxsize=256)(lambda *formulas: Program(formulas))

    def start(self, random: Generator) -> None:
        tissue, sites = self._tissue, self._everywhere
        self._founders = supply.Founders(self._prospect.founders, self._prospect.mutants, random)
        self.values = SiteValues(self._rules, tissue.parameters, len(sites))
        by_state: dict[int, Ints] = {}
        for name, count in self._settled.start.items():
            checkpoint()
            counts, stages = supply.shared_out(count, len(sites), random), tissue.states_of[name]
            cells = supply.new_cells(sites, counts)
            if name in tissue.model.states:
                checkpoint()
                self._founders.found(cells)
            checkpoint()
            by_state |= zip(stages, supply.staged(cells, counts, self._shares[stages], random), strict=True)
        self._population.clear()
        self._population.replace(by_state)
        self.values.write(self._population.layout)

    def act(self, action: Action, time: float, random: Generator) -> None:
        """Raises `RunStopped` rather than make too many cells."""
        if action.wakes:
            self.values.begin(
                action.intervention, is_awake(action.intervention), self._everywhere, 1.0, False
            )
        elif action.ends:
            self.values.end(action.intervention)
        else:
            region = self._region(action.intervention)
            sites = self._everywhere if region is None else np.flatnonzero(region)
            if action.set or action.scale or action.add or action.amounts:
                self._change_cells(action, sites, time, random)
            self._change_rates(action, sites, time)
        self.values.write(self._population.layout)

    def _inputs(self, program: Program, sites: Ints, time: float, is_thawed: bool = False) -> Floats:
        """By site. If `is_thawed`, no temporary freeze counts."""
        table, population = np.full((len(sites), len(program.inputs)), time), self._population
        densities = [column for column, variable in enumerate(program.inputs) if variable.states]
        sensed = population.sensed([program.inputs[column].states for column in densities], sites)
        table[:, densities] = sensed / population.layout.network.volume
        for column, variable in enumerate(program.inputs):
            if not variable.states and variable is not TIME:
                lasting = is_thawed and variable.name not in self._tissue.parameters
                table[:, column] = self.values.at(variable, sites, lasting=lasting)
        return table

    def _amount(self, action: Action, part: str, amount: Amount, sites: Ints, time: float) -> Floats:
        """In cells, by site."""
        program = self._program(*self._rules.of_kinds([amount.formula]))
        table = self._inputs(program, sites, time)
        values = _in_parts(program, table)[:, 0]
        suspects = np.flatnonzero(~((values >= 0) & (values < np.inf)))
        for row in (
            suspects[np.unique(table[suspects], axis=0, return_index=True)[1]] if len(suspects) else ()
        ):
            checkpoint()
            # Only rounding may take it below 0.
            if not (-np.inf < values[row] < 0 <= program.bounds(table[row], table[row])[1][0]):
                subject = f"The formula for {amount.state} in `{part}` of intervention {action.intervention}"
                where = f"at t = {time:.6g}, in {site_in_words(self._setting.lattice, int(sites[row]))}"
                raise ComputationFailed(
                    f"{subject} is {values[row]:.6g} {where}. It must be finite and not negative."
                )
        return np.maximum(values, 0.0) * (self._prospect.volume or 1.0)

    def _change_cells(self, action: Action, sites: Ints, time: float, random: Generator) -> None:
        tissue, region = self._tissue, self._region(action.intervention)
        amounts: dict[tuple[str, str], Floats] = {}
        for part, numbers, formulas in (
            ("set", action.set, action.set_formulas),
            ("add", action.add, action.add_formulas),
        ):
            amounts |= {
                (part, name): np.full(len(sites), float(n))
                for name, n in whole_numbers(tissue, numbers).items()
            }
            amounts |= {(part, own.state): self._amount(action, part, own, sites, time) for own in formulas}
        founded = founding(tissue, self._settled.start, action)
        room = self._settled.most_cells - float(self._population.counts.sum())

        def claim(cells: float) -> None:
            nonlocal room
            checkpoint()
            if not (room := room - cells) >= 0:
                raise too_many_cells(tissue, self._settled.most_cells, time)

        def supplied(part: str, name: str, old: Sequence[Ints] = ()) -> list[Ints]:
            claim(amounts[part, name].sum() - sum(map(len, old)))
            counts = supply.rounded_at_random(amounts[part, name], random)
            cells = supply.new_cells(sites, counts)
            if (part, name) in founded:
                self._founders.found(cells)
            elif old:
                supply.inherit(cells, np.concatenate(old), random)
            return supply.staged(cells, counts, self._shares[tissue.states_of[name]], random)

        def scaled(cells: Ints, factor: float) -> Ints:
            claim(len(cells) * (factor - 1))
            return np.repeat(cells, supply.rounded_at_random(np.full(len(cells), factor), random))

        by_state: dict[int, Ints] = {}
        for name in dict.fromkeys([*(name for _, name in amounts), *tissue.names(action.scale)]):
            stages = tissue.states_of[name]
            inside = [np.concatenate(self._population.of_states([stage])) for stage in stages]
            kept = [cells[:0] for cells in inside]
            if region is not None:
                masks = [region[cells & SITE_MASK] for cells in inside]
                kept = [cells[~mask] for cells, mask in zip(inside, masks, strict=True)]
                inside = [cells[mask] for cells, mask in zip(inside, masks, strict=True)]
            if ("set", name) in amounts:
                inside = supplied("set", name, inside)
            if stages[0] in action.scale:
                inside = [scaled(cells, action.scale[stages[0]]) for cells in inside]
            parts = [kept, inside, *([supplied("add", name)] if ("add", name) in amounts else [])]
            by_state |= zip(stages, map(np.concatenate, zip(*parts, strict=True)), strict=True)
        self._population.replace(by_state)

    def _change_rates(self, action: Action, sites: Ints, time: float) -> None:
        def begin(variable: Expression, values: Floats | float) -> None:
            self.values.begin(action.intervention, variable, sites, values, action.duration is not None)

        self.values.end(action.intervention)
        for name, value in action.parameters.items():
            begin(parameter(name), value)
        if not action.freeze:
            return
        program = self._program(*(own for key in action.freeze for own in self._rules.present_values(key)))
        present = iter(_in_parts(program, self._inputs(program, sites, time, is_thawed=True)).T)
        for key, factor in action.freeze.items():
            begin(frozen_switch(key), 1.0)
            for holder, values in zip(self._rules.holders(key), present, strict=False):
                begin(holder, factor * values if factor else 0.0)


def _in_parts(program: Program, table: Floats) -> Floats:
    parts = []
    for first in range(0, len(table), _SITES_AT_ONCE):
        checkpoint()
        parts.append(program(table[first : first + _SITES_AT_ONCE]))
    return np.concatenate(parts)
