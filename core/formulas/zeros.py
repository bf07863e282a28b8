"""Encloses every solution of a few equations in positive unknowns, by branch and prune.

A box is dropped only where bounds show that it holds no solution. Krawczyk's test shows that one holds
exactly one. Whatever is left is handed back as undecided.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.budget import checkpoint
from core.formulas import boxes as box
from core.formulas.curves import Enclosure, enclosed
from core.formulas.derivative import gradients
from core.formulas.expression import ZERO, Expression
from core.formulas.operations import Op
from core.formulas.program import Program
from core.formulas.ranges import NARROWEST

_EPSILON = float(np.finfo(np.float64).eps)
# Krawczyk's test is tried on a box whose ends are within this ratio.
_NARROW = 3.0
# Instructions, times boxes.
_MOST_WORK = 3e7
_BATCH_WORK = 200_000
_CALL_WORK = 10_000

# Is told of all work, and may raise to end it.
Spend = Callable[[int], None]


@dataclass
class Zeros:
    """Lists of boxes. A box has a row (low, high) for each unknown."""

    # Each holds exactly one solution.
    points: list[Floats] = field(default_factory=list)
    # Every point in these is a solution.
    regions: list[Floats] = field(default_factory=list)
    undecided: list[Floats] = field(default_factory=list)
    # On these the equations are constant, and not 0.
    level: list[Floats] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not (self.points or self.regions or self.undecided)


class _Bounded:
    """Expressions whose constants were worked out in floats, and so are known to a few last digits only."""

    def __init__(
        self,
        outputs: Sequence[Expression],
        unknowns: Sequence[Expression],
        signs: Sequence[int],
        spend: Spend,
    ) -> None:
        self._spend = spend
        self.program = program = Program(outputs, unknowns)
        values, ops = program.registers, program.code[:, 0]
        self._signs = np.zeros(len(values))
        np.add.at(self._signs, program.outputs[: len(signs)], signs)
        slack = np.where(values % 1 > 0, 4 * _EPSILON * np.abs(values), 0.0)
        slack[program.code[(ops >= Op.POWER.value) & (ops <= Op.HILL_DOWN.value), 2]] = 0.0
        self._constants = _spans(values - slack, values + slack)

    def over(self, boxes: Floats, *, signed: bool = True) -> Enclosure:
        """If `signed`, only where the outputs have their signs."""
        self._spend(_CALL_WORK + len(boxes) * len(self.program.code))
        return enclosed(self.program, boxes, self._signs if signed else None, self._constants)


class System:
    """Each equation is 0, and each expression in `signs` has that sign, 1 or -1."""

    def __init__(
        self,
        unknowns: Sequence[Expression],
        equations: Sequence[Expression],
        signs: Mapping[Expression, int],
        spend: Spend = lambda work: None,
    ) -> None:
        self._spend = spend
        self._unknowns, self._equations, self._signs = list(unknowns), list(equations), signs
        self._count = len(equations)
        self._values = self._compiled([])

    def _compiled(self, more: list[Expression]) -> _Bounded:
        signs = [0] * self._count + list(self._signs.values())
        return _Bounded([*self._equations, *self._signs, *more], self._unknowns, signs, self._spend)

    @cached_property
    def _with_jacobian(self) -> _Bounded:
        jacobian = gradients(self._equations)
        return self._compiled([row.get(unknown, ZERO) for row in jacobian for unknown in self._unknowns])

    def may_be_solvable(self, budget: int = 600) -> bool:
        """False only where that is proved."""
        return not self._search(budget, rough=True).is_empty

    def solve(self, budget: int) -> Zeros:
        """`budget` is the number of boxes that may be examined."""
        zeros = self._search(budget, rough=False)
        zeros.points, zeros.level = box.merged(zeros.points), box.merged(zeros.level)
        zeros.undecided = box.merged(zeros.undecided)
        if len(self._unknowns) == 1:
            zeros.regions = box.merged(zeros.regions)
        return zeros

    def _search(self, budget: int, *, rough: bool) -> Zeros:
        program = self._values.program
        size = len(self._unknowns)
        budget = min(budget, max(100, int(_MOST_WORK / (len(program.code) + 1))))
        batch = max(16, _BATCH_WORK // (len(program.code) + 1))
        zeros, waiting = Zeros(), np.array([0.0, math.inf] * size).reshape(1, size, 2)
        rounds = 0
        while len(waiting) and budget > 0:
            checkpoint()
            boxes, waiting = waiting[: min(batch, budget)], waiting[min(batch, budget) :]
            budget -= len(boxes)
            boxes = self._pruned(boxes, self._values.over(boxes), zeros)
            if not (len(boxes) or len(waiting)):
                break
            narrowed = boxes[:0]
            if self._count and not rough and len(boxes):
                boxes, narrowed = self._contracted(boxes, zeros)
            spent = box.is_spent(boxes, 1e-4 if rough else NARROWEST)
            zeros.undecided += list(boxes[spent])
            if (rough and not zeros.is_empty) or (size > 1 and zeros.regions):
                zeros.undecided += list(boxes[~spent]) if self._count else []
                waiting = waiting if self._count else waiting[:0]
                break
            fewest = 0 if len(program.code) > 2000 else 96 if len(program.code) < 100 else 32
            boxes, rounds = boxes[~spent], rounds + 1
            # Every other cut is of the widest side, so that none is starved.
            merits = self._merits(boxes) if size > 1 and rounds % 2 and len(boxes) >= fewest else 0.0
            waiting = np.concatenate([waiting, narrowed, box.cut(boxes, fewest, merits)])
        zeros.undecided += list(waiting)
        return zeros

    def _merits(self, boxes: Floats) -> Floats:
        """For each side, how much narrower the bounds get if it shrinks to its centre."""
        size = boxes.shape[1]
        shrunk = np.repeat(boxes[:, None], size + 1, axis=1)
        shrunk[:, range(size), range(size)] = box.centres(boxes)[..., None]
        bounds = self._values.over(shrunk.reshape(-1, size, 2))
        widths = np.maximum(np.fmin((bounds.high - bounds.low)[:, : self._count], 1e300), 0.0)
        widths = widths.reshape(len(boxes), size + 1, self._count)
        return np.asarray((1 - widths[:, :size] / (widths[:, size:] + 1e-300)).clip(0, 1).sum(axis=2))

    def _pruned(self, boxes: Floats, bounds: Enclosure, zeros: Zeros) -> Floats:
        """The boxes that these bounds leave open."""
        # With the boxes side by side in memory, NumPy takes them all in one loop, not a short one for each.
        count, bounds = self._count, Enclosure(np.asfortranarray(bounds.table))
        possible = ~(bounds.low > bounds.high).any(axis=1)
        excluded = bounds.nonzero[:, :count].any(axis=1)
        level = possible & bounds.level[:, :count].all(axis=1)
        if level.any():
            level &= bounds.continuous[:, count:].all(axis=1)
            zeros.regions += list(boxes[level & ~excluded])
            zeros.level += list(boxes[level & excluded])
        still_open = np.asarray(possible & ~(excluded | level))
        (suspects,) = (still_open & np.isnan(bounds.low).any(axis=1)).nonzero()
        if len(suspects):
            ends = np.clip(boxes[suspects], 1e-300, 1e300)
            samples = (ends[..., 0], box.centres(boxes[suspects]), ends[..., 1])
            undefined = np.all([np.isnan(self._values.program(at)).any(axis=1) for at in samples], axis=0)
            # Cutting it further would not help.
            zeros.undecided += list(boxes[suspects[undefined]])
            still_open[suspects[undefined]] = False
        return np.asarray(boxes[still_open])

    def _contracted(self, boxes: Floats, zeros: Zeros) -> tuple[Floats, Floats]:
        """The boxes that are still to be cut, and those that have shrunk enough without."""
        if boxes.shape[1] == self._count == 1 and boxes[:, 0, 0].min() == 0:
            boxes = boxes[[not self._starts_at_zero(*ends) for ends in boxes[:, 0].tolist()]]
        low, high = box.sides(boxes)
        narrow = (high < _NARROW * low).all(axis=0)
        if not narrow.any():
            return boxes, boxes[:0]
        tried, count = boxes[narrow], self._count
        centre = (tried[..., 0] + tried[..., 1]) / 2
        # A little wider, so that a solution on a cut lies inside.
        reach = 0.6 * (tried[..., 1] - tried[..., 0]) + 4 * _EPSILON * centre
        around = self._with_jacobian.over(_spans(centre - reach, centre + reach))
        at = self._values.over(_spans(centre, centre), signed=False)
        first = count + len(self._signs)
        values = _middle_and_radius(at.low[:, :count], at.high[:, :count])
        shape = (len(tried), count, boxes.shape[1])
        low, high = (end[:, first:].reshape(shape) * reach[:, None] for end in (around.low, around.high))
        jacobian = _middle_and_radius(low, high)
        usable = around.continuous[:, :first].all(axis=1) & (around.low <= around.high).all(axis=1)
        usable &= np.isfinite(jacobian[1]).all(axis=(1, 2)) & np.isfinite(values[1]).all(axis=1)
        rest = np.concatenate([boxes[~narrow], tried[~usable]])
        if not usable.any():
            return rest, boxes[:0]
        values, jacobian = (values[0][usable], values[1][usable]), (jacobian[0][usable], jacobian[1][usable])
        # An equation that holds throughout, as where a link is closed, fixes nothing.
        is_square = (~around.level[usable, :count]).sum(axis=1) == boxes.shape[1]
        wide, narrowed = _krawczyk(tried[usable], reach[usable], values, jacobian, is_square, zeros)
        return np.concatenate([rest, wide]), narrowed

    def _starts_at_zero(self, low: float, high: float) -> bool:
        """Whether the equation is 0 at 0, to within rounding, and moves away from there up to `high`."""
        if low > 0 or high > 1e-12:
            return False
        bounds = self._with_jacobian.over(np.array([[[0.0, high]], [[0.0, 0.0]]]), signed=False)
        is_monotone = bounds.continuous[0, 0] and (bounds.positive[0, -1] or bounds.negative[0, -1])
        return bool(is_monotone and -math.inf < bounds.low[1, 0] <= 0 <= bounds.high[1, 0] < math.inf)


def _spans(low: Floats, high: Floats) -> Floats:
    spans = np.empty((*low.shape, 2))
    spans[..., 0], spans[..., 1] = low, high
    return spans


def _middle_and_radius(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    middle = (low + high) / 2
    return middle, (high - low) / 2 + 4 * _EPSILON * np.abs(middle)


def _pseudoinverse(matrices: Floats) -> Floats:
    if matrices.shape[2] > 1:
        return np.asarray(np.linalg.pinv(matrices), dtype=np.float64)
    return np.asarray(matrices.transpose(0, 2, 1) / ((matrices**2).sum(axis=1, keepdims=True) + 1e-300))


def _krawczyk(
    boxes: Floats,
    reach: Floats,
    values: tuple[Floats, Floats],
    jacobian: tuple[Floats, Floats],
    is_square: Bools,
    zeros: Zeros,
) -> tuple[Floats, Floats]:
    """In units of `reach`, every solution lies in -Y f + (I - Y J) [-1, 1], for any Y.

    f is at the centre and J over the reach, each as (middle, radius). If that set lies inside [-1, 1] and
    the system is square, there is exactly one solution.
    """
    (value, value_radius), (matrix, matrix_radius) = values, jacobian
    centre, size = (boxes[..., 0] + boxes[..., 1]) / 2, boxes.shape[1]
    spread = (np.abs(matrix) + matrix_radius).sum(axis=2)
    possible: Bools = ~(np.abs(value) > (value_radius + spread) * (1 + 1e-14)).any(axis=1)
    flat = possible & (spread <= 2 * value_radius).all(axis=1)

    weights = 1 / np.maximum(spread, 1e-300)
    inverse = np.zeros_like(matrix.transpose(0, 2, 1))
    with suppress(np.linalg.LinAlgError):
        inverse = _pseudoinverse(matrix * weights[:, :, None]) * weights[:, None, :]
    shift = -np.einsum("bij,bj->bi", inverse, value)
    noise = np.einsum("bij,bj->bi", np.abs(inverse), value_radius) + 2 * _EPSILON * centre / reach
    curvature = (np.abs(np.eye(size) - inverse @ matrix) + np.abs(inverse) @ matrix_radius).sum(axis=2)
    radius = (noise + curvature) * (1 + 1e-14)

    def around_solution(margin: Floats) -> Floats:
        return _spans(centre + reach * (shift - margin), centre + reach * (shift + margin))

    # A side that has shrunk to its rounding could never pass the test.
    image = around_solution(radius + 5 * noise)
    common = _spans(np.fmax(image[..., 0], boxes[..., 0]), np.fmin(image[..., 1], boxes[..., 1]))
    possible &= (common[..., 0] <= common[..., 1]).all(axis=1)

    unique = possible & (np.abs(shift) + radius < 1).all(axis=1) & is_square
    is_final = ((curvature <= 100 * noise) | (reach < 10 * NARROWEST * centre)).all(axis=1)
    converging = (radius < 0.4).all(axis=1) & (image[..., 0] > 0).all(axis=1)
    sharp = unique & is_final
    stuck = possible & ~sharp & (flat | (converging & is_final & ~is_square))
    if sharp.any():
        zeros.points += list(around_solution(radius)[sharp])
    zeros.undecided += list(common[stuck])
    going = possible & ~stuck & ~sharp
    converging &= going
    return common[going & ~converging], image[converging]
