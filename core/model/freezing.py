"""Freezing by name. A name is a process id or else a definition, which is held in every rate that uses it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from core.errors import ComputationFailed
from core.formulas.expression import Expression, constant
from core.model.observe import Observer
from core.model.tissue import Hold, Tissue, bind
from schemas.faults import Fault, quoted, unknown_names


def freeze_faults(tissue: Tissue, names: Mapping[str, object] | list[str], *path: str | int) -> list[Fault]:
    """For the unknown names, with pointers below `path`."""
    if not names:
        return []
    what = "process id or definition" if tissue.model.definitions else "process id"
    return unknown_names(what, names, dict.fromkeys([*tissue.processes_of, *tissue.model.definitions]), *path)


def holds_of(tissue: Tissue, factors: Mapping[str, float]) -> dict[Hold, float]:
    """The factors by what they hold: each copy of a process, or a definition's value for each cell type."""
    holds: dict[Hold, float] = {}
    for name, factor in factors.items():
        if name in tissue.processes_of:
            holds.update(dict.fromkeys(tissue.processes_of[name], factor))
        else:
            holds.update({key: factor for key, own in tissue.holdable.items() if own.name == name})
    return holds


def affected_processes(tissue: Tissue, names: Iterable[str]) -> list[int]:
    """The processes whose rates a freeze of these names acts on."""
    return sorted(
        {p for name in names for p in tissue.processes_of.get(name) or tissue.definition_users(name)}
    )


def idle_freeze_warnings(tissue: Tissue, names: Iterable[str]) -> list[str]:
    return [
        f"No rate uses the definition {quoted(name)}, so freezing it changes no rate."
        for name in names
        if not affected_processes(tissue, [name])
    ]


def held_formulas(tissue: Tissue, keys: Iterable[Hold]) -> list[Expression]:
    return [
        tissue.holdable[key].formula if isinstance(key, str) else tissue.processes[key].formula
        for key in keys
    ]


def held_observer(tissue: Tissue, keys: Sequence[Hold]) -> Observer:
    """Gives the present values of what a freeze would hold."""
    return Observer(bind(held_formulas(tissue, keys), tissue.parameters), len(tissue.states))


def scaled(
    tissue: Tissue, factors: Mapping[Hold, float], present: Mapping[Hold, float], moment: Callable[[], str]
) -> dict[Hold, float]:
    """The values to hold. Raises `ComputationFailed`, with the `moment` in words, if one is not finite."""
    values = {key: factor * present[key] if factor else 0.0 for key, factor in factors.items()}
    for key, value in values.items():
        if not math.isfinite(value):
            subject = (
                f"The definition {quoted(tissue.holdable[key].name)}"
                if isinstance(key, str)
                else f"The rate of {quoted(tissue.processes[key].id)}"
            )
            raise ComputationFailed(f"{subject} cannot be frozen {moment()}: it is not finite.")
    return values


def held(tissue: Tissue, values: Mapping[Hold, float]) -> Tissue:
    return tissue.holding({key: constant(value) for key, value in values.items()})
