"""Forward sensitivities of a time course, through all its interventions.

Arrays are dual, as in `core.formulas.dual`: row 0 holds values, and each further row one direction.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.formulas.dual import DualFormulas
from core.formulas.expression import density
from core.model.freezing import held_formulas, scaled
from core.model.in_force import InForce
from core.model.schedule import Action, Change, Schedule, Trigger
from core.model.timetable import end_of
from core.model.tissue import Hold, Tissue
from core.ode.augmented import Augmented
from core.ode.collocation import END, MIDDLE, NODES
from core.ode.course import Course
from core.ode.integrate import Diverged
from core.ode.lookahead import Lookahead
from core.ode.saltation import Jumps, at_moment, crossing
from core.ode.stepping import Status
from core.ode.variational import new_sweep, start_sweep, sweep_steps
from schemas.faults import quoted

# The tolerance of the sensitivities over that of the densities. At this, few steps need cutting.
_LOOSER = 100.0
# Between two interventions, and for each stop. A search must not linger where a run is hopeless.
_MOST_STEPS, _STEPS_PER_STOP = 50_000, 100


class Sensitivities:
    """Made once, and called at any start and values of the `parameters`. For one thread at a time.

    A quantity is a state, a molecule, a definition or "total". A parameter that an intervention sets has no
    effect while that is in force. Where an output falls on a firing or a jump that moves, there is no
    derivative, and that of one side is given.
    """

    def __init__(
        self,
        tissue: Tissue,
        schedule: Schedule,
        parameters: Sequence[str],
        quantities: Sequence[str],
        *,
        rtol: float = 1e-9,
    ) -> None:
        self._augmented = augmented = Augmented(tissue, schedule, parameters)
        meanings = {"total": density(np.flatnonzero(tissue.is_cell).tolist()), **augmented.tissue.definitions}
        meanings |= {name: density(stages) for name, stages in tissue.states_of.items()}
        self._observe = DualFormulas([meanings[name] for name in quantities], len(augmented.tissue.states), 0)
        self._course = _DualCourse(augmented, rtol)

    def __call__(
        self, start: Floats, parameters: Floats, times: Floats, shares: Floats | None = None
    ) -> Floats:
        """The dual quantities, by time and quantity, from a dual start and dual parameters. The times rise.

        `shares`, dual too, spread supplied cells over the stages, in place of the schedule's. Raises
        `ComputationFailed` where there is no solution, or a negative rate takes a density below 0.
        """
        augmented, size = self._augmented, start.shape[1]
        states = np.zeros((len(start), len(augmented.tissue.states)))
        states[0, augmented.tissue.moving :] = augmented.constants
        states[:, :size], states[:, size : size + parameters.shape[1]] = start, parameters
        if shares is not None and augmented.shares:
            states[:, list(augmented.shares.values())] = shares[:, list(augmented.shares)]
        try:
            table = self._course.solve(states, times)
        except Diverged as error:
            raise ComputationFailed(f"The population grows without limit at t = {error.time:.6g}.") from None
        return self._observe(table, states[:, :0], times)

    @property
    def moments(self) -> list[float]:
        """When interventions acted or ended in the last call."""
        schedule, last = self._augmented.schedule, self._course.last_time
        durations = {trigger.intervention: trigger.duration for trigger in schedule.triggers}
        ends = [end_of(time, duration) for index, time in self.fired if (duration := durations[index])]
        times = [*(change.time for change in schedule.changes), *(time for _, time in self.fired)]
        return times + [end for end in ends if end <= last]

    @property
    def fired(self) -> list[tuple[int, float]]:
        """In the last call: the index of each trigger that acted, and the time."""
        return self._course.triggers.fired


class _DualCourse(Course):
    """After each thing that the course does to the densities, it does the same to their sensitivities."""

    last_time = 0.0

    def __init__(self, augmented: Augmented, rtol: float) -> None:
        super().__init__(augmented.tissue, augmented.schedule, rtol=rtol, atol=None)
        self._augmented, self._jumps = augmented, Jumps(augmented.tissue)
        self._recorded_steps = min(self._solver.batch, 500)
        self._sweep = new_sweep(self._solver.system, augmented.tissue.moving, 0, 0)

    def solve(self, start: Floats, times: Floats) -> Floats:
        if self._sweep.table.shape[:2] != (len(times), len(start) - 1):
            self._sweep = new_sweep(self._solver.system, self._sweep.moving, len(start) - 1, len(times))
        start_sweep(sweep := self._sweep, start)
        # The sensitivities of the present moment, and of those at which the due triggers crossed.
        self._delay, self._delays = np.zeros(len(start) - 1), dict[int, Floats]()
        # Those of the moments at which triggers last fired, which their ends share.
        self._end_delays: dict[int, Floats] = {}
        self._dual_parameters = InForce({name: start[:, i] for name, i in self._augmented.parameters.items()})
        self._dual_frozen, self.last_time = InForce[Hold, Floats](), float(times[-1])
        self.start(start[0], times)
        sweep.table[0], sweep.rows[0] = sweep.sensitivities, times[0] == 0
        lookahead = Lookahead(self._original, self._schedule, self._rtol)
        while not self.is_over:
            self.advance()
            # Its plain copy of the course could not freeze, go back, or find pulses that constants place.
            if not (self._augmented.held or self._augmented.has_durations or self._original.depends_on_time):
                lookahead.check(self, times[-1])
        sweep.table[-1] = sweep.sensitivities
        return np.concatenate([self.densities[None], sweep.table.swapaxes(0, 1)])

    def _turning_points(self, end: float) -> list[float]:
        return self._augmented.turning_points(self._solver.run.densities, self._solver.time, end)

    def _take_steps(self, most: int) -> Status:
        solver, records, sweep = self._solver, self._records, self._sweep
        if solver.steps > _MOST_STEPS + _STEPS_PER_STOP * len(self._stops):
            raise ComputationFailed(f"The ODE takes too many steps to get past t = {solver.time:.6g}.")
        sweep.densities[:], self._delay = solver.run.densities, np.zeros(len(self._delay))
        status = super()._take_steps(most)
        ends = records.nodes[: records.steps[0] - (status is Status.CROSSED), : sweep.moving, END]
        if (least := ends.min(initial=0.0)) < 0 and least < -1e-6 * ends.max():
            name = solver.tissue.states[ends.min(axis=0).argmin()]
            raise ComputationFailed(f"A negative rate takes {quoted(name)} below 0.")
        self._sweep_steps()
        if status is Status.CROSSED:
            velocity = self._jumps.velocity(solver.run.densities, solver.time)
            for trigger in (own for own in self.triggers.due if not own.only_watches):
                moment = crossing(trigger.test, self._dual(solver.run.densities), velocity, solver.time)
                # A jump may have stopped the density on the threshold.
                self._delays[trigger.intervention] = self._delay if moment is None else moment[1:]
        return status

    def _sweep_steps(self) -> None:
        """A step across a jump that matters is next to no time, so a jump is placed between two steps."""
        solver, records, sweep = self._solver, self._records, self._sweep
        spans, done = records.spans[: records.steps[0]], 0
        if self._jumps.switches and len(spans):
            # A step that a trigger cut short may not have reached its middle.
            count = len(spans) - int(spans["share"][-1] < 1)
            middles = np.maximum(records.nodes[:count, :, MIDDLE], solver.system.floor)
            times = spans["start"][:count] + NODES[MIDDLE] * spans["length"][:count]
            for step, before, after in self._jumps.among(
                np.vstack([sweep.densities, middles, *[solver.run.densities] * (len(spans) + 1 - count)]),
                np.concatenate([spans["start"][:1], times, [solver.time] * (len(spans) + 1 - count)]),
            ):
                self._sweep_between(done, done := step)
                is_last = step == len(spans)
                there = solver.run.densities if is_last else sweep.densities
                time = solver.time if is_last else spans["start"][step]
                gain, self._delay = self._jumps.saltation(self._dual(there), time, before, after)
                sweep.sensitivities[:] += gain
        self._sweep_between(done, len(spans))

    def _sweep_between(self, first: int, last: int) -> None:
        solver, tolerance = self._solver, _LOOSER * self._rtol
        if not sweep_steps(solver.system, solver.scratch, self._sweep, self._records, first, last, tolerance):
            raise ComputationFailed(f"The sensitivities cannot be followed to t = {solver.time:.6g}.")

    def _act(self, actions: Sequence[Action]) -> None:
        """A trigger that another intervention has set off has that one's moment."""
        first = actions[0]
        if isinstance(first, Trigger):
            own = self._delays.pop(first.intervention, self._delay)
            self._delay = np.zeros(len(own)) if self._solver.time == first.after else own
            self._end_delays[first.intervention] = self._delay
        elif isinstance(actions[-1], Change):
            self._delay = np.zeros(len(self._delay))
        else:
            self._delay = self._end_delays[first.intervention]
        self._follow_moment(1.0)
        constants = self._solver.run.densities[self._sweep.moving :].tolist()
        super()._act(actions)
        if constants != self._solver.run.densities[self._sweep.moving :].tolist():
            self._stops = np.empty(0)
        self._follow_moment(-1.0)

    def _follow_moment(self, sign: float) -> None:
        """From the sensitivities at a fixed time to those at the moving moment, or back."""
        if np.count_nonzero(self._delay):
            velocity = self._jumps.velocity(self._solver.run.densities, self._solver.time)
            self._sweep.sensitivities[:] += sign * np.outer(self._delay, velocity)

    def _applied(self, action: Action, densities: Floats, time: float) -> Floats:
        formulas, sensitivities = tuple(own.formula for own in action.amounts), self._sweep.sensitivities
        amounts = at_moment(formulas, self._dual(densities), time, self._delay)[1:].T if formulas else ()
        linear = replace(action, set=dict.fromkeys(action.set, 0.0), add={})
        sensitivities[:] = linear.applied_to(sensitivities.T, list(amounts)).T
        return super()._applied(action, densities, time)

    def _change_rates(self, action: Action, densities: Floats, time: float) -> None:
        if action.ends:
            self._dual_parameters.end(action.intervention)
            self._dual_frozen.end(action.intervention)
        else:
            unit = np.eye(1, len(self._delay) + 1)[0]
            values = {name: value * unit for name, value in action.parameters.items()}
            self._dual_parameters.begin(action.intervention, values, action.duration)
        for name, value in self._dual_parameters.values.items() if action.parameters else ():
            self._put(densities, self._augmented.parameters[name], value)
        if action.freeze:
            self._hold(densities, self._dual_frozen.lasting)
            frozen = self._frozen_values(action.freeze, densities, time)
            self._dual_frozen.begin(action.intervention, frozen, action.duration)
        self._hold(densities, self._dual_frozen.values)

    def _frozen_values(
        self, factors: Mapping[Hold, float], densities: Floats, time: float
    ) -> dict[Hold, Floats]:
        tissue = self._augmented.tissue
        present = at_moment(tuple(held_formulas(tissue, factors)), self._dual(densities), time, self._delay)
        by_key = dict(zip(factors, present[0].tolist(), strict=True))
        scaled(tissue, factors, by_key, lambda: self._moment(densities, time))
        pairs = zip(factors.items(), present.T, strict=True)
        return {key: factor * own if factor else np.zeros(len(own)) for (key, factor), own in pairs}

    def _hold(self, densities: Floats, frozen: Mapping[Hold, Floats]) -> None:
        """Freezes these, and no others."""
        for key, state in self._augmented.held.items():
            self._put(densities, state, frozen.get(key, np.zeros(len(self._delay) + 1)))
            densities[state + 1] = key in frozen

    def _put(self, densities: Floats, state: int, dual: Floats) -> None:
        densities[state], self._sweep.sensitivities[:, state] = dual[0], dual[1:]

    def _dual(self, densities: Floats) -> Floats:
        return np.concatenate([densities[None], self._sweep.sensitivities])
