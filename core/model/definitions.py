"""Which rates use which definitions, kept so that a definition can be held at a value.

An outline is a formula with its definitions left as variables. Whole formulas could not tell: equal
expressions are one object, and sums of densities merge.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from core.formulas.expression import Expression, parameter, substitute, variables


@dataclass(frozen=True)
class Outline:
    expression: Expression

    @cached_property
    def uses(self) -> frozenset[str]:
        return frozenset(variable.name for variable in variables([self.expression]) if variable.name)

    def filled(self, definitions: Mapping[str, "Definition"]) -> Expression:
        meanings = {parameter(key): definitions[key].formula for key in self.uses if key in definitions}
        return substitute([self.expression], meanings.get)[0]


@dataclass(frozen=True)
class Definition:
    """One that uses `rho` among several cell types is one of these for each type that uses it."""

    name: str
    outline: Outline
    # With its parameters left as variables.
    formula: Expression


# By the variable that stands for each in outlines, and each after those that it uses.
Definitions = Mapping[str, Definition]


def dependents(definitions: Definitions, keys: Iterable[str]) -> set[str]:
    """These variables, and the definitions that use them, directly or through others."""
    found = set(keys)
    for key, definition in definitions.items():
        if not found.isdisjoint(definition.outline.uses):
            found.add(key)
    return found


def held_at(definitions: Definitions, values: Mapping[str, Expression], changed: set[str]) -> Definitions:
    """`changed` are the `dependents` of those that are held."""
    held = dict(definitions)
    for key, old in definitions.items():
        if key in values:
            held[key] = Definition(old.name, Outline(values[key]), values[key])
        elif key in changed:
            held[key] = replace(old, formula=old.outline.filled(held))
    return held
