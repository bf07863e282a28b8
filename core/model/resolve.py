"""Turns a model as written into a `Tissue`, or says all that is wrong with it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from core.formulas.expression import ONE, RHO, Expression, density, substitute, variables
from core.model.check_names import name_faults, process_ids, size_faults
from core.model.read_formulas import FormulaReader
from core.model.tissue import CellType, Process, Tissue, bind, find_cell_types
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any
from schemas.limits import Limits
from schemas.model import Model


def resolve(model: Model, limits: Limits | None = None) -> Tissue:
    """Raises `InvalidInput`, with pointers that start at /model."""
    limits = limits or Limits()
    raise_if_any(list(size_faults(model, limits)))
    faults = list(name_faults(model))
    reader = FormulaReader(model, limits)
    places = [pointer("model", "processes", index, "rate") for index in range(len(model.processes))]
    formulas = [
        reader.read(old.rate, where) or ONE for old, where in zip(model.processes, places, strict=True)
    ]
    rates, ids = bind(formulas, model.parameters), process_ids(model)
    faults += reader.faults
    for name, rate, where in zip(ids, rates, places, strict=True):
        if problem := constant_rate_problem(name, rate):
            faults.append(Fault(pointer=where, detail=problem))
    raise_if_any(faults)

    index = {name: position for position, name in enumerate(model.species)}
    processes = [
        Process(
            id=name,
            source=None if written.source is None else index[written.source],
            products=tuple(index[product] for product in written.to),
            formula=formula,
            rate=rate,
        )
        for name, written, formula, rate in zip(ids, model.processes, formulas, rates, strict=True)
    ]
    cell_types = find_cell_types(range(len(model.states)), processes)
    return Tissue(
        model=model,
        limits=limits,
        states=tuple(model.species),
        molecules=frozenset(range(len(model.states), len(index))),
        parameters=model.parameters,
        processes=_with_rho_spelt_out(processes, cell_types),
        definitions=_reportable(reader.definitions, cell_types),
    )


def constant_rate_problem(process_id: str, rate: Expression) -> str | None:
    if not rate.is_constant or 0 <= rate.value < math.inf:
        return None
    if math.isfinite(rate.value):
        return f"The rate of {quoted(process_id)} is the constant {rate.value:g}; a rate cannot be negative."
    return f"The rate of {quoted(process_id)} is not a finite number: it overflows or is undefined."


def _with_rho_spelt_out(processes: Sequence[Process], cell_types: Sequence[CellType]) -> tuple[Process, ...]:
    own_type = {state: cell_type for cell_type in cell_types for state in cell_type.states}
    by_type: dict[CellType, list[int]] = defaultdict(list)
    for index, process in enumerate(processes):
        involved = process.products if process.source is None else [process.source]
        if owners := [own_type[state] for state in involved if state in own_type]:
            by_type[owners[0]].append(index)
        elif len(cell_types) == 1:
            by_type[cell_types[0]].append(index)
        elif RHO in variables([process.formula]):
            raise InvalidInput.at(
                pointer("model", "processes", index, "rate"),
                f"{quoted(process.id)} belongs to a molecule, and so to none of the cell types that rho "
                "could mean. Name the states instead.",
            )
    resolved = list(processes)
    for cell_type, members in by_type.items():
        written = [form for index in members for form in (processes[index].formula, processes[index].rate)]
        forms = substitute(written, {RHO: density(cell_type.states)}.get)
        for index, formula, rate in zip(members, forms[::2], forms[1::2], strict=True):
            resolved[index] = replace(processes[index], formula=formula, rate=rate)
    return tuple(resolved)


def _reportable(definitions: dict[str, Expression], cell_types: Sequence[CellType]) -> dict[str, Expression]:
    """Among several cell types, a definition that uses `rho` has no one value."""
    if len(cell_types) > 1:
        return {name: formula for name, formula in definitions.items() if RHO not in variables([formula])}
    formulas = substitute(definitions.values(), {RHO: density(cell_types[0].states)}.get)
    return dict(zip(definitions, formulas, strict=True))
