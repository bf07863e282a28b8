"""Puts back into a model that cellfate exported what SBML could not spell: `rho`, and names like `CD34+`."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from core.model.tissue import Tissue
from schemas.files import ModelFile

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def restored(
    file: ModelFile, tissue: Tissue, totals: Collection[str], labels: Mapping[str, str]
) -> ModelFile:
    """`totals` are the definitions that stood for `rho` or `total`; `labels` the states' names by id.

    The file may have been edited since, so each is put back only where it means the same.
    """

    def with_rho(formula: float | str, cell_type: int) -> float | str:
        own = [
            name
            for name in totals
            if name != "total" and tissue.definitions[name].states == tissue.cell_types[cell_type].states
        ]
        return _renamed_in(formula, own, "rho")

    document = file.model_dump(exclude_unset=True)
    model, definitions = document["model"], document["model"].pop("definitions", {})
    for written, process in zip(model["processes"], tissue.processes, strict=True):
        if (owner := 0 if len(tissue.cell_types) == 1 else tissue.owner(process)) is not None:
            written["rate"] = with_rho(written["rate"], owner)
    places = [(step, "when") for step in document.get("interventions", []) if "when" in step]
    for step in document.get("interventions", []):
        places += [(step[part], name) for part in ("set", "add") for name in step.get(part, ())]
    if len(tissue.cell_types) == 1:
        definitions = {name: with_rho(formula, 0) for name, formula in definitions.items()}
        for holder, key in places:
            holder[key] = with_rho(holder[key], 0)
    rates = [*(process["rate"] for process in model["processes"]), *(holder[key] for holder, key in places)]
    needed = _names_in([*rates, *definitions.values()])
    cells = tuple(state for state, is_cell in enumerate(tissue.is_cell) if is_cell)
    if "total" in totals and tissue.definitions["total"].states == cells:
        # An intervention knows it without a definition.
        needed -= {"total"} - _names_in([*rates[: len(model["processes"])], *definitions.values()])
    definitions = {
        name: formula for name, formula in definitions.items() if name in needed or name not in totals
    }
    model |= {"definitions": definitions} if definitions else {}
    _rename_states(
        document, {id: labels[id] for id in labels.keys() - _names_in([*rates, *definitions.values()])}
    )
    return ModelFile.model_validate(document)


def _renamed_in(formula: float | str, names: Collection[str], new: str) -> float | str:
    return (
        _NAME.sub(lambda x: new if x[0] in names else x[0], formula) if isinstance(formula, str) else formula
    )


def _names_in(formulas: list[float | str]) -> set[str]:
    return {name for formula in formulas if isinstance(formula, str) for name in _NAME.findall(formula)}


def _rename_states(document: dict[str, Any], labels: Mapping[str, str]) -> None:
    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {renamed(state): number for state, number in value.items()}
        return [renamed(state) for state in value] if isinstance(value, list) else labels.get(value, value)

    model = document["model"]
    for part in (model, *model["processes"], *document.get("interventions", [])):
        for field in part.keys() & {"states", "molecules", "initial", "from", "to", "set", "scale", "add"}:
            part[field] = renamed(part[field])
