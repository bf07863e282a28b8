"""The formula parser.

A formula becomes a tree, stored in postfix order so that no reader of it needs recursion.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from schemas.faults import near_name, quoted

# The number of arguments of each function; None is two or more.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(["exp", "log", "sqrt", "abs", "sin", "cos", "tanh"], 1),
    **dict.fromkeys(["min", "max"], None),
    **dict.fromkeys(["if", "hill_up", "hill_down"], 3),
}
RESERVED_NAMES = frozenset({"rho", "t", *FUNCTIONS})
# These are functions only before a bracket, so that `floor` can still name a least rate.
FUNCTIONS |= {"floor": 1, "ceil": 1, "mod": 2}
FUNCTIONS |= dict.fromkeys(["tan", "sinh", "cosh"], 1)
FUNCTIONS |= {f"arc{name}": 1 for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
# The spellings of R and C.
_SYNONYMS = {f"a{name[3:]}": name for name in FUNCTIONS if name.startswith("arc")}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
DEFAULT_NESTING = 64
DEFAULT_SIZE = 10_000

# Signs that come with text pasted from a paper.
PASTED_SIGNS = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
_SPELLINGS = {**PASTED_SIGNS, "**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_NEST = " To combine tests, nest them: if(t > 1, if(t < 2, a, b), b)."
_COMBINE = " For S < 100 and t > 5, write max(S - 100, 5 - t) < 0; for either, min."
_HINTS = {"=": " Compare with '=='.", "%": " For a remainder, write mod(x, period).", "&": _NEST, "|": _NEST}
_SPACE = re.compile(r"\s+")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")
_SIGN = re.compile(r"\*\*|[<>=!]=|[-+*/^(),<>−–×·⋅∗÷≤≥≠]")


class FormulaError(ValueError):
    def __init__(self, cause: str, position: int) -> None:
        self.position = position
        super().__init__(f"At position {position}: {cause}")


@dataclass(frozen=True, slots=True)
class Node:
    """A number, a name, or an operation on the `arity` subtrees before it. Positions count from 1."""

    kind: Literal["number", "name", "operation"]
    text: str
    position: int
    arity: int = 0


Formula = tuple[Node, ...]


class _Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    position: int

    def __str__(self) -> str:
        return "the end of the formula" if self.kind == "end" else quoted(self.text)


def parse_formula(text: str, *, max_nesting: int = DEFAULT_NESTING, max_size: int = DEFAULT_SIZE) -> Formula:
    return _Parser(text, max_nesting, max_size).parse()


def parse_comparison(
    text: str, *, max_nesting: int = DEFAULT_NESTING, max_size: int = DEFAULT_SIZE
) -> Formula:
    return _Parser(text, max_nesting, max_size).parse(compares=True)


def is_name(text: str) -> bool:
    """Whether a formula can spell this."""
    return text.isidentifier() and "·" not in text


def _tokens(text: str) -> Iterator[_Token]:
    start = 0
    while start < len(text):
        end = start + 1
        if space := _SPACE.match(text, start):
            end = space.end()
        elif number := _NUMBER.match(text, start):
            end = number.end()
            yield _Token("number", number[0].replace("−", "-").replace("–", "-"), start + 1)
        elif sign := _SIGN.match(text, start):
            end = sign.end()
            yield _Token("sign", _SPELLINGS.get(sign[0], sign[0]), start + 1)
        elif is_name(text[start]):
            while end < len(text) and is_name("_" + text[end]):
                end += 1
            yield _Token("name", text[start:end], start + 1)
        else:
            hint = _HINTS.get(text[start], "")
            raise FormulaError(f"{quoted(text[start])} has no meaning in a formula.{hint}", start + 1)
        start = end
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Recursive descent. From loosest to tightest: + -, * /, a leading sign, ^ (from the right)."""

    def __init__(self, text: str, max_nesting: int, max_size: int) -> None:
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._nodes: list[Node] = []
        self._depth = 0
        self._max_nesting = max_nesting
        self._max_size = max_size

    def parse(self, *, compares: bool = False) -> Formula:
        self._sum()
        if compares:
            self._comparison("a trigger")
            if self._next.text.lower() in ("and", "or", *COMPARISONS):
                raise FormulaError(f"a trigger is one comparison.{_COMBINE}", self._next.position)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return tuple(self._nodes)

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _accept(self, *signs: str) -> _Token | None:
        return self._take() if self._next.kind == "sign" and self._next.text in signs else None

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._unexpected(f"'{sign}'")

    def _emit(self, token: _Token, arity: int) -> None:
        self._nodes.append(Node("operation", token.text, token.position, arity))

    def _unexpected(self, wanted: str) -> FormulaError:
        found, hint = self._next, ""
        if found.text in COMPARISONS:
            hint = " A comparison stands only as the test of if(test, a, b)."
        elif found.text.lower() in ("and", "or"):
            hint = _NEST
        elif found.kind in ("name", "number") or found.text == "(":
            hint = " Write a product with '*'."
        elif found.text == "," and self._nodes and self._nodes[-1].kind == "number":
            hint = " Write decimals with a point, not a comma."
        return FormulaError(f"expected {wanted}, found {found}.{hint}", found.position)

    def _sum(self) -> None:
        self._product()
        while sign := self._accept("+", "-"):
            self._product()
            self._emit(sign, 2)

    def _product(self) -> None:
        self._signed()
        while sign := self._accept("*", "/"):
            self._signed()
            self._emit(sign, 2)

    def _signed(self) -> None:
        if self._depth > self._max_nesting:
            cause = f"the formula nests deeper than the limit of {self._max_nesting} (CELLFATE_MAX_NESTING)."
            raise FormulaError(cause, self._next.position)
        if len(self._nodes) > self._max_size:
            cause = f"the formula is past the limit of {self._max_size:,} parts (CELLFATE_MAX_FORMULA_SIZE)."
            raise FormulaError(cause, self._next.position)
        self._depth += 1
        if sign := self._accept("+", "-"):
            self._signed()
            if sign.text == "-":
                self._emit(sign, 1)
        else:
            self._operand()
            if power := self._accept("^"):
                self._signed()
                self._emit(power, 2)
        self._depth -= 1

    def _operand(self) -> None:
        if self._accept("("):
            self._sum()
            self._expect(")")
        elif self._next.kind == "number":
            number = self._take()
            if not math.isfinite(float(number.text)):
                raise FormulaError(f"{number} is too large a number.", number.position)
            self._nodes.append(Node("number", number.text, number.position))
        elif self._next.kind == "name":
            name = self._take()
            if self._accept("("):
                self._call(name)
            elif name.text in FUNCTIONS and name.text in RESERVED_NAMES:
                raise FormulaError(f"{name} is a function: write {name.text}(...).", name.position)
            else:
                self._nodes.append(Node("name", name.text, name.position))
        else:
            cause = f"expected a number, a name or '(', found {self._next}."
            raise FormulaError(cause, self._next.position)

    def _call(self, name: _Token) -> None:
        name = name._replace(text=_SYNONYMS.get(name.text, name.text))
        if name.text not in FUNCTIONS:
            near = "log" if name.text == "ln" else near_name(name.text, FUNCTIONS)
            hint = f"Did you mean '{near}'?" if near else f"The functions are {', '.join(FUNCTIONS)}."
            raise FormulaError(f"unknown function {name}. {hint}", name.position)
        self._sum()
        if name.text == "if":
            self._comparison("the test of if")
        given = 1
        while self._accept(","):
            self._sum()
            given += 1
        self._expect(")")
        wanted = FUNCTIONS[name.text]
        if given != (wanted or max(given, 2)):
            takes = "1 argument" if wanted == 1 else f"{wanted or 'at least 2'} arguments"
            raise FormulaError(f"{name.text} takes {takes}, not {given}.", name.position)
        self._emit(name, given)

    def _comparison(self, subject: str) -> None:
        sign = self._accept(*COMPARISONS)
        if sign is None:
            cause = f"{subject} needs a comparison ({' '.join(COMPARISONS)}), found {self._next}."
            raise FormulaError(cause, self._next.position)
        self._sum()
        self._emit(sign, 2)
