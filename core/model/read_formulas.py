"""Reads a model's formulas into expressions, and finds every fault in them."""

from collections.abc import Callable, Iterator

from core.budget import checkpoint
from core.formulas.expression import ONE, RHO, TIME, Expression, constant, density, parameter
from core.formulas.translate import translate
from core.graphs import ordered_components
from core.model.definitions import Definition, Outline
from schemas.faults import Fault, InvalidInput, pointer, quoted, unknown_name
from schemas.formula import Formula, FormulaError, is_name, parse_comparison, parse_formula
from schemas.limits import Limits
from schemas.model import Model

# Past this many faults in formulas, more would not help, and near names are slow to find.
_MOST_FAULTS = 100
_UNSPELT = " A formula cannot spell the state {}: use rho, or rename it with letters, digits and _."


class FormulaReader:
    """A formula that is faulty, or uses a faulty definition, reads as 1."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self.faults: list[Fault] = []
        self._limits = limits
        self._written_size = 0
        self._meanings: dict[str, Expression] = {
            **{name: density([index]) for index, name in enumerate(model.species)},
            **{name: parameter(name) for name in model.parameters},
            "rho": RHO,
            "t": TIME,
        }
        self._known = dict.fromkeys([*self._meanings, *model.definitions])
        self._unspelt = [name for name in model.species if not is_name(name) and name[:1].isalpha()]
        self._sizes: dict[str, int] = {}
        self._variables = self._meanings | {name: parameter(name) for name in model.definitions}
        # Each after those that it uses.
        self.definitions: dict[str, Definition] = {}
        self._read_definitions(model)

    def read(self, text: float | str, where: str) -> tuple[Expression, Outline | None]:
        """A rate, and its outline if it uses definitions."""
        if not isinstance(text, str):
            return constant(text), None
        formula = self._parse(text, where)
        if (expression := self._expand(formula, where)) is None:
            return ONE, None
        uses_definitions = any(name in self.definitions for name in _names(formula))
        return expression, Outline(translate(formula, self._variables)) if uses_definitions else None

    def read_comparison(self, text: str, where: str) -> Expression:
        return self._expand(self._parse(text, where, parse_comparison), where) or ONE

    def allow(self, name: str, meaning: Expression) -> None:
        """Gives later formulas a further name, unless the model has its own use for it."""
        if name not in self._known:
            self._known[name], self._meanings[name], self._variables[name] = None, meaning, meaning

    def _read_definitions(self, model: Model) -> None:
        names = list(model.definitions)
        index = {name: position for position, name in enumerate(names)}
        places = [pointer("model", "definitions", name) for name in names]
        formulas = [
            self._parse(str(text), where)
            for text, where in zip(model.definitions.values(), places, strict=True)
        ]
        uses = {
            (index[name], user)
            for user, formula in enumerate(formulas)
            for name in _names(formula)
            if name in index
        }
        for group in ordered_components(len(names), uses):
            first = group[0]
            if len(group) > 1 or (first, first) in uses:
                circle = ", ".join(names[member] for member in group[:20])
                cause = "depend on one another" if len(group) > 1 else "depends on itself"
                self.faults.append(
                    Fault(pointer=places[first], detail=f"Circular definition: {circle} {cause}.")
                )
            elif (expression := self._expand(formulas[first], places[first])) is not None:
                self._sizes[names[first]] = self._size(formulas[first])
                self._meanings[names[first]] = expression
                outline = Outline(translate(formulas[first], self._variables))
                self.definitions[names[first]] = Definition(names[first], outline, expression)

    def _parse(self, text: str, where: str, parse: Callable[..., Formula] = parse_formula) -> Formula:
        """The formula, or an empty one if it does not parse."""
        checkpoint()
        if len(self.faults) >= _MOST_FAULTS:
            raise InvalidInput(self.faults)
        try:
            formula = parse(
                text, max_nesting=self._limits.max_nesting, max_size=self._limits.max_formula_size
            )
        except FormulaError as error:
            hint = next((_UNSPELT.format(quoted(name)) for name in self._unspelt if name in text), "")
            self.faults.append(Fault(pointer=where, detail=f"{error}{hint}", position=error.position))
            return ()
        self._written_size += len(formula)
        if self._written_size > self._limits.max_model_size:
            subject = f"The formulas up to here have {self._written_size:,} parts"
            raise InvalidInput.at(where, self._limits.exceeded("max_model_size", subject))
        unknown = {node.text: node for node in reversed(formula) if node.kind == "name"}
        for node in sorted(unknown.values(), key=lambda node: node.position):
            if node.text not in self._known and len(self.faults) < _MOST_FAULTS:
                checkpoint()
                detail = f"At position {node.position}: {unknown_name('name', node.text, self._known)}"
                self.faults.append(Fault(pointer=where, detail=detail, position=node.position))
        return formula

    def _size(self, formula: Formula) -> int:
        return sum(self._sizes.get(node.text, 1) for node in formula)

    def _expand(self, formula: Formula, where: str) -> Expression | None:
        if not formula or any(name not in self._meanings for name in _names(formula)):
            return None
        if (size := self._size(formula)) > self._limits.max_formula_size:
            subject = f"With its definitions expanded, the formula has {size:,} parts"
            self.faults.append(
                Fault(pointer=where, detail=self._limits.exceeded("max_formula_size", subject))
            )
            return None
        return translate(formula, self._meanings)


def _names(formula: Formula) -> Iterator[str]:
    return (node.text for node in formula if node.kind == "name")
