"""Writes out the stages of a cell cycle as states and processes. `tissue` says how they are laid out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from core.formulas.expression import Expression
from core.model.definitions import Definition, Outline
from core.model.tissue import Process, Tissue, map_states
from schemas.faults import Fault, pointer, quoted, unknown_name
from schemas.limits import Limits
from schemas.model import Model


def stage_counts(model: Model) -> list[int]:
    """By process. One whose `stages` is faulty has 1."""
    counts = (
        model.parameters.get(p.stages, 1) if isinstance(p.stages, str) else p.stages for p in model.processes
    )
    return [int(count) if count >= 1 and not count % 1 else 1 for count in counts]


def stage_change_faults(model: Model, names: Iterable[str], reason: str, *path: str | int) -> list[Fault]:
    """For those of the parameters at `path` that are a number of stages, and so say what states exist."""
    fixed = model.stage_parameters
    return [
        Fault(pointer=pointer(*path, name), detail=f"{quoted(name)} is a number of `stages`, {reason}")
        for name in names
        if name in fixed
    ]


def stage_faults(model: Model, limits: Limits) -> Iterator[Fault]:
    first, counts = dict[str, int](), stage_counts(model)
    for index, process in enumerate(model.processes):
        if process.stages == 1:
            continue
        where, count = pointer("model", "processes", index, "stages"), counts[index]
        if process.source is None:
            detail = "An influx (from: null) has no cell to go through `stages`. Let it feed a staged state."
            yield Fault(pointer=where, detail=detail)
        elif isinstance(name := process.stages, str) and name not in model.parameters:
            unknown = unknown_name("parameter", name, model.parameters)
            yield Fault(pointer=where, detail=f"`stages` is a whole number, or names a parameter. {unknown}")
        elif isinstance(name, str) and model.parameters[name] != count:
            detail = f"`stages` is a whole number, 1 or more, but {quoted(name)} is {model.parameters[name]}."
            yield Fault(pointer=where, detail=detail)
        elif count > limits.max_states:
            subject = f"Each of the {min(count, 10**30):,} stages counts as a state"
            yield Fault(pointer=where, detail=limits.exceeded("max_states", subject))
        elif count > 1 and count != (other := counts[first.setdefault(process.source, index)]):
            detail = (
                f"The staged processes of {quoted(process.source)} share one clock, so they need the same "
                f"`stages`: this one has {count}, and process {first[process.source]} has {other}."
            )
            yield Fault(pointer=where, detail=detail)
    if not first:
        return
    later: dict[str | None, int] = {name: counts[index] - 1 for name, index in first.items()}
    where = pointer("model", "processes", first[max(first, key=later.__getitem__)], "stages")
    for limit, count, things in (
        ("max_states", len(model.species) + sum(later.values()), "states"),
        ("max_processes", sum(1 + later.get(p.source, 0) for p in model.processes), "processes"),
    ):
        if count > getattr(limits, limit):
            subject = f"With its stages written out, the model has {count:,} {things}"
            yield Fault(pointer=where, detail=limits.exceeded(limit, subject))


def with_stages_written_out(tissue: Tissue) -> Tissue:
    counts = {p.source: p.stages for p in tissue.processes if p.stages > 1}
    if not counts:
        return tissue
    names, stages = list(tissue.states), []
    for state, name in enumerate(tissue.states):
        later = counts.get(state, 1) - 1
        stages.append([state, *range(len(names), len(names) + later)])
        names += [name] * later

    def totalled(expression: Expression, factor: int = 1) -> Expression:
        return map_states([expression], stages.__getitem__)[0] * factor

    copies = []
    for old in tissue.processes:
        process = replace(
            old,
            formula=totalled(old.formula, old.stages),
            rate=totalled(old.rate, old.stages),
            outline=old.outline and Outline(totalled(old.outline.expression, old.stages)),
        )
        copies.append([process] if old.source is None else list(_copies(process, stages[old.source])))
    return replace(
        tissue,
        states=tuple(names),
        molecules=frozenset(stage for state in tissue.molecules for stage in stages[state]),
        processes=(*(own[0] for own in copies), *(copy for own in copies for copy in own[1:])),
        holdable={
            key: Definition(old.name, Outline(totalled(old.outline.expression)), totalled(old.formula))
            for key, old in tissue.holdable.items()
        },
    )


def _copies(process: Process, stages: Sequence[int]) -> Iterator[Process]:
    """One for each stage of its source."""
    for position, stage in enumerate(stages):
        products = list(process.products)
        if process.stages == 1 and stages[0] in products:
            products[products.index(stages[0])] = stage
        if process.stages > position + 1:
            yield replace(process, source=stage, products=(stages[position + 1],), advances=True)
        else:
            yield replace(process, source=stage, products=tuple(products))
