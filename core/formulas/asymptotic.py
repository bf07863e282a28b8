"""Bounds on functions of positive variables, also on boxes that reach 0 or infinity.

On such a box plain intervals say nothing about x / (4 + x^2) or x - x^2. So each value is also held as an
interval times a power of each variable, and the leading powers decide. Flags carry what an interval cannot:
that a value is never exactly 0, that it may jump, and that it may vary.
"""

import math

from core.arrays import Floats, Ints
from core.formulas.intervals import Interval, divide, enclose, multiply, raise_to
from core.formulas.operations import Op
from core.kernels import interpretable_kernel, subroutine

# The columns of the table, which has a row for each register of a program. The powers come last.
LOW, HIGH, SCALED_LOW, SCALED_HIGH, NONZERO, JUMPS, VARIES, POWER = range(8)


@interpretable_kernel
def enclose_boxes(
    code: Ints, constants: Floats, signs: Floats, outputs: Ints, boxes: Floats, table: Floats, found: Floats
) -> None:
    """Fills `found[box, output]` with a row of the table. `boxes[box, variable]` is (low, high),
    and so is `constants[register]`.

    An end at 0 or infinity is open. The bounds cover only those points of a box at which each register has
    its sign in `signs`, if that is not 0; a box that has no such point gets bounds with low > high.
    """
    variables, first = boxes.shape[1], len(constants) - len(code)
    for row in range(variables, first):
        value = (constants[row, 0], constants[row, 1])
        _store(table, row, value, value)
        _set_powers(table, row, row, 0.0, row, 0.0)
        table[row, NONZERO], table[row, JUMPS], table[row, VARIES] = value[0] != 0.0, 0.0, 0.0
    for box in range(len(boxes)):
        is_open = False
        for row in range(variables):
            span = (boxes[box, row, 0], boxes[box, row, 1])
            table[row, LOW], table[row, HIGH] = span
            leads = _outward(table, row) != 0.0
            _store(table, row, span, (1.0, 1.0) if leads else span)
            _set_powers(table, row, row, 0.0, row, 0.0)
            table[row, POWER + row], table[row, NONZERO] = leads, span[1] > 0.0
            table[row, JUMPS], table[row, VARIES] = 0.0, 1.0
            is_open = is_open or leads
        possible = True
        for step in range(len(code)):
            row = first + step
            _enclose_step(code[step, 0], table, row, code[step, 1], code[step, 2], code[step, 3], is_open)
            if signs[row] != 0.0 and not _keep_sign(table, row, signs[row]):
                possible = False
                break
        for output in range(len(outputs)):
            for column in range(table.shape[1]):
                found[box, output, column] = table[outputs[output], column]
            if not possible:
                found[box, output, LOW], found[box, output, HIGH] = math.inf, -math.inf


@subroutine
def _enclose_step(op: int, table: Floats, row: int, a: int, b: int, c: int, is_open: bool) -> None:
    taken = _branch_taken(op, table, a, b, c)
    if taken >= 0:
        for column in range(table.shape[1]):
            table[row, column] = table[taken, column]
        return
    plain = enclose(op, _plain(table, a), _plain(table, b), _plain(table, c))
    if Op.LESS <= op <= Op.LESS_OR_EQUAL and plain[0] < plain[1] and _exceeds_zero(table, a, b):
        plain = (1.0, 1.0)
    elif Op.LESS <= op <= Op.EQUAL and plain[0] < plain[1] and _exceeds_zero(table, b, a):
        plain = (0.0, 0.0)
    scaled = plain
    _set_powers(table, row, row, 0.0, row, 0.0)
    if is_open and plain[0] == plain[0]:
        plain, scaled = _reconciled(table, row, plain, _scaled_result(op, table, row, a, b, c, plain))
    nonzero = plain[0] > 0.0 or plain[1] < 0.0 or scaled[0] > 0.0 or scaled[1] < 0.0
    _store(table, row, plain, scaled)
    table[row, NONZERO] = nonzero or _stays_nonzero(op, table, a, b, c)
    table[row, JUMPS] = _may_jump(op, table, a, b, c, plain)
    table[row, VARIES] = plain[0] != plain[1] and table[a, VARIES] + table[b, VARIES] + table[c, VARIES] > 0.0


@subroutine
def _exceeds_zero(table: Floats, zero: int, value: int) -> bool:
    return _plain(table, zero) == (0.0, 0.0) and _positive(table, value)


@subroutine
def _keep_sign(table: Floats, row: int, sign: float) -> bool:
    """False if no value is left. Where some are cut off, derivatives no longer bound the rest."""
    outer, inner = (HIGH, LOW) if sign > 0.0 else (LOW, HIGH)
    if sign * table[row, outer] <= 0.0:
        return False
    if sign * table[row, inner] < 0.0 or (table[row, inner] == 0.0 and table[row, NONZERO] == 0.0):
        table[row, inner], table[row, NONZERO], table[row, JUMPS] = 0.0, 1.0, 1.0
        table[row, inner + SCALED_LOW] = sign * max(sign * table[row, inner + SCALED_LOW], 0.0)
    return True


@subroutine
def _store(table: Floats, row: int, plain: Interval, scaled: Interval) -> None:
    table[row, LOW], table[row, HIGH] = plain
    table[row, SCALED_LOW], table[row, SCALED_HIGH] = scaled


@subroutine
def _set_powers(table: Floats, row: int, a: int, times_a: float, b: int, times_b: float) -> None:
    for column in range(POWER, table.shape[1]):
        power = times_a * table[a, column] if times_a else 0.0
        table[row, column] = power + (times_b * table[b, column] if times_b else 0.0)


@subroutine
def _outward(table: Floats, variable: int) -> float:
    """1 where its high powers lead, -1 where its low ones do, and 0 where none does."""
    low, high = _plain(table, variable)
    if 0.0 < 16.0 * low < high < math.inf:
        # Any choice is sound. On a wide range, this one is the likelier to be tight.
        return 1.0 if low * high > 1.0 else -1.0
    return (1.0 if high == math.inf else 0.0) - (1.0 if low == 0.0 and high > 0.0 else 0.0)


@subroutine
def _trend(table: Floats, row: int) -> int:
    """1 if the value's powers grow towards the open ends, -1 if they fall, and else 0."""
    grows, falls = False, False
    for column in range(POWER, table.shape[1]):
        pace = _outward(table, column - POWER) * table[row, column]
        grows, falls = grows or pace > 0.0, falls or pace < 0.0
    return int(grows) - int(falls)


@subroutine
def _plain(table: Floats, row: int) -> Interval:
    return table[row, LOW], table[row, HIGH]


@subroutine
def _scaled(table: Floats, row: int) -> Interval:
    return table[row, SCALED_LOW], table[row, SCALED_HIGH]


@subroutine
def _positive(table: Floats, row: int) -> bool:
    return bool(table[row, LOW] >= 0.0 and table[row, NONZERO] != 0.0)


@subroutine
def _branch_taken(op: int, table: Floats, a: int, b: int, c: int) -> int:
    """The register that an if, min or max gives over the whole range, or -1."""
    if op == Op.IF and table[a, LOW] == table[a, HIGH]:
        return b if table[a, LOW] != 0.0 else c
    if Op.MIN <= op <= Op.MAX:
        if table[a, HIGH] <= table[b, LOW]:
            return a if op == Op.MIN else b
        if table[b, HIGH] <= table[a, LOW]:
            return b if op == Op.MIN else a
    return -1


@subroutine
def _rescaled(table: Floats, value: Interval, own: int, target: int) -> Interval:
    """A multiple of the powers in one row, as a multiple of those in another; or of 1, for the row -1."""
    for column in range(POWER, table.shape[1]):
        power = table[own, column]
        if target >= 0:
            power -= table[target, column]
        if power != 0.0:
            value = multiply(value, raise_to(_plain(table, column - POWER), (power, power)))
    return value


@subroutine
def _aligned(table: Floats, row: int, a: int, b: int) -> tuple[Interval, Interval]:
    """Both values as multiples of the leading powers, which become the row's."""
    x, y = _scaled(table, a), _scaled(table, b)
    for column in range(POWER, table.shape[1]):
        ahead = _outward(table, column - POWER) * (table[a, column] - table[b, column])
        table[row, column] = table[a if y == (0.0, 0.0) or (x != (0.0, 0.0) and ahead >= 0.0) else b, column]
    return _rescaled(table, x, a, row), _rescaled(table, y, b, row)


@subroutine
def _scaled_result(op: int, table: Floats, row: int, a: int, b: int, c: int, plain: Interval) -> Interval:
    """Also sets the row's powers, which are 0 so far."""
    x, y = _scaled(table, a), _scaled(table, b)
    if op == Op.MULTIPLY or op == Op.DIVIDE:
        _set_powers(table, row, a, 1.0, b, 1.0 if op == Op.MULTIPLY else -1.0)
        return multiply(x, y) if op == Op.MULTIPLY else divide(x, y)
    if Op.POWER <= op <= Op.HILL_DOWN:
        n = _plain(table, b)
        trend = _trend(table, a) * n[0]
        if n[0] != n[1] or (op == Op.HILL_UP and trend >= 0.0) or (op == Op.HILL_DOWN and trend <= 0.0):
            return plain
        _set_powers(table, row, a, -n[0] if op == Op.HILL_DOWN else n[0], a, 0.0)
        raised = raise_to(x, n)
        if op == Op.POWER:
            return raised
        other = enclose(Op.HILL_UP.value + Op.HILL_DOWN.value - op, _plain(table, a), n, n)
        return multiply(raised, other) if op == Op.HILL_UP else divide(other, raised)
    if op == Op.EXP and _trend(table, a) > 0 and (x[0] > 0.0 or x[1] < 0.0):
        # exp(y) > y^8 / 8! for y > 0, which outgrows the powers that rates have.
        least = divide(raise_to(x, (8.0, 8.0)), (40320.0, 40320.0))[0]
        _set_powers(table, row, a, 8.0 if x[0] > 0.0 else -8.0, a, 0.0)
        return (least, math.inf) if x[0] > 0.0 else divide((1.0, 1.0), (least, math.inf))
    if (op == Op.TANH or op == Op.ARCTAN) and _trend(table, a) < 0:
        # 1 / (1 + |y|) < tanh(y) / y < 1, and so is arctan(y) / y
        _set_powers(table, row, a, 1.0, a, 0.0)
        return multiply(x, ((1.0 - 1e-15) / (1.0 + max(-table[a, LOW], table[a, HIGH])), 1.0))
    if op == Op.IF:
        left, right = _aligned(table, row, b, c)
        return min(left[0], right[0]), max(left[1], right[1])
    if op <= Op.EQUAL or op == Op.ABS:
        left, right = _aligned(table, row, a, b)
        if Op.LESS <= op <= Op.EQUAL:
            _set_powers(table, row, a, 0.0, a, 0.0)
        return enclose(op, left, right, right)
    return plain


@subroutine
def _ratio(value: Interval) -> float:
    """Of its ends; infinite if it holds 0."""
    if value[0] > 0.0:
        return value[1] / value[0]
    return value[0] / value[1] if value[1] < 0.0 else math.inf


@subroutine
def _reconciled(table: Floats, row: int, plain: Interval, scaled: Interval) -> tuple[Interval, Interval]:
    """The plain form, tightened by the scaled one; and whichever of them is the narrower."""
    size = 0.0
    for column in range(POWER, table.shape[1]):
        size += abs(table[row, column])
    if scaled[0] == scaled[0] and math.isfinite(size):
        low, high = _rescaled(table, scaled, row, -1)
        plain = max(low, plain[0]), min(high, plain[1])
        if size and (_ratio(plain) == math.inf or _ratio(scaled) < _ratio(plain)):
            return plain, scaled
    _set_powers(table, row, row, 0.0, row, 0.0)
    return plain, plain


@subroutine
def _stays_nonzero(op: int, table: Floats, a: int, b: int, c: int) -> bool:
    first, second = table[a, NONZERO] != 0.0, table[b, NONZERO] != 0.0
    if op <= Op.SUBTRACT:
        low, high = _plain(table, b) if op == Op.ADD else (-table[b, HIGH], -table[b, LOW])
        alike = (table[a, LOW] >= 0.0 and low >= 0.0) or (table[a, HIGH] <= 0.0 and high <= 0.0)
        return bool(alike and (first or second))
    if op == Op.IF:
        return bool(second and table[c, NONZERO] != 0.0)
    if op == Op.MULTIPLY or Op.MIN <= op <= Op.MAX:
        return bool(first and second)
    if Op.DIVIDE <= op <= Op.HILL_DOWN or op == Op.ABS:
        return bool(first)
    return bool(op == Op.EXP or ((op == Op.TANH or op == Op.ARCTAN) and first))


@subroutine
def _may_jump(op: int, table: Floats, a: int, b: int, c: int, value: Interval) -> bool:
    if op == Op.FLOOR or Op.LESS <= op <= Op.EQUAL:
        return value[0] != value[1]
    if op == Op.IF or table[a, JUMPS] or table[b, JUMPS] or table[c, JUMPS]:
        return True
    if op == Op.DIVIDE:
        return bool(table[b, NONZERO] == 0.0)
    if op == Op.POWER:
        return bool(table[b, LOW] <= 0.0 and table[a, NONZERO] == 0.0)
    if Op.HILL_UP <= op <= Op.HILL_DOWN:
        return bool(table[a, LOW] < 0.0 and not math.isfinite(value[1] - value[0]))
    return op == Op.LOG and not _positive(table, a)
