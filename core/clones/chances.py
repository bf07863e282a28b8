"""The chances of a clone's sizes, each precise relative to itself, and their sensitivities to parameters."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Bools, Floats, Ints, spans_between
from core.budget import checkpoint, current_budget
from core.clones.lineage import Lineage
from core.clones.series import Arrays, Equations, advance
from core.errors import ComputationFailed, LimitExceeded
from core.ode.collocation import find_pattern
from core.ode.lanes import WIDTH

LEAST_CHANCE = 1e-280
# On a step's roughness; and the same for the pass that only finds how small the chances are.
_TOLERANCE, _ROUGH = 1e-5, 1e-2
_STEPS_AT_ONCE = 20
_MOST_STEPS = 20_000


class _Products:
    """Numbers the series: the states, the constant 1, then each product once."""

    def __init__(self, states: int) -> None:
        self._states = states
        self.factors: dict[tuple[int, int], int] = {}
        self.partials: list[tuple[int, int, int]] = []
        # By series and by state in it, the index of the partial derivative.
        self.partial_of: list[dict[int, int]] = [*({state: state} for state in range(states)), {}]

    def of(self, daughters: Sequence[int]) -> int:
        if len(daughters) < 2:
            return daughters[0] if daughters else self._states
        pair = self.of(daughters[: len(daughters) // 2]), self.of(daughters[len(daughters) // 2 :])
        if pair not in self.factors:
            left, right = self.partial_of[pair[0]], self.partial_of[pair[1]]
            own, zero = {}, self._states
            for state in left | right:
                own[state] = zero + 1 + len(self.partials)
                self.partials.append((len(self.factors), left.get(state, zero), right.get(state, zero)))
            self.factors[pair] = len(self.partial_of)
            self.partial_of.append(own)
        return self.factors[pair]


def _table(rows: Sequence[Sequence[int]], columns: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, columns)


class SizeChances:
    """For one kind of clone at given times, at any rates. For one thread at a time.

    At each time the sizes up to `largest`, and the sum of those above, are good to about 1e-9 of themselves.
    A chance below `least` is given as 0.
    """

    def __init__(
        self, lineage: Lineage, counted: Bools, times: Floats, largest: Ints, *, least: float = LEAST_CHANCE
    ) -> None:
        states, processes = lineage.states, [lineage.tissue.processes[index] for index in lineage.processes]
        self._lineage, self._counted, self._limits = lineage, counted[states], lineage.tissue.limits
        self._times, self._least = times, least
        sizes, beyond = np.arange(max(int(largest.max()), 1) + 2), largest[:, None] + 1
        # By time and size: whether it has a chance of its own, and the size that it counts as.
        self._is_told, self._reach = sizes < beyond, np.clip(sizes, 1, beyond)
        # Those of the last call, which a fit's next call is close to.
        self._needed: Floats | None = None
        place = {state: index for index, state in enumerate(states)}
        products, events = _Products(len(states)), []
        for process in processes:
            checkpoint()
            daughters = sorted(place[product] for product in process.products if product in place)
            events.append((place[process.source or 0], products.of(daughters)))
        terms = [
            (source, state, index, partial)
            for index, (source, daughters) in enumerate(events)
            for state, partial in ({source: len(states)} | products.partial_of[daughters]).items()
        ]
        pattern = find_pattern(len(states), (term[:2] for term in terms))
        self._equations = Equations(
            pattern=pattern,
            processes=_table(events, 2),
            factors=_table(list(products.factors), 2),
            partials=_table(products.partials, 3),
            terms=_table([(pattern.slots[term[:2]], *term[2:]) for term in terms], 3),
            gap=max([1, *(len(process.products) for process in processes)]),
        )

    def __call__(self, rates: Floats, shares: Floats, delay: Floats) -> Floats:
        """By row, time and size. The last entry is for all sizes above those that have one.

        Row 0 has values, and the others their sensitivities. `rates` goes by row and the tissue's process,
        and `shares`, the state of the first cell, by row and the tissue's state. Until the `delay`, which
        goes by row, the clone is that one cell.
        """
        rates, shares = rates[:, self._lineage.processes], shares[:, self._lineage.states]
        own = ages(self._times, delay[0])
        if not np.count_nonzero(delay[1:]):
            return self._at_ages(rates, shares, own)
        # Scaling all rates scales time, so the sensitivity to that factor is age x dP/dt.
        table = self._at_ages(np.vstack([rates, rates[0]]), np.vstack([shares, 0 * shares[0]]), own)
        table[1:-1] -= delay[1:, None, None] * table[-1] / np.where(own > 0, own, np.inf)[:, None]
        return table[:-1]

    def _at_ages(self, rates: Floats, shares: Floats, times: Floats) -> Floats:
        floors = np.ones(self._reach.shape)
        needed, passes = self._needed, 0
        if needed is None:
            needed = self._floors(self._integrate(rates[:1], shares[:1], times, floors, _ROUGH))
        while not passes or (needed < floors / 10).any():
            # An estimate that keeps falling was no more than the error.
            floors = np.maximum(np.minimum(floors, needed ** (1 + max(passes - 1, 0) / 2)), self._least)
            table = self._integrate(rates, shares, times, floors, _TOLERANCE)
            needed, passes = self._floors(table), passes + 1
        self._needed = needed
        table[0] = np.where(table[0] < self._least, 0.0, np.minimum(table[0], 1.0))
        return table

    def _floors(self, table: Floats) -> Floats:
        """By time and size: the chance against which an error must be small, up to that time.

        A rare size m is reached by way of the smaller sizes n, with chances of at least about P_m^(n/m).
        """
        chances, reach = np.abs(table[0]), self._reach
        needed = np.where(self._is_told, chances, chances.sum(axis=1, where=~self._is_told, keepdims=True))
        logs = np.log(np.where(needed > 0, np.minimum(np.maximum(needed, self._least), 1.0), 1.0))
        floors = np.exp(reach * np.minimum.accumulate((logs / reach)[:, ::-1], axis=1)[:, ::-1])
        return np.maximum(np.minimum.accumulate(floors[::-1])[::-1], self._least)

    def _integrate(
        self, rates: Floats, shares: Floats, times: Floats, floors: Floats, tolerance: float
    ) -> Floats:
        # What moves no rate, as a weight of the start does not, needs no equations.
        is_solved = np.asarray(rates.any(axis=1))
        is_solved[0] = True
        arrays, stop = self._arrays(rates[is_solved], floors.shape[1]), current_budget().stop_flag
        table = np.zeros((len(rates), len(times), floors.shape[1]))
        step, tiny = min(0.3 / (rates[0].max(initial=0.0) or 1e-300), 1e300), 1e-15 * self._least
        for moment, span in enumerate(spans_between(times)):
            for _ in range(0, min(_MOST_STEPS, self._limits.max_solver_steps), _STEPS_AT_ONCE):
                covered, step = advance(
                    self._equations, arrays, span, step, floors[moment], tolerance, tiny, _STEPS_AT_ONCE, stop
                )
                checkpoint()
                if not (span := span - covered):
                    break
            else:
                raise ComputationFailed(
                    f"The clone's equations could not be integrated past t = {times[moment] - span:.6g}."
                )
            table[is_solved, moment] = shares[0] @ arrays.start
            table[1:, moment] += shares[1:] @ arrays.start[0]
        return table

    def _arrays(self, rates: Floats, width: int) -> Arrays:
        equations, states = self._equations, len(self._counted)
        products, blocks = len(equations.factors), equations.pattern.blocks
        count = states + 1 + products
        if (values := (count + states * len(rates) // WIDTH) * width) > self._limits.max_output_values:
            subject = f"For sizes up to {width - 2:,}, the clone's equations have {values:,} unknowns"
            raise LimitExceeded(self._limits.exceeded("max_output_values", subject))
        arrays = Arrays(
            rates=np.ascontiguousarray(rates),
            start=np.zeros((len(rates), states, width)),
            start_alive=self._counted.astype(np.float64),
            series=np.zeros((min(len(rates), 2), count, width, WIDTH)),
            alive=np.zeros((count, WIDTH)),
            tops=np.zeros(count, dtype=np.int64),
            weights=np.zeros((products, 2, WIDTH)),
            known=np.zeros((products, WIDTH)),
            partials=np.zeros((states + 1 + len(equations.partials), WIDTH)),
            jacobian=np.zeros((blocks, WIDTH)),
            blocks=np.zeros((blocks, WIDTH, WIDTH)),
            last_weights=np.zeros((products, 2, WIDTH)),
            last_blocks=np.zeros((blocks, WIDTH, WIDTH)),
            work=np.zeros((states, WIDTH)),
        )
        arrays.tops[:states] = self._counted
        arrays.start[0, :, 0], arrays.start[0, :, 1] = ~self._counted, self._counted
        arrays.series[0, states, 0] = arrays.partials[:states] = 1.0
        return arrays


def ages(times: Floats, delay: float) -> Floats:
    """How long a clone has grown at these times after labelling."""
    return np.maximum(times - delay, 0.0)


def tails(table: Floats) -> Floats:
    """Along the last axis, the chance of each size or a larger one."""
    return table[..., ::-1].cumsum(axis=-1)[..., ::-1]
