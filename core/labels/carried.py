"""A label as further states of the tissue, so that its ODE carries the label through feedback and treatment.

They count as molecules, since they are no further cells. Their processes are copies of the cells', with the
same ids, so a freeze holds them too.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed, LimitExceeded
from core.formulas.expression import Expression, constant, density, operation
from core.formulas.operations import Op
from core.labels.measures import Measure, daughters_of, varies
from core.model.definitions import Outline
from core.model.schedule import Action, Amount, Schedule
from core.model.tissue import Process, Tissue
from schemas.faults import quoted

# The solver has dense tables of states x processes.
_MOST_ENTRIES = 20_000_000
# The share of the cells that may come or go by a negative rate, which is then put down to rounding.
_NEGLIGIBLE = 1e-7


def _with_rate(process: Process, change: Callable[[Expression], Expression]) -> Process:
    outline = process.outline and Outline(change(process.outline.expression))
    return replace(process, formula=change(process.formula), rate=change(process.rate), outline=outline)


def most_degrees(tissue: Tissue) -> int:
    """Of `division_counts`."""
    return int(np.sqrt(_MOST_ENTRIES / (2 * len(tissue.states) * max(len(tissue.processes), 1)))) - 1


class CarriedLabel:
    """`tissue` has the original's states, then the cells' states again for each degree of each measure.

    Last comes a gauge for each rate that varies, which rises while that is negative.
    """

    def __init__(self, original: Tissue, measures: Sequence[Measure]) -> None:
        self._original, self._measures = original, measures
        self._cells = np.flatnonzero(original.is_cell)
        self._firsts = np.cumsum([0, *(measure.degrees for measure in measures)]).tolist()
        self._degrees = range(self._firsts[-1])
        # By degree and state, for cells.
        self._places = np.zeros((len(self._degrees), len(original.states)), dtype=np.int64)
        count = len(self._degrees) * len(self._cells)
        self._places[:, self._cells] = len(original.states) + np.arange(count).reshape(len(self._degrees), -1)
        names = [*original.states]
        names += [
            self._name(original.states[state], degree) for degree in self._degrees for state in self._cells
        ]

        own = [process for process in original.processes if original.is_of_cell(process)]
        varying = [process for process in own if varies(process.formula)]
        ids = dict.fromkeys(process.id for process in varying)
        self._gauges = {name: len(names) + index for index, name in enumerate(ids)}
        names += [f"the gauge of {quoted(name)} ({index})" for name, index in self._gauges.items()]
        processes = [*original.processes, *map(self._gauging, varying)]
        for first, measure in zip(self._firsts, measures, strict=False):
            processes += [copy for process in own for copy in self._copies(process, measure, first)]
        if len(names) * len(processes) > _MOST_ENTRIES:
            raise LimitExceeded(
                f"To carry the label along the time course takes {len(names):,} states and "
                f"{len(processes):,} processes, which is too many. Use fewer states or stages."
            )
        added = frozenset(range(len(original.states), len(names)))
        self.tissue = replace(
            original, states=tuple(names), molecules=original.molecules | added, processes=tuple(processes)
        )
        # What `read` needs, each as the sum of its stages.
        self.quantities = [*original.model.states, *self.tissue.species[len(original.species) :]]

    def start(self, densities: Floats, labelled: Floats) -> Floats:
        """From dual densities of all, and of the labelled cells."""
        start = np.zeros((len(densities), len(self.tissue.states)))
        start[:, : densities.shape[1]] = densities
        for first in self._firsts[:-1]:
            start[:, self._places[first, self._cells]] = labelled[:, self._cells]
        start[0, list(self._gauges.values())] = self._original.total(densities[0]) or 1.0
        return start

    def spread(self, shares: Floats) -> Floats:
        """The original's dual shares of stages, for all states."""
        copies = np.tile(shares[:, self._cells], len(self._degrees))
        return np.hstack([shares, copies, np.eye(len(shares), 1) * np.ones(len(self._gauges))])

    def scheduled(self, schedule: Schedule) -> Schedule:
        """One that was built for `tissue`, with what its interventions do to the label."""
        actions = {action.key: action for action in (*schedule.changes, *schedule.triggers)}
        parts = {key: self._parts(action, schedule.shares) for key, action in actions.items()}
        return replace(
            schedule,
            changes=[replace(change, **parts[change.key]) for change in schedule.changes],
            triggers=[replace(trigger, **parts[trigger.key]) for trigger in schedule.triggers],
        )

    def read(self, table: Floats, start: Floats, times: Floats) -> list[Floats]:
        """From `quantities` by row and time: the cells, then each measure, by row, time, degree and state.

        A state's whole amount is at its first stage. Raises `ComputationFailed` if a rate was negative.
        """
        count = len(self._original.model.states)
        end = count * (1 + len(self._degrees))
        gauges = table[0, :, end:] > start[0, list(self._gauges.values())] * (1 + _NEGLIGIBLE)
        for moment, gauge in np.argwhere(gauges)[:1]:
            raise ComputationFailed(
                f"The rate of {quoted(list(self._gauges)[gauge])} turns negative before t = "
                f"{times[moment]:g}, and a label cannot follow that. Write it with max(0, ...), or as a "
                "division and a loss."
            )
        amounts = np.zeros((*table.shape[:2], 1 + len(self._degrees), len(self._original.states)))
        amounts[..., :count] = table[..., :end].reshape(*amounts.shape[:3], count)
        return np.split(amounts, np.add(self._firsts[:-1], 1), axis=2)

    @staticmethod
    def _name(state: str, degree: int) -> str:
        """No user's name ends in a space."""
        return f"the label in {state} (degree {degree}) "

    def _gauging(self, process: Process) -> Process:
        assert process.source is not None
        gauging = _with_rate(process, lambda rate: operation(Op.MAX, -rate, 0.0))
        return replace(gauging, products=(process.source, self._gauges[process.id]))

    def _copies(self, process: Process, measure: Measure, first: int) -> Iterator[Process]:
        daughters = daughters_of(self._original, process)
        factors = measure.factors(len(daughters))
        scaled = {own: _with_rate(process, constant(own).__mul__) for own in factors if own not in (0, 1)}
        for degree in range(measure.degrees):
            source, whole = int(self._places[first + degree, process.source]), list[int]()
            for shift, factor in enumerate(factors):
                if factor and (later := measure.degree_after(degree, shift)) is not None:
                    products = self._places[first + later, daughters].tolist()
                    if factor == 1:
                        whole += products
                    else:
                        yield replace(scaled[factor], source=source, products=(source, *products))
            if whole != [source]:
                yield replace(process, source=source, products=tuple(whole))

    def _parts(self, action: Action, shares: Floats) -> dict[str, Any]:
        """`set` takes cells away at random, and spreads those that stay over the stages."""
        original, amounts = self._original, list(action.set_formulas)
        numbers = original.by_name(np.array(list(action.set.values())), list(action.set))
        values = {name: constant(x) for name, x in numbers.items()}
        values |= {amount.state: amount.formula for amount in action.set_formulas}
        for name, new in values.items():
            if original.is_cell[(stages := original.states_of[name])[0]]:
                kept = operation(Op.IF, operation(Op.LESS, new, density(stages)), new / density(stages), 1.0)
                for degree, places in enumerate(self._places[:, stages].tolist()):
                    spread = dict(zip(places, shares[stages].tolist(), strict=True))
                    amounts.append(Amount(self._name(name, degree), kept * density(places), spread))
        scale = {
            place: factor
            for state, factor in action.scale.items()
            if original.is_cell[state]
            for place in self._places[:, state].tolist()
        }
        return {"set_formulas": tuple(amounts), "scale": action.scale | scale}
