"""The model as a loose space has it: with its hops, its mutant, and variables for what interventions set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from core.formulas.expression import Expression, constant, parameter, substitute
from core.model.chimera import chimera
from core.model.freezing import held, held_formulas
from core.model.schedule import Action, Trigger
from core.model.timetable import Turn
from core.model.tissue import Hold, Process, Tissue, bind, map_states
from core.space.engine import Setting
from core.stochastic.interventions.durations import Durations
from core.stochastic.interventions.own_values import OwnValues, frozen_switch, frozen_value, is_awake
from core.stochastic.molecules.lines import Lines

# No id of a model's process is empty.
HOP = ""


def with_hops(tissue: Tissue, moves: Mapping[str, float]) -> Tissue:
    """Each as a process that changes no count."""
    hops = (
        Process(HOP, stage, (stage,), constant(rate), constant(rate))
        for name, rate in moves.items()
        for stage in tissue.states_of[name]
    )
    return replace(tissue, processes=(*tissue.processes, *hops))


def moves_of(setting: Setting) -> dict[str, float]:
    return setting.request.space.moves if setting.lattice.sites > 1 else {}


def actions_of(setting: Setting) -> list[Action]:
    """One for each intervention that acts before the last output, or may."""
    changes = {change.intervention: change for change in setting.schedule.changes if change.turn is Turn.ACTS}
    return [*changes.values(), *setting.schedule.triggers]


def local_parameters(setting: Setting) -> list[str]:
    """Those that are set in a region."""
    steps = setting.request.interventions
    return list(dict.fromkeys(name for step in steps if step.region for name in step.parameters))


def _own_values(
    parameters: Sequence[str], holds: Sequence[Hold] = (), sleepers: Sequence[int] = ()
) -> OwnValues:
    return OwnValues(tuple(parameters), tuple(holds), tuple(holds), Lines(), Durations(), tuple(sleepers))


def _of_mutant(key: Hold) -> Expression:
    return parameter(f"mutant {frozen_value(key).name}")


class Rules:
    """`mutant_holds` are the values of what the request's mutant has frozen."""

    def __init__(self, setting: Setting, mutant_holds: Mapping[Hold, float]) -> None:
        self._setting, actions = setting, actions_of(setting)
        tissue, mutant = with_hops(setting.tissue, moves_of(setting)), setting.request.mutant
        local = local_parameters(setting)
        changed = dict.fromkeys([*local, *(name for action in actions for name in action.parameters)])
        holds = list(dict.fromkeys(key for action in actions for key in action.freeze))
        self._wild = _own_values(list(changed), holds).left_open_in(tissue, ())
        self._mutant: Tissue | None = None
        # Its states are the kinds.
        self.tissue = self._wild
        if mutant:
            # A mutant's own value of a parameter is beyond the reach of interventions.
            own = _own_values([name for name in changed if name not in mutant.parameters], holds)
            self._mutant = own.left_open_in(held(tissue.with_parameters(mutant.parameters), mutant_holds), ())
            self._renamed = {frozen_value(key): _of_mutant(key) for key in holds}
            pairs = zip(
                self._mutant.processes, substitute(self._mutant.rates, self._renamed.get), strict=True
            )
            processes = tuple(replace(process, rate=rate) for process, rate in pairs)
            self.tissue = chimera(self._wild, replace(self._mutant, processes=processes))
        frozen = [variable for key in holds for variable in (frozen_switch(key), *self.holders(key))]
        self._sleepers = [own.intervention for own in setting.schedule.triggers if own.after is not None]
        # The first of the variables, which can differ from site to site.
        self.local = [*map(parameter, local), *frozen]
        self.variables = list(
            dict.fromkeys([*self.local, *map(parameter, changed), *map(is_awake, self._sleepers)])
        )

    @cached_property
    def own_values(self) -> OwnValues:
        """For laying out `tissue`, in which each variable stands already."""
        return _own_values([variable.name for variable in self.variables])

    @cached_property
    def triggers(self) -> list[Trigger]:
        """With tests of the kinds, which are false while they sleep."""
        gated = _own_values((), sleepers=self._sleepers).gated(self._setting.schedule.triggers)
        tests = self.of_kinds([trigger.test for trigger in gated])
        return [replace(trigger, test=test) for trigger, test in zip(gated, tests, strict=True)]

    def kinds(self, state: int) -> list[int]:
        """The wild type's, and the mutant's if it has rates of its own."""
        size = len(self._wild.states)
        return [state, state + size] if self._mutant and self._wild.is_cell[state] else [state]

    def of_kinds(self, formulas: Sequence[Expression]) -> list[Expression]:
        """With the values of the parameters that no intervention sets."""
        return map_states(bind(formulas, self._wild.parameters), self.kinds)

    def holders(self, key: Hold) -> list[Expression]:
        """The variables for the wild type's frozen value, and for the mutant's."""
        return [frozen_value(key), _of_mutant(key)] if self._mutant else [frozen_value(key)]

    def present_values(self, key: Hold) -> list[Expression]:
        """What a freeze takes, for each of its `holders`."""
        formulas = bind(held_formulas(self._wild, [key]), self._wild.parameters)
        if self._mutant:
            own = bind(held_formulas(self._mutant, [key]), self._mutant.parameters)
            formulas += substitute(own, self._renamed.get)
        return map_states(formulas, self.kinds)
