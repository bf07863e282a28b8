"""Which triggers of one run are true, which are due, when they fired, and when their durations end."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.expression import ONE, Expression, operation, states_used, variables, walk
from core.formulas.operations import STEPWISE, Op
from core.model.observe import Observer, rate_observer
from core.model.schedule import Action, Trigger
from core.model.timetable import end_of
from core.model.tissue import Tissue, bind
from core.ode.crossings import Watch, new_watch
from core.ode.integrate import Integrator
from core.ode.layout import system_of

# A density is clear of a threshold by this many times `rtol`, or by the second if that is less.
_CLEARANCE, _MOST_CLEARANCE = 4.0, 1e-6
_ROUNDING = 1e-13
# Of the time. Firings this close are crowding towards a moment that they never pass.
_NO_TIME = 1e-11
# So many firings in a row, at intervals of this share of the time, are at one moment.
_MOST_AT_ONCE, CROWDED = 1_000, 1e-9


def nearly(values: Floats) -> tuple[Floats, Floats]:
    """Bounds on values that are exact but for rounding."""
    rounding = _ROUNDING * np.abs(values)
    return values - rounding, values + rounding


def _equated(test: Expression) -> tuple[Expression, ...]:
    """The two sides of an == or a !=; otherwise nothing."""
    equality = test.args[1] if test.op is Op.SUBTRACT and test.args[0] is ONE else test
    return equality.args if equality.op is Op.EQUAL else ()


def vanishing_thresholds(tissue: Tissue, watch: Watch) -> Floats:
    """For `Watch.vanishes_below`. Only a rate that grows without limit as a state empties can drain it."""
    rates, vanishes_below = rate_observer(tissue), np.where(system_of(tissue).floor < 0, 1e-250, np.inf)
    for state in set(watch.members[:, 1].tolist()):
        losses = tissue.changes[state] < 0
        kin = tissue.compartments[tissue.type_of_state[state]].states
        for scarce in (tissue.states_of[tissue.states[state]], list(kin)):
            is_scarce = rates.membership[:, scarce].sum(axis=1) == np.maximum(rates.membership.sum(axis=1), 1)
            few, fewer = (
                rates.program.bounds(np.where(is_scarce, x, 1e-30), np.where(is_scarce, x, 1e30))[1][losses]
                for x in (1e-100, 1e-200)
            )
            if (fewer > 10 * np.abs(few)).any():
                vanishes_below[state] = 0.0
    return vanishes_below


class Triggers:
    """An equality is watched as a <= b and b <= a, since a solution passes through it in no time."""

    def __init__(self, triggers: Sequence[Trigger], tissue: Tissue, rtol: float) -> None:
        self._triggers, self._limits = triggers, tissue.limits
        self._tests: list[Expression] = []
        # Each trigger's first and last test.
        self._places: list[tuple[int, int]] = []
        for trigger in triggers:
            sides, first = _equated(trigger.test), len(self._tests)
            both = [operation(Op.LESS_OR_EQUAL, *way) for way in (sides, sides[::-1]) if way]
            self._tests += both or [trigger.test]
            self._places.append((first, len(self._tests) - 1))
        self._is_negated = [trigger.test.op is Op.SUBTRACT for trigger in triggers]
        self._inputs = [({v.name for v in variables([t])}, sorted(states_used([t]))) for t in self._tests]
        self._relative_errors = np.where(
            tissue.changes.any(axis=1), min(_CLEARANCE * rtol, _MOST_CLEARANCE), 0.0
        )
        self._watches: dict[Tissue, tuple[Watch, Observer]] = {}
        self._truth = np.zeros(len(self._tests), dtype=np.bool_)
        self._least = np.zeros(len(tissue.states))
        self._due: set[int] = set()
        self._was_true_at_start: list[int] = []
        # By place: those that wait for their `after`, and the ends of those that are in force.
        self._asleep: set[int] = set()
        self._ends: dict[int, float] = {}
        # The index of the intervention, and the time.
        self.fired: list[tuple[int, float]] = []
        self._times: dict[int, list[float]] = {trigger.intervention: [] for trigger in triggers}

    @property
    def due(self) -> list[Trigger]:
        return [self._triggers[place] for place in self._due]

    @property
    def next_end(self) -> float:
        return min(self._ends.values(), default=math.inf)

    def ending(self, time: float) -> list[Action]:
        """The ends that are due, each given once."""
        places = [place for place, end in self._ends.items() if end <= time]
        for place in places:
            del self._ends[place]
        return [self._triggers[place].end for place in places]

    def wake(self, interventions: Iterable[int]) -> None:
        if chosen := set(interventions):
            woken = {place for place in self._asleep if self._triggers[place].intervention in chosen}
            self._asleep -= woken
            self._due |= woken & self._holding(self._truth)

    def attach(self, solver: Integrator) -> None:
        """Has the solver watch the tests, and update their truth."""
        if self._tests:
            solver.watch, _ = self._of(solver.tissue)
            solver.watch.truth[:] = self._truth

    def start(self, tissue: Tissue, densities: Floats) -> None:
        if not self._tests:
            return
        self._due, self._was_true_at_start, self.fired, self._least[:] = set(), [], [], 0.0
        self._times = {trigger.intervention: [] for trigger in self._triggers}
        self._asleep = {place for place, trigger in enumerate(self._triggers) if trigger.after is not None}
        self._ends = {}
        self._truth = self._of(tissue)[1](densities) == 1
        for place in sorted(self._holding(self._truth) - self._asleep):
            if self._triggers[place].at_start:
                self._due.add(place)
            else:
                self._was_true_at_start.append(place)

    def crossed(self, tissue: Tissue, densities: Floats, time: float) -> None:
        """After the solver has changed the truth of tests."""
        truth = self._of(tissue)[0].truth.copy()
        for place, (first, last) in enumerate(self._places):
            has_passed = truth[first] != truth[last] and (truth != self._truth)[[first, last]].all()
            if has_passed and place not in self._asleep and self._is_met(place, tissue, densities, time):
                self._due.add(place)
        self._turn_to(truth)

    def acted(
        self,
        actions: Sequence[Action],
        before: tuple[Tissue, Floats],
        after: tuple[Tissue, Floats],
        time: float,
    ) -> None:
        """Tests again. One that was on its threshold, and is left there but for rounding, stays as it was."""
        if not self._tests:
            return
        emptied = [s for a in actions for s in (*a.set, *(s for s, factor in a.scale.items() if not factor))]
        emptied += [
            s for a in actions for new in a.set_formulas if not states_used([new.formula]) for s in new.shares
        ]
        self._least[emptied] = 0.0
        changed = {name for a in actions for name in a.parameters}
        present, truth = self._of(after[0])[1](self._seen(after[1]), time) == 1, self._truth.copy()
        for test in (present != truth).nonzero()[0]:
            names, states = self._inputs[test]
            is_reset = not (changed.isdisjoint(names) and set(emptied).isdisjoint(states))
            if is_reset or (
                (before[1][states] != after[1][states]).any()
                and (self._is_clear(test, *after, time) or self._is_clear(test, *before, time))
            ):
                truth[test] = present[test]
        self._turn_to(truth)

    def next_due(self, time: float) -> Trigger | None:
        """Counts it as fired. Raises `LimitExceeded` for one that fires without end."""
        while self._due:
            self._due.remove(place := min(self._due))
            trigger = self._triggers[place]
            own = self._times[trigger.intervention]
            if trigger.once and own:
                continue
            own.append(time)
            self.fired.append((trigger.intervention, time))
            is_crowding = len(own) > 3 and 0 < time - own[-4] < _NO_TIME * time
            is_stuck = (
                len(own) > _MOST_AT_ONCE and time - own[-_MOST_AT_ONCE] <= _MOST_AT_ONCE * CROWDED * time
            )
            if is_crowding or is_stuck:
                raise trigger.endless(self._limits, time)
            if len(self.fired) > self._limits.max_firings:
                raise self.busiest().endless(self._limits, time)
            if trigger.duration:
                self._ends[place] = end_of(time, trigger.duration)
            return trigger
        return None

    def busiest(self) -> Trigger:
        ((index, _),) = Counter(index for index, _ in self.fired).most_common(1)
        return next(trigger for trigger in self._triggers if trigger.intervention == index)

    def warnings(self) -> list[str]:
        return [
            f"{trigger} was true from the start, and never turned true again, so it did not act. "
            "With `at_start` it acts at t = 0."
            for trigger in (self._triggers[place] for place in self._was_true_at_start)
            if not self._times[trigger.intervention]
        ]

    def saved(self) -> dict[str, Any]:
        """While none is due."""
        return {
            "truth": self._truth,
            "least": self._least,
            "fired": self.fired,
            "true": self._was_true_at_start,
            "asleep": sorted(self._asleep),
            "ends": list(self._ends.items()),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._truth, self._least[:], self._was_true_at_start = state["truth"], state["least"], state["true"]
        self._asleep, self._ends = set(state["asleep"]), dict(state["ends"])
        for index, time in state["fired"]:
            self.fired.append((index, time))
            self._times[index].append(time)

    def _of(self, tissue: Tissue) -> tuple[Watch, Observer]:
        if tissue not in self._watches:
            if len(self._watches) > 8:
                self._watches.clear()
            tests = bind(self._tests, tissue.parameters)
            watch = new_watch(tests, self._relative_errors)._replace(least=self._least)
            watch.vanishes_below[:] = vanishing_thresholds(tissue, watch)
            self._watches[tissue] = watch, Observer(tests, len(tissue.states))
        return self._watches[tissue]

    def _holding(self, truth: Bools) -> set[int]:
        ways = zip(self._places, self._is_negated, strict=True)
        return {
            i for i, ((first, last), negated) in enumerate(ways) if (truth[first] and truth[last]) != negated
        }

    def _turn_to(self, truth: Bools) -> None:
        self._due |= self._holding(truth) - self._holding(self._truth) - self._asleep
        self._truth = truth

    def _seen(self, densities: Floats) -> Floats:
        return np.where(densities == 0, np.maximum(self._least, 0.0), densities)

    def _is_clear(self, test: int, tissue: Tissue, densities: Floats, time: float) -> bool:
        observer = self._of(tissue)[1]
        inputs = observer.inputs(self._seen(densities), time)
        low, high = observer.program.bounds(*nearly(inputs))
        return not low[test] < high[test]

    def _is_met(self, place: int, tissue: Tissue, densities: Floats, time: float) -> bool:
        """Whether the sides of an equality, which have changed places, did not jump past each other."""
        sides = bind(_equated(self._triggers[place].test), tissue.parameters)
        if not any(node.op in STEPWISE for node in walk(sides)):
            return True
        left, right = Observer(sides, len(densities))(densities, time)
        return bool(abs(left - right) <= 1e-9 * max(abs(left), abs(right)))
