"""From an expression with named variables back to the text of a formula."""

import math
from enum import IntEnum
from typing import NamedTuple

from core.formulas.expression import ONE, TIME, Expression, constant, parameter, walk
from core.formulas.operations import Op
from core.formulas.translate import COMPOSED


class _Binding(IntEnum):
    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class _Text(NamedTuple):
    text: str
    binding: _Binding

    def at_least(self, binding: int) -> str:
        if self.binding is _Binding.COMPARISON:
            return f"if({self.text}, 1, 0)"
        return self.text if self.binding >= binding else f"({self.text})"


_INFIX = {
    Op.ADD: (" + ", _Binding.SUM),
    Op.SUBTRACT: (" - ", _Binding.SUM),
    Op.MULTIPLY: ("*", _Binding.PRODUCT),
    Op.DIVIDE: ("/", _Binding.PRODUCT),
    Op.LESS: (" < ", _Binding.COMPARISON),
    Op.LESS_OR_EQUAL: (" <= ", _Binding.COMPARISON),
    Op.EQUAL: (" == ", _Binding.COMPARISON),
}
_MINUS_ONE = constant(-1)
_ARGUMENT = parameter("<argument>")
_FORMS = {name: function(_ARGUMENT) for name, function in COMPOSED.items()}


def written_size(root: Expression) -> int:
    """The numbers, names and operations in its text, where a shared part stands each time it is used."""
    sizes: dict[Expression, int] = {}
    for node in walk([root]):
        sizes[node] = 1 + sum(sizes[arg] for arg in node.args)
    return sizes[root]


def hill_arguments(node: Expression) -> tuple[Expression, ...]:
    """(x, K, n) of a Hill function, which is stored as (x / K, n)."""
    ratio, steepness = node.args
    return (*(ratio.args if ratio.op is Op.DIVIDE else (ratio, ONE)), steepness)


def spell(root: Expression) -> str:
    """Text that is read back with the same order of arithmetic."""
    texts: dict[Expression, _Text] = {ONE: _number(1.0)}
    for node in walk([root]):
        texts[node] = _spelt(node, texts)
    return texts[root].at_least(_Binding.SUM)


def spell_comparison(test: Expression, *, negated: bool = False) -> str:
    """With the time first, or else with a number last."""
    (left, right), op = test.args, test.op
    if negated and op is not Op.EQUAL:
        left, right, op = right, left, Op.LESS if op is Op.LESS_OR_EQUAL else Op.LESS_OR_EQUAL
    sign = " != " if negated and op is Op.EQUAL else _INFIX[op][0]
    if left.is_constant or right is TIME:
        left, right, sign = right, left, sign.replace("<", ">")
    return spell(left) + sign + spell(right)


def _fits(form: Expression, node: Expression, found: dict[Expression, Expression]) -> bool:
    """Whether the node is the form, with one expression for its argument, which goes into `found`."""
    if form is _ARGUMENT:
        return found.setdefault(form, node) is node
    if form.op is not node.op or not form.args:
        return form is node
    return all(_fits(*pair, found) for pair in zip(form.args, node.args, strict=True))


def _number(value: float) -> _Text:
    if not math.isfinite(value):
        return _Text("log(-1)" if math.isnan(value) else f"{math.copysign(1, value):g}/0", _Binding.SUM)
    return _Text(repr(value).removesuffix(".0"), _Binding.SUM if value < 0 else _Binding.ATOM)


def _spelt(node: Expression, texts: dict[Expression, _Text]) -> _Text:
    if node.is_constant:
        return _number(node.value)
    if not node.args:
        return _Text("t" if node.op is Op.TIME else node.name, _Binding.ATOM)
    for name, form in _FORMS.items():
        found: dict[Expression, Expression] = {}
        if _fits(form, node, found):
            return _Text(f"{name}({texts[found[_ARGUMENT]].at_least(_Binding.SUM)})", _Binding.ATOM)
    args = hill_arguments(node) if node.op in (Op.HILL_UP, Op.HILL_DOWN) else node.args
    first, last = texts[args[0]], texts[args[-1]]
    if node.op is Op.MULTIPLY and args[-1] is _MINUS_ONE:
        return _Text(f"-{first.at_least(_Binding.PRODUCT)}", _Binding.SUM)
    if node.op is Op.POWER:
        return _Text(f"{first.at_least(_Binding.ATOM)}^{last.at_least(_Binding.ATOM)}", _Binding.POWER)
    if node.op in _INFIX:
        sign, binding = _INFIX[node.op]
        return _Text(first.at_least(binding) + sign + last.at_least(binding + 1), binding)
    listed = [texts[arg].at_least(_Binding.SUM) for arg in args]
    if node.op is Op.IF:
        listed[0] = first.text if first.binding is _Binding.COMPARISON else f"{first.text} != 0"
    return _Text(f"{node.op.name.lower()}({', '.join(listed)})", _Binding.ATOM)
