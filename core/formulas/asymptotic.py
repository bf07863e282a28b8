"""Bounds on functions of one positive variable x, also on ranges that reach 0 or infinity.

On such a range plain intervals say nothing about x / (4 + x^2) or x - x^2. So each value is also held
as x^power times an interval, and the leading power decides. Two flags carry what an interval cannot:
that a value is never exactly 0, and that it may jump.
"""

import math

from core.arrays import Floats, Ints
from core.formulas.intervals import Interval, divide, enclose, multiply, raise_to
from core.formulas.operations import Op
from core.kernels import kernel, subroutine

# The columns of the table, which has a row for each register of a program.
LOW, HIGH, SCALED_LOW, SCALED_HIGH, POWER, NONZERO, JUMPS = range(7)

Scaled = tuple[Interval, float]


@kernel
def enclose_over(code: Ints, registers: Floats, low: float, high: float, table: Floats) -> None:
    """Fills the table for x, the program's one input, from low to high. An end at 0 or infinity is open."""
    first = len(registers) - len(code)
    for row in range(1, first):
        value = registers[row]
        _store(table, row, (value, value), ((value, value), 0.0), value != 0.0, False)
    span = (low, high)
    # 1 where high powers lead, -1 where low ones do, and 0 where none does.
    outward = (1.0 if high == math.inf else 0.0) - (1.0 if low == 0.0 and high > 0.0 else 0.0)
    _store(table, 0, span, ((1.0, 1.0), 1.0) if outward else (span, 0.0), high > 0.0, False)
    for step in range(len(code)):
        op, a, b, c = code[step, 0], code[step, 1], code[step, 2], code[step, 3]
        taken = _branch_taken(op, table, a, b, c)
        if taken >= 0:
            for column in range(table.shape[1]):
                table[first + step, column] = table[taken, column]
            continue
        plain = enclose(op, _plain(table, a), _plain(table, b), _plain(table, c))
        scaled = (plain, 0.0)
        if outward and plain[0] == plain[0]:
            plain, scaled = _reconciled(plain, _scaled_result(op, table, a, b, c, span, outward, plain), span)
        nonzero = plain[0] > 0.0 or plain[1] < 0.0 or scaled[0][0] > 0.0 or scaled[0][1] < 0.0
        nonzero = nonzero or _stays_nonzero(op, table, a, b, c)
        _store(table, first + step, plain, scaled, nonzero, _may_jump(op, table, a, b, c, plain))


@subroutine
def _store(table: Floats, row: int, plain: Interval, scaled: Scaled, nonzero: bool, jumps: bool) -> None:
    table[row, LOW], table[row, HIGH] = plain
    table[row, SCALED_LOW], table[row, SCALED_HIGH] = scaled[0]
    table[row, POWER], table[row, NONZERO], table[row, JUMPS] = scaled[1], nonzero, jumps


@subroutine
def _plain(table: Floats, row: int) -> Interval:
    return table[row, LOW], table[row, HIGH]


@subroutine
def _scaled(table: Floats, row: int) -> Scaled:
    return (table[row, SCALED_LOW], table[row, SCALED_HIGH]), table[row, POWER]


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
def _at_power(value: Scaled, power: float, span: Interval) -> Interval:
    return multiply(value[0], raise_to(span, (value[1] - power, value[1] - power)))


@subroutine
def _aligned(a: Scaled, b: Scaled, span: Interval, outward: float) -> tuple[Interval, Interval, float]:
    """Both values as multiples of the leading power."""
    a_leads = b[0] == (0.0, 0.0) or (a[0] != (0.0, 0.0) and outward * a[1] >= outward * b[1])
    power = a[1] if a_leads else b[1]
    return _at_power(a, power, span), _at_power(b, power, span), power


@subroutine
def _scaled_result(
    op: int, table: Floats, a: int, b: int, c: int, span: Interval, outward: float, plain: Interval
) -> Scaled:
    x, y = _scaled(table, a), _scaled(table, b)
    if op == Op.MULTIPLY:
        return multiply(x[0], y[0]), x[1] + y[1]
    if op == Op.DIVIDE:
        return divide(x[0], y[0]), x[1] - y[1]
    if Op.POWER <= op <= Op.HILL_DOWN:
        n = _plain(table, b)
        if n[0] != n[1]:
            return plain, 0.0
        raised, power = raise_to(x[0], n), x[1] * n[0]
        if op == Op.POWER:
            return raised, power
        if op == Op.HILL_UP and outward * power < 0.0:
            return multiply(raised, enclose(Op.HILL_DOWN.value, _plain(table, a), n, n)), power
        if op == Op.HILL_DOWN and outward * power > 0.0:
            return divide(enclose(Op.HILL_UP.value, _plain(table, a), n, n), raised), -power
        return plain, 0.0
    if op == Op.EXP and outward * x[1] > 0.0 and (x[0][0] > 0.0 or x[0][1] < 0.0):
        # exp(y) > y^8 / 8! for y > 0, which outgrows the powers that rates have.
        least = divide(raise_to(x[0], (8.0, 8.0)), (40320.0, 40320.0))[0]
        if x[0][0] > 0.0:
            return (least, math.inf), 8.0 * x[1]
        return divide((1.0, 1.0), (least, math.inf)), -8.0 * x[1]
    if op == Op.IF:
        left, right, power = _aligned(y, _scaled(table, c), span, outward)
        return (min(left[0], right[0]), max(left[1], right[1])), power
    if op <= Op.EQUAL or op == Op.ABS:
        left, right, power = _aligned(x, y, span, outward)
        return enclose(op, left, right, right), 0.0 if Op.LESS <= op <= Op.EQUAL else power
    return plain, 0.0


@subroutine
def _reconciled(plain: Interval, scaled: Scaled, span: Interval) -> tuple[Interval, Scaled]:
    """Each form, tightened by the other."""
    if scaled[0][0] != scaled[0][0] or not math.isfinite(scaled[1]):
        return plain, (plain, 0.0)
    low, high = _at_power(scaled, 0.0, span)
    low, high = max(low, plain[0]), min(high, plain[1])
    of_order_one = (low > 0.0 or high < 0.0) and math.isfinite(high - low)
    return (low, high), ((low, high), 0.0) if of_order_one or scaled[1] == 0.0 else scaled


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
    return bool(op == Op.EXP or (op == Op.TANH and first))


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
