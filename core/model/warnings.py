"""What a user should know about a valid model."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from core.formulas.curves import Curves
from core.formulas.expression import RHO, TIME, ZERO, Expression, states_used, substitute, variables
from core.formulas.ranges import cover, describe_ranges, inside, joined
from core.model.observe import possibly_negative
from core.model.tissue import Tissue
from schemas.faults import quoted
from schemas.formula import is_name
from schemas.warnings import Grave, Note

_MOST_RATES_REPORTED = 20
_MOST_RATES_DESCRIBED = 3
_MOST_LISTED = 12
_MOST_DIRECTIONS = 6
_BOXES = 600
_IF_NEGATIVE = (
    " The ODE and the analysis use it as written; a stochastic run that gets there fails. "
    "Consider max(0, ...)."
)


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + more


def each_of(kind: str, names: Sequence[str]) -> str:
    """The subject of one warning for all of a kind. Its verb is in the singular."""
    return f"The {kind} {listed(names)}" if len(names) == 1 else f"Each of the {kind}s {listed(names)}"


def model_warnings(tissue: Tissue) -> list[str]:
    return [*rate_warnings(tissue), *name_warnings(tissue)]


def rate_warnings(tissue: Tissue) -> Iterator[str]:
    suspects = [i for i in possibly_negative(tissue) if tissue.process_index[tissue.processes[i].id] == i]
    # By fault and process id: where.
    found: dict[str, dict[str, str]] = {"negative": {}, "undefined": {}}
    for process in (tissue.processes[index] for index in suspects[:_MOST_RATES_REPORTED]):
        for name, setting, curve in _directions(tissue, process.rate):
            for fault, ranges in _faulty_ranges(curve).items():
                found[fault].setdefault(process.id, describe_ranges(ranges, name) + setting)
    for fault, places in found.items():
        described = list(places)[: 1 if len(places) > _MOST_RATES_DESCRIBED else None]
        others = list(places)[len(described) :]
        alike = f" So, somewhere, is that of each of {listed(others)}." if others else ""
        advice = _IF_NEGATIVE if fault == "negative" else ""
        for name in described:
            yield f"The rate of {quoted(name)} is {fault} for {places[name]}.{alike}{advice}"
    if len(suspects) > _MOST_RATES_REPORTED:
        yield f"{len(suspects) - _MOST_RATES_REPORTED} more rates were not examined for negative values."


def _directions(tissue: Tissue, rate: Expression) -> Iterator[tuple[str, str, Curves]]:
    """The rate as a function of one variable: its only one, each state alone, and all states alike."""
    used = variables([rate])
    if len(used) == 1:
        yield _variable_name(tissue, used[0]), "", Curves(substitute([rate], {used[0]: RHO}.get))
        return
    names = tissue.names(sorted(states_used([rate])))
    for state in (tissue.state_index[name] for name in names[:_MOST_DIRECTIONS]):
        alone = {variable: RHO if state in variable.states else ZERO for variable in used}
        setting = " (with the other variables at 0)"
        yield tissue.states[state], setting, Curves(substitute([rate], alone.get))
    alike = {variable: RHO * max(1, len(tissue.names(variable.states))) for variable in used}
    yield "x", " (with all its variables at x)", Curves(substitute([rate], alike.get))


def _variable_name(tissue: Tissue, variable: Expression) -> str:
    if variable is TIME:
        return "t"
    if len(tissue.cell_types) == 1 and variable.states == tissue.cell_types[0].states:
        return "rho"
    return " + ".join(tissue.names(variable.states))


def _faulty_ranges(curve: Curves) -> dict[str, list[tuple[float, float]]]:
    def classify(low: float, high: float) -> str | None:
        bounds = curve.over(low, high)
        if bounds.low[0] >= 0:
            return "fine"
        if bounds.negative[0]:
            return "negative"
        samples = np.array([max(low, 1e-300), inside(low, high), min(high, 1e300)])
        return "undefined" if np.isnan(curve.along(samples)).all() else None

    if curve.functions[0].is_constant and not curve.functions[0].value < 0:
        return {}
    pieces = cover(classify, budget=_BOXES, narrowest=1e-8)
    found = {fault: joined(p for p in pieces if p.label == fault) for fault in ("negative", "undefined")}
    return {fault: ranges for fault, ranges in found.items() if ranges}


def name_warnings(tissue: Tissue) -> Iterator[str]:
    model = tissue.model
    if unreported := [name for name in model.definitions if name not in tissue.definitions]:
        yield Note(f"{each_of('definition', unreported)} is not reported: its rho differs by cell type.")
    texts = [*model.definitions.values(), *(process.rate for process in model.processes)]
    formulas = "\n".join(text for text in texts if isinstance(text, str))
    if unspelt := [n for n in model.species if not is_name(n) and not n.isdigit() and n in formulas]:
        subject = listed(unspelt) if len(unspelt) == 1 else f"each of {listed(unspelt)}"
        yield Grave(f"In a formula, {subject} is read as arithmetic, not as the state of that name.")
