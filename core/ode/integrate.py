"""Steps the ODE with LSODA, which switches to an implicit method where the model is stiff."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.model.field import CompiledField, lasting_states
from core.model.observe import describe_densities
from core.model.tissue import Tissue
from core.ode.chatter import refuse_chatter
from core.ode.tolerance import Tolerance
from schemas.faults import quoted

# Its failures are handled below.
warnings.filterwarnings("ignore", message="lsoda: ", category=UserWarning)

_HUGE = 1e150
_STALLED_STEPS = 500
_REVIEW_STEPS = 400
# At one moment.
_MOST_FAILURES = 4
# In steps of LSODA.
_BDF_STEP_COST = 6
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


class _MethodChoice:
    """LSODA, or SciPy's BDF for as long as that makes up for its dearer steps."""

    def __init__(self) -> None:
        self.method: Any = LSODA
        self._lsoda_pace = 0.0
        # After BDF was no better, it waits for this many reviews, and twice as many the next time.
        self._waiting, self._next_wait = 0, 2

    def swap(self) -> None:
        """After a failure. BDF then has until the next review."""
        self.method, self._lsoda_pace = BDF if self.method is LSODA else LSODA, np.inf

    def review(self, pace: float, is_held_back: Callable[[], bool]) -> bool:
        """Whether it swaps, given the mean of the last steps."""
        self._waiting -= 1
        if self.method is LSODA:
            if self._waiting > 0 or not is_held_back():
                return False
            self.method, self._lsoda_pace = BDF, pace
            return True
        if pace > _BDF_STEP_COST * self._lsoda_pace and not is_held_back():
            return False
        self.method, self._waiting, self._next_wait = LSODA, self._next_wait, 2 * self._next_wait
        return True


class Integrator:
    """With no `atol`, a `Tolerance` chooses one, down to `least_density`."""

    def __init__(
        self, tissue: Tissue, *, rtol: float, atol: float | None = None, least_density: float = 0.0
    ) -> None:
        self._tissue = tissue
        self._compiled = CompiledField(tissue)
        self._rtol, self._atol, self._least = rtol, atol, least_density
        self._lasting, self._all_last = np.ones(len(tissue.states), dtype=np.bool_), True

    def steps(self, densities: Floats, start: float, end: float) -> Iterator[Step]:
        """Raises `Diverged`, or `ComputationFailed` where a rate is not a number."""
        floor, is_automatic = self._compiled.floor, self._atol is None
        # An implicit step leaks rounding into an empty state, from which removed stem cells would regrow.
        self._lasting = lasting_states(self._tissue, np.maximum(densities, floor), (start, end))
        self._all_last = bool(self._lasting.all())
        tolerance, choice = Tolerance(self._compiled.field, self._least), _MethodChoice()
        time = reviewed_at = failed_at = start
        count = failures = 0
        while time < end:
            start, densities = time, np.maximum(densities, floor)
            tolerance.fit(densities, start, end)
            atol = tolerance.values if self._atol is None else self._atol
            solver = self._solver(choice.method, densities, start, end, atol)
            lowest, stalled, jacobians, factorings = floor - 100 * atol, 0, 0, 0
            while solver.status == "running" and stalled <= _STALLED_STEPS:
                solver.step()
                if solver.status == "failed":
                    break
                count += 1
                previous, time = time, end if solver.status == "finished" else start + float(solver.t)
                densities = self._physical(solver.y)
                stalled = stalled + 1 if time <= previous * (1 + 1e-15) else 0
                if not densities.dot(densities) < _HUGE * _HUGE:
                    raise Diverged(time)
                yield Step(time, densities, self._interpolant(solver, start))
                if not count % _REVIEW_STEPS and not stalled:
                    pace, reviewed_at = (time - reviewed_at) / _REVIEW_STEPS, time
                    work = solver.njev - jacobians, solver.nlu - factorings
                    jacobians, factorings = solver.njev, solver.nlu
                    if is_automatic and tolerance.allow_rounding(densities, time, 100 * pace):
                        break
                    if choice.review(pace, partial(self._is_held_back, solver, time, atol, *work)):
                        break
                if not count % 16:
                    checkpoint()
                    if is_automatic and tolerance.tighten(densities, time, end):
                        break
                    # Nothing pulls a density back from below its floor.
                    if (solver.y < lowest).any():
                        break
            if solver.status == "failed" or stalled > _STALLED_STEPS:
                # A new solver counts time afresh, and so can take the tiny steps that cross a jump.
                failures, failed_at = 1 if time > failed_at * (1 + 1e-6) else failures + 1, time
                if failures > _MOST_FAILURES:
                    raise self._stuck(time, densities)
                tolerance.allow_jump(self._jump_ahead(time, densities), time)
                choice.swap()

    def _is_held_back(
        self, solver: Any, time: float, atol: Floats | float, jacobians: int, factorings: int
    ) -> bool:
        """Whether something other than accuracy sets the step, given the work since the last review."""
        if isinstance(solver, BDF):
            # At rest, rounding keeps its iteration from converging, and it halves step after step.
            return factorings > _REVIEW_STEPS // 2
        # LSODA can stay explicit where that is slow.
        densities = self._physical(solver.y)
        change = solver.step_size * np.abs(self._velocity(time, densities))
        if jacobians or (change > 0.01 * (np.abs(densities) + atol / self._rtol)).any():
            return False
        fastest = np.abs(np.linalg.eigvals(self._compiled.jacobian(time, densities))).max()
        return bool(solver.step_size * fastest > 0.3)

    def _jump_ahead(self, time: float, densities: Floats) -> Floats:
        """The change of the velocity within the next instant."""
        velocity, instant = self._velocity(time, densities), 1e-10 * time
        ahead = self._compiled.velocity(time + instant, densities + instant * velocity)
        is_racing = instant * np.abs(velocity).sum() > 1e-6 * np.abs(densities).sum() > 0
        return np.zeros(len(densities)) if ahead is None or is_racing else ahead - velocity

    def _solver(self, method: Any, densities: Floats, start: float, end: float, atol: Floats | float) -> Any:
        """It counts time from the start, so that its first tiny steps are not lost to rounding."""
        compiled, lasting, span = self._compiled, self._lasting, end - start
        fastest = np.nan_to_num(np.abs(compiled.field.rates(densities, start)), posinf=0.0).max(initial=0.0)
        # For a small and mild system, differences steer the iteration as well, and need no set-up.
        mild = method is LSODA and len(densities) <= _FEW_STATES and fastest * span < _MILD_STIFFNESS
        # LSODA's differences overflow at a density near the least that numbers hold.
        mild = mild and np.min(atol) > 1 / _HUGE

        def jacobian(elapsed: float, state: Floats) -> Floats:
            return compiled.jacobian(start + elapsed, state * lasting) * lasting

        def velocity(elapsed: float, state: Floats) -> Floats:
            return self._velocity(start + elapsed, state if self._all_last else state * lasting)

        return method(
            velocity,
            0.0,
            densities,
            span,
            rtol=self._rtol,
            atol=atol,
            jac=None if mild else jacobian,
            # LSODA's own choice looks at the velocity, and is far too long at a steady state.
            first_step=float(1e-6 * min(span, 1 / fastest if fastest else span)) or span,
        )

    def _interpolant(self, solver: Any, start: float) -> Callable[[Floats], Floats]:
        return lambda times: self._physical(solver.dense_output()(times - start).T)

    def _physical(self, densities: Floats) -> Floats:
        densities = np.maximum(densities, self._compiled.floor)
        return densities if self._all_last else np.where(self._lasting, densities, 0.0)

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

    def _stuck(self, time: float, densities: Floats) -> Exception:
        """A population blows up if it grows ever faster per cell, and would double in no time."""
        growth = self._velocity(time, densities).sum()
        denser = self._compiled.velocity(time, 2 * densities)
        if growth * time > 1e6 * densities.sum() and (denser is None or denser.sum() > 2 * growth):
            return Diverged(time)
        refuse_chatter(self._tissue, densities, time)
        state = describe_densities(self._tissue, densities)
        return ComputationFailed(
            f"The solver cannot get past t = {time:.6g}, where {state}. "
            "A rate is infinite there, or jumps back and forth."
        )
