"""Steps the ODE with LSODA, which switches to an implicit method where the model is stiff."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.model.field import CompiledField, lasting_states
from core.model.tissue import Tissue
from schemas.faults import quoted

# Its failures are handled below.
warnings.filterwarnings("ignore", message="lsoda: ", category=UserWarning)

_HUGE = 1e150
_RELATIVE_FLOOR = 1e-12
_SMALLEST_SCALE = 1e-280
_STALLED_STEPS = 500
_FEW_STATES = 10
# The run's length, in lifetimes of the fastest process.
_MILD_STIFFNESS = 1e4


class Diverged(Exception):
    """The population went to infinity, or as near as numbers go."""

    def __init__(self, time: float) -> None:
        self.time = time


@dataclass(frozen=True)
class Step:
    time: float
    densities: Floats
    # Rows of densities at times within the step. Valid until the next step is taken.
    between: Callable[[Floats], Floats]


class Integrator:
    """With no `atol`, each cell type's follows its density down, so that a remnant that regrows is right."""

    def __init__(
        self,
        tissue: Tissue,
        *,
        rtol: float,
        atol: float | None = None,
        least_density: float = _SMALLEST_SCALE,
    ) -> None:
        self._tissue = tissue
        self._compiled = CompiledField(tissue)
        self._rtol, self._atol, self._least = rtol, atol, max(least_density, _SMALLEST_SCALE)
        self._lasting = np.ones(len(tissue.states), dtype=np.bool_)
        self._type_of = np.array([tissue.type_of_state[state] for state in range(len(tissue.states))])

    def steps(self, densities: Floats, start: float, end: float) -> Iterator[Step]:
        """Raises `Diverged`, or `ComputationFailed` where a rate is not a number."""
        method = LSODA
        # An implicit step leaks rounding into an empty state, from which removed stem cells would regrow.
        self._lasting = lasting_states(
            self._tissue, np.maximum(densities, self._compiled.floor), (start, end)
        )
        while start < end:
            densities = np.maximum(densities, self._compiled.floor)
            scales = self._scales(densities, start, end)
            solver = self._solver(method, densities, start, end, scales)
            first_total, stalled, count, jacobians = densities.sum(), 0, 0, 0
            time = start
            while solver.status == "running":
                solver.step()
                if solver.status == "failed":
                    break
                count += 1
                previous, time = time, end if solver.status == "finished" else start + solver.t
                densities = self._physical(solver.y)
                stalled = stalled + 1 if time <= previous * (1 + 1e-15) and count > _STALLED_STEPS else 0
                if not np.abs(densities).max() < _HUGE or stalled > _STALLED_STEPS:
                    raise self._stuck(time, densities, first_total)
                yield Step(time, densities, self._interpolant(solver, start))
                if not count % 8:
                    checkpoint()
                    if self._atol is None and self._has_shrunk(densities, scales, time, end):
                        break
                if method is LSODA and not count % 400:
                    explicit, jacobians = solver.njev == jacobians, solver.njev
                    if explicit and self._is_held_back(solver, time, densities, scales):
                        method = BDF
                        break
                elif not count % 400 and solver.nlu > count // 2:
                    # At rest, rounding keeps BDF's iteration from converging, and it halves step after step.
                    method = LSODA
                    break
            if solver.status == "failed":
                if method is BDF:
                    raise self._stuck(time, densities, first_total)
                method = BDF
            start = time

    def _is_held_back(self, solver: Any, time: float, densities: Floats, scales: Floats) -> bool:
        """Whether stability, not accuracy, sets the step: LSODA can stay explicit where that is slow."""
        change = solver.step_size * np.abs(self._velocity(time, densities))
        if (change > 0.01 * (np.abs(densities) + _RELATIVE_FLOOR / self._rtol * scales[self._type_of])).any():
            return False
        return bool(
            solver.step_size * np.abs(np.linalg.eigvals(self._compiled.jacobian(time, densities))).max() > 0.3
        )

    def _solver(self, method: Any, densities: Floats, start: float, end: float, scales: Floats) -> Any:
        """It counts time from the start, so that its first tiny steps are not lost to rounding."""
        compiled, lasting, span = self._compiled, self._lasting, end - start
        fastest = np.nan_to_num(np.abs(compiled.field.rates(densities, start)), posinf=0.0).max(initial=0.0)
        # For a small and mild system, differences steer the iteration as well, and need no set-up.
        mild = method is LSODA and len(densities) <= _FEW_STATES and fastest * span < _MILD_STIFFNESS

        def jacobian(elapsed: float, state: Floats) -> Floats:
            return compiled.jacobian(start + elapsed, state * lasting) * lasting

        return method(
            lambda elapsed, state: self._velocity(start + elapsed, state * lasting),
            0.0,
            densities,
            span,
            rtol=self._rtol,
            atol=_RELATIVE_FLOOR * scales[self._type_of] if self._atol is None else self._atol,
            jac=None if mild else jacobian,
            # LSODA's own choice looks at the velocity, and is far too long at a steady state.
            first_step=float(1e-6 * min(span, 1 / fastest if fastest else span)) or span,
        )

    def _interpolant(self, solver: Any, start: float) -> Callable[[Floats], Floats]:
        return lambda times: self._physical(solver.dense_output()(times - start).T)

    def _physical(self, densities: Floats) -> Floats:
        return np.where(self._lasting, np.maximum(densities, self._compiled.floor), 0.0)

    def _scales(self, densities: Floats, start: float, end: float) -> Floats:
        """For each cell type, a density against which errors are small: its own, or else its source's."""
        totals = np.bincount(self._type_of, np.abs(densities))
        field = self._compiled.field
        rates = np.nan_to_num(np.abs(field.rates(densities, start)), posinf=0.0)
        moment = min(end - start, 1 / rates[field.sources >= 0].max(initial=1e-300))
        supplied = (
            np.bincount(self._type_of, field.changes @ np.where(field.sources < 0, rates, 0.0)) * moment
        )
        scales = np.maximum(totals, supplied)
        for index, cell_type in enumerate(self._tissue.cell_types):
            # A fed type falls no further than the rounding of its inflow.
            above = max((scales[parent] for parent in cell_type.parents), default=0.0)
            scales[index] = max(scales[index], 1e-3 * above)
        fallback = 1e-8 * (scales.max() or 1.0)
        return np.where(scales > 0, np.maximum(scales, self._least), fallback)

    def _has_shrunk(self, densities: Floats, scales: Floats, time: float, end: float) -> bool:
        totals = np.bincount(self._type_of, np.abs(densities))
        small = (totals > 0) & (totals < 1e-3 * scales) & (scales > self._least)
        return bool(
            small.any() and time < end and (self._scales(densities, time, end) < 1e-3 * scales)[small].any()
        )

    def _velocity(self, time: float, densities: Floats) -> Floats:
        velocity = self._compiled.velocity(time, densities)
        if velocity is not None:
            return velocity
        field = self._compiled.field
        densities = np.maximum(densities, self._compiled.floor)
        broken = ~np.isfinite(field.fluxes(densities, time)) & ~np.isfinite(field.rates(densities, time))
        if not broken.any() or not np.abs(densities).max() < _HUGE:
            raise Diverged(time)
        process = field.processes[int(np.argmax(broken))]
        raise ComputationFailed(
            f"The rate of {quoted(process.id)} is not a finite number at t = {time:.6g}, where "
            f"{describe_densities(self._tissue, densities)}: its formula overflows or is undefined there."
        )

    def _stuck(self, time: float, densities: Floats, first_total: float) -> Exception:
        velocity = self._compiled.velocity(time, densities)
        if velocity is None or (velocity.sum() > 0 and densities.sum() > 10 * first_total):
            return Diverged(time)
        state = describe_densities(self._tissue, densities)
        return ComputationFailed(
            f"The solver cannot get past t = {time:.6g}, where {state}. "
            "A rate is infinite there, or jumps back and forth."
        )


def describe_densities(tissue: Tissue, densities: Floats) -> str:
    pairs = [f"{name} = {value:.6g}" for name, value in zip(tissue.states, densities, strict=True)]
    return ", ".join(pairs[:8]) + ", ..." * (len(pairs) > 8)
