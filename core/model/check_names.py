"""The checks on a model's size and names."""

from collections import Counter
from collections.abc import Iterator

from schemas.faults import Fault, pointer, quoted, unknown_name, unknown_names
from schemas.formula import RESERVED_NAMES, is_name
from schemas.limits import Limits
from schemas.model import Model


def size_faults(model: Model, limits: Limits) -> Iterator[Fault]:
    for field, limit, count, things in (
        ("states", "max_states", len(model.species), "states"),
        ("processes", "max_processes", len(model.processes), "processes"),
        ("parameters", "max_names", len(model.parameters) + len(model.definitions), "named values"),
    ):
        if count > getattr(limits, limit):
            detail = limits.exceeded(limit, f"The model has {count:,} {things}")
            yield Fault(pointer=pointer("model", field), detail=detail)
    for index, process in enumerate(model.processes):
        if len(process.to) > limits.max_daughters:
            detail = limits.exceeded("max_daughters", f"The process makes {len(process.to):,} cells")
            yield Fault(pointer=pointer("model", "processes", index, "to"), detail=detail)


def name_faults(model: Model) -> Iterator[Fault]:
    yield from _declaration_faults(model)
    yield from _process_faults(model)
    yield from unknown_names("state", model.initial or {}, model.species, "model", "initial")


def not_a_cell(model: Model, name: str, where: str, reason: str) -> list[Fault]:
    """The fault of a name that should be one of `states`. The `reason` is why no molecule will do."""
    if name in model.states:
        return []
    if name in model.molecules:
        return [Fault(pointer=where, detail=f"{quoted(name)} is a molecule, and {reason}")]
    return [Fault(pointer=where, detail=unknown_name("state", name, model.states))]


def _declaration_faults(model: Model) -> Iterator[Fault]:
    declarations = [
        *(("state", name, pointer("model", "states", index)) for index, name in enumerate(model.states)),
        *(("molecule", name, pointer("model", "molecules", i)) for i, name in enumerate(model.molecules)),
        *(("parameter", name, pointer("model", "parameters", name)) for name in model.parameters),
        *(("definition", name, pointer("model", "definitions", name)) for name in model.definitions),
    ]
    declared: dict[str, str] = {}
    for what, name, where in declarations:
        if name in declared:
            problem = f"Duplicate name: {quoted(name)} is already a {declared[name]}."
        elif name in RESERVED_NAMES:
            problem = f"{quoted(name)} is reserved in formulas, so it cannot name a {what}."
        elif what not in ("state", "molecule") and not is_name(name):
            problem = f"{quoted(name)} is not a name: use letters, digits and '_', and start with a letter."
        elif not name.isprintable() or name != name.strip():
            problem = f"{quoted(name)} has a control character, or a space at one end."
        else:
            problem = None
        declared.setdefault(name, what)
        if problem:
            yield Fault(pointer=where, detail=problem)


def _process_faults(model: Model) -> Iterator[Fault]:
    states = dict.fromkeys(model.species)
    first_use: dict[str, int] = {}
    for index, process in enumerate(model.processes):
        path = ("model", "processes", index)
        if process.id is not None and first_use.setdefault(process.id, index) != index:
            detail = f"Duplicate id {quoted(process.id)}: process {first_use[process.id]} has it too."
            yield Fault(pointer=pointer(*path, "id"), detail=detail)
        if process.source is not None and process.source not in states:
            yield Fault(pointer=pointer(*path, "from"), detail=unknown_name("state", process.source, states))
        if process.source is None and not process.to:
            yield Fault(pointer=pointer(*path, "to"), detail="An influx (from: null) must add a cell.")
        yield from unknown_names("state", process.to, states, *path, "to")


def process_ids(model: Model) -> list[str]:
    """The given ids, and for the others the process spelt out: `S->S+P`, `D->`, `->P`, `D->#2`."""
    taken = {process.id for process in model.processes}
    uses: Counter[str] = Counter()
    ids = []
    for process in model.processes:
        name = process.id
        if name is None:
            name = spelt = f"{process.source or ''}->{'+'.join(process.to)}"[:190]
            while name in taken:
                uses[spelt] += 1
                name = f"{spelt}#{uses[spelt] + 1}"
            taken.add(name)
        ids.append(name)
    return ids
