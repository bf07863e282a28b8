"""The rates of a mutant cell that is rare in a resident tissue."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from core.formulas.expression import Expression, constant, parameter, substitute
from core.model.freezing import freeze_faults, held_formulas, holds_of
from core.model.resolve import constant_rate_problems
from core.model.stages import stage_change_faults
from core.model.tissue import Tissue
from core.prose import in_words
from schemas.data_sets import EstimatedMutant
from schemas.faults import Fault, pointer, quoted, raise_if_any, unknown_names
from schemas.mutation import Mutant


def _number(entry: float | str) -> Expression:
    return constant(float(entry))


def mutant_faults(tissue: Tissue, mutant: Mutant | EstimatedMutant) -> Iterator[Fault]:
    """Of its names."""
    yield from freeze_faults(tissue, mutant.freeze, "mutant", "freeze")
    yield from unknown_names("parameter", mutant.parameters, tissue.parameters, "mutant", "parameters")
    reason = "which a mutant shares with the cell that it arose from."
    yield from stage_change_faults(tissue.model, mutant.parameters, reason, "mutant", "parameters")
    for name in mutant.freeze:
        if name in tissue.process_index and not tissue.is_of_cell(
            own := tissue.processes[tissue.process_index[name]]
        ):
            what = "an influx" if own.source is None else "a molecule's process"
            detail = f"{quoted(name)} is {what}, which belongs to no cell and so cannot mutate."
            yield Fault(pointer=pointer("mutant", "freeze", name), detail=detail)


def mutant_warnings(resident: Tissue, rates: Sequence[Expression]) -> Iterator[str]:
    """`rates` are those of all processes with the mutant's values, whether they belong to a cell or not."""
    changed = [own for own, rate in zip(resident.processes, rates, strict=True) if rate is not own.rate]
    if not any(map(resident.is_of_cell, changed)):
        yield "The mutant's cells have the same rates as the wild type's."
    if shared := dict.fromkeys(own.id for own in changed if not resident.is_of_cell(own)):
        yield f"What belongs to no cell cannot mutate, and keeps its rate: {in_words(list(shared))}."


def rare_mutant(
    resident: Tissue,
    mutant: Mutant | EstimatedMutant | None,
    parameters: Mapping[str, float | str],
    meaning: Callable[[float | str], Expression] = _number,
) -> tuple[Tissue, list[str]]:
    """The tissue with the mutant's rates, which hold at the resident's steady state; and warnings.

    There, what is frozen is its factor times the resident's formula. `parameters` are the resident's, and
    `meaning` says what an estimate's name stands for. Raises `InvalidInput` for a rate that no cell can have.
    """
    if mutant is None:
        return resident, []

    def bound(formulas: Sequence[Expression], values: Mapping[str, float | str]) -> list[Expression]:
        return substitute(formulas, {parameter(name): meaning(own) for name, own in values.items()}.get)

    factors = {key: own for name, own in mutant.freeze.items() for key in holds_of(resident, {name: 1.0})}
    held = zip(factors.items(), bound(held_formulas(resident, factors), parameters), strict=True)
    frozen = resident.holding({key: meaning(factor) * formula for (key, factor), formula in held})
    rates = bound([own.formula for own in frozen.processes], {**parameters, **mutant.parameters})
    pairs = zip(resident.processes, rates, strict=True)
    processes = tuple(replace(old, rate=rate) if resident.is_of_cell(old) else old for old, rate in pairs)
    tissue = replace(resident, processes=processes)
    raise_if_any([Fault(pointer="/mutant", detail=own) for own in constant_rate_problems(tissue).values()])
    return tissue, list(mutant_warnings(resident, rates))
