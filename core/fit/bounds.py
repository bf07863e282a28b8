"""Bounds to start a fit from: a box about the model's values, in all of which the model is valid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.algebra import Algebra
from core.formulas.derivative import gradients
from core.formulas.expression import ZERO, Expression, substitute, variables, walk
from core.formulas.operations import STEPWISE, Op
from core.formulas.poles import divisors
from core.formulas.program import Program
from core.model.tissue import Tissue, bind
from schemas.faults import quoted

Box = Mapping[str, tuple[float, float]]
# A parameter, and -1 for its lower bound or 1 for its upper one.
_Side = tuple[str, int]

# Either way from the model's value.
_USUAL_FACTOR = 10
# Enough to tell apart all numbers of two digits within that factor.
_HALVINGS = 10
_MOST_CUTS = 24
# As a share of its value in the model. Without it, a bound could lie on a pole.
_LEAST_DIVISOR = 1e-30


@dataclass(frozen=True)
class Bound:
    value: float
    # What could be negative further out, if that is why it lies here.
    limited_by: str | None = None


def valid_bounds(tissue: Tissue, names: Sequence[str]) -> dict[str, tuple[Bound, Bound]]:
    """A factor of ten either way, or -1 to 1 about 0, as far as all rates and starts are proved valid.

    All sides move out together, and each stops when it must: progressive filling. So parameters that
    limit one another, as two chances with a sum of at most 1 do, share the room.
    """
    values = {name: tissue.parameters[name] for name in names}
    sides = [(name, sign) for name in values for sign in (-1, 1)]

    def box(shares: Mapping[_Side, float]) -> Box:
        return {n: (_moved(v, -1, shares[n, -1]), _moved(v, 1, shares[n, 1])) for n, v in values.items()}

    shares, whole = dict.fromkeys(sides, 0.0), box(dict.fromkeys(sides, 1.0))
    guarded = [(what, own) for what, own in _guarded(tissue, values) if not _is_valid(own, whole)]

    def obstacle(moving: Sequence[_Side], share: float) -> str | None:
        trial = box(shares | dict.fromkeys(moving, share))
        return next((what for what, own in guarded if not _is_valid(own, trial)), None)

    limits: dict[_Side, str | None] = {}
    while (moving := [side for side in sides if side not in limits]) and obstacle(moving, 1.0):
        reached, beyond = shares[moving[0]], 1.0
        for _ in range(_HALVINGS):
            middle = (reached + beyond) / 2
            reached, beyond = (reached, middle) if obstacle(moving, middle) else (middle, beyond)
        shares |= dict.fromkeys(moving, reached)
        passing: list[_Side] = []
        for side in moving:
            if what := obstacle([*passing, side], beyond):
                limits[side] = what
            else:
                passing.append(side)
    ends = box(shares | dict.fromkeys(moving, 1.0))
    return {
        name: (Bound(low, limits.get((name, -1))), Bound(high, limits.get((name, 1))))
        for name, (low, high) in ends.items()
    }


def _moved(value: float, sign: int, share: float) -> float:
    """That share of the way to its usual bound, as a round number."""
    end = value * _USUAL_FACTOR ** (share * sign * math.copysign(1, value)) if value else sign * share
    rounded = float(f"{end:.2g}") if value else round(end, 2)
    return rounded if share and math.isfinite(rounded) and sign * rounded > sign * value else value


def _guarded(tissue: Tissue, values: Mapping[str, float]) -> Iterator[tuple[str, Expression]]:
    """The formulas that are valid at the model's values, and are to stay so, each with what it belongs to.

    A rate such as 1 - rho/K is negative at some density whatever K is. It is kept valid in an empty tissue.
    """
    written = {f"the rate of {quoted(process.id)}": process.formula for process in tissue.processes}
    written |= {f"the start of {quoted(name)}": own for name, own in tissue.initial_formulas.items()}
    others = {name: value for name, value in tissue.parameters.items() if name not in values}
    for what, formula in zip(written, bind(list(written.values()), others), strict=True):
        if not any(variable.name in values for variable in variables([formula])):
            continue
        (when_empty,) = substitute([formula], lambda n: ZERO if n.op in (Op.DENSITY, Op.TIME) else None)
        for form in (formula, when_empty):
            if _is_valid(bind([form], values)[0], {}):
                yield what, form
                break
        for pole in divisors([formula]):
            (now,) = bind([pole], values)
            if now.is_constant and 0 < abs(now.value) < math.inf:
                yield what, pole / now - _LEAST_DIVISOR


@lru_cache(maxsize=256)
def _with_slopes(formula: Expression) -> tuple[Program, list[str], bool]:
    """It gives the formula, its derivative by each of the parameters, and what must not pass through 0 for
    it to be continuous. Also the parameters, and whether it has steps."""
    nodes = list(walk([formula]))
    slopes = {own.name: slope for own, slope in gradients([formula])[0].items() if own.op is Op.PARAMETER}
    slopes |= {node.name: ZERO for node in nodes if node.op is Op.PARAMETER and node.name not in slopes}
    program = Program([formula, *slopes.values(), *divisors([formula])])
    return program, list(slopes), any(node.op in STEPWISE for node in nodes)


def _is_valid(formula: Expression, box: Box) -> bool:
    """Whether it is proved not to be negative or undefined in the box, at any densities and time.

    Interval branch and bound with the monotonicity test, which reaches an edge such as 1 - 2r = 0 exactly.
    """
    waiting, cuts = [(formula, box)], 0
    while waiting:
        checkpoint()
        formula, box = waiting.pop()
        if formula.is_constant:
            if not 0 <= formula.value < math.inf:
                return False
            continue
        program, names, has_steps = _with_slopes(formula)
        low, high = _bounds(program, box)
        if low[0] >= 0:
            continue
        rising, falling, count = low >= 0, high <= 0, len(names)
        is_continuous = not (has_steps or math.isnan(low[0])) and (rising | falling)[1 + count :].all()
        least = {
            name: box[name][0 if rises else 1]
            for name, rises, falls in zip(names, rising[1:], falling[1:], strict=False)
            if box[name][0] == box[name][1] or (is_continuous and (rises or falls))
        }
        if least:
            waiting.append((bind([formula], least)[0], box))
        elif not names:
            if not _bounds(Program(Algebra().simplified([formula])), box)[0][0] >= 0:
                return False
        elif (cuts := cuts + 1) > _MOST_CUTS:
            return False
        else:
            name = max(names, key=lambda own: np.ptp(box[own]) / np.abs(box[own]).max())
            halves = pairwise(np.linspace(*box[name], 3).tolist())
            waiting += [(formula, {**box, name: half}) for half in halves]
    return True


def _bounds(program: Program, box: Box) -> tuple[Floats, Floats]:
    ends = np.array([box[own.name] if own.op is Op.PARAMETER else (0, math.inf) for own in program.inputs])
    return program.bounds(*ends.reshape(-1, 2).T)
