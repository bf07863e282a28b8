"""Turns a model as written into a `Tissue`, or says all that is wrong with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from core.formulas.expression import RHO, Expression, density, parameter, substitute, variables
from core.model.check_names import name_faults, process_ids, size_faults
from core.model.definitions import Definition, Definitions, Outline, dependents
from core.model.read_formulas import FormulaReader
from core.model.stages import stage_counts, stage_faults, with_stages_written_out
from core.model.tissue import CellType, Process, Tissue, bind, find_cell_types, initial_problems
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any
from schemas.limits import Limits
from schemas.model import Model


def resolve(model: Model, limits: Limits | None = None) -> Tissue:
    """Raises `InvalidInput`, with pointers that start at /model."""
    limits = limits or Limits()
    raise_if_any(list(size_faults(model, limits)))
    faults = [*name_faults(model), *stage_faults(model, limits)]
    reader = FormulaReader(model, limits)
    places = [pointer("model", "processes", index, "rate") for index in range(len(model.processes))]
    read = [reader.read(old.rate, where) for old, where in zip(model.processes, places, strict=True)]
    rates, ids = bind([formula for formula, _ in read], model.parameters), process_ids(model)
    initial, initial_faults = _read_initial(model, reader)
    faults += reader.faults + initial_faults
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
            outline=outline,
            stages=stages,
        )
        for name, written, (formula, outline), rate, stages in zip(
            ids, model.processes, read, rates, stage_counts(model), strict=True
        )
    ]
    cell_types = find_cell_types(range(len(model.states)), processes)
    processes, definitions = _with_rho_spelt_out(processes, reader.definitions, cell_types)
    tissue = Tissue(
        model=model,
        limits=limits,
        states=tuple(model.species),
        molecules=frozenset(range(len(model.states), len(index))),
        parameters=model.parameters,
        processes=tuple(processes),
        holdable=definitions,
        initial_formulas=initial,
    )
    return with_stages_written_out(tissue)


def restaged(tissue: Tissue, values: Mapping[str, float]) -> Tissue:
    """With those of the values that are numbers of stages, which `with_parameters` cannot change."""
    names = tissue.model.stage_parameters & values.keys()
    parameters = {**tissue.parameters, **{name: values[name] for name in names}}
    if parameters == tissue.parameters:
        return tissue
    return resolve(tissue.model.model_copy(update={"parameters": parameters}), tissue.limits)


def _read_initial(model: Model, reader: FormulaReader) -> tuple[dict[str, Expression], list[Fault]]:
    formulas, problems = {}, {}
    for name, written in (model.initial or {}).items():
        formula, _ = reader.read(written, pointer("model", "initial", name))
        if all(variable.name in model.parameters for variable in variables([formula])):
            formulas[name] = formula
        else:
            problems[name] = (
                "A start may be a formula of parameters, but not of densities, rho or the time t."
            )
    problems |= initial_problems(formulas, model.parameters)
    return formulas, [
        Fault(pointer=pointer("model", "initial", n), detail=text) for n, text in problems.items()
    ]


def constant_rate_problem(process_id: str, rate: Expression) -> str | None:
    if not rate.is_constant or 0 <= rate.value < math.inf:
        return None
    if math.isfinite(rate.value):
        return f"The rate of {quoted(process_id)} is the constant {rate.value:g}; a rate cannot be negative."
    return f"The rate of {quoted(process_id)} is not a finite number: it overflows or is undefined."


def constant_rate_problems(tissue: Tissue) -> dict[str, str]:
    """By process id, for a tissue whose parameters were changed."""
    constants = {p.id: p.rate / p.stages for p in tissue.processes if p.rate.is_constant}
    return {name: text for name, rate in constants.items() if (text := constant_rate_problem(name, rate))}


def _by_cell_type(processes: Sequence[Process], cell_types: Sequence[CellType]) -> dict[CellType, list[int]]:
    """The processes, by the cell type that their `rho` means."""
    own_type = {state: cell_type for cell_type in cell_types for state in cell_type.states}
    by_type: dict[CellType, list[int]] = {cell_type: [] for cell_type in cell_types}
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
    return by_type


def _with_rho_spelt_out(
    processes: Sequence[Process], definitions: Definitions, cell_types: Sequence[CellType]
) -> tuple[list[Process], Definitions]:
    """Among several cell types, a definition that uses `rho` becomes one for each type that uses it."""
    uses_rho = dependents(definitions, [RHO.name])
    local = [name for name in definitions if name in uses_rho]
    resolved, spelt = list(processes), {key: old for key, old in definitions.items() if key not in uses_rho}
    for number, (cell_type, members) in enumerate(_by_cell_type(processes, cell_types).items()):
        own = [processes[index] for index in members]
        keys = {name: name for name in local}
        if len(cell_types) > 1:
            keys = {name: f"{name} in type {number}" for name in _used_by(own, local, definitions)}
        meanings = {RHO: density(cell_type.states)} | {parameter(n): parameter(k) for n, k in keys.items()}
        written = [
            form for p in own for form in (p.formula, p.rate, p.outline and p.outline.expression) if form
        ]
        written += [
            form for n in keys for form in (definitions[n].formula, definitions[n].outline.expression)
        ]
        new = dict(zip(written, substitute(written, meanings.get), strict=True))
        for index, old in zip(members, own, strict=True):
            outline = old.outline and Outline(new[old.outline.expression])
            resolved[index] = replace(old, formula=new[old.formula], rate=new[old.rate], outline=outline)
        for name, key in keys.items():
            outline = Outline(new[definitions[name].outline.expression])
            spelt[key] = Definition(name, outline, new[definitions[name].formula])
    return resolved, spelt


def _used_by(processes: Sequence[Process], names: Sequence[str], definitions: Definitions) -> list[str]:
    """Those of the names that the processes use, directly or through others of them."""
    used = {name for process in processes if process.outline for name in process.outline.uses}
    for name in reversed(names) if used else ():
        if name in used:
            used |= definitions[name].outline.uses
    return [name for name in names if name in used]
