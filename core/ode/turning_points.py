"""The times at which a rate that depends on `t` jumps or turns.

An ODE solver sees a rate only where it samples it, and at rest it takes long steps, over any short
pulse. Stopping it wherever a function of time turns leaves it nothing to step over.
"""

import math
from functools import cache

from core.arrays import Floats
from core.errors import LimitExceeded
from core.formulas.algebra import Algebra
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import RHO, TIME, Expression, constant, states_used, substitute, walk
from core.formulas.operations import STEPWISE, Op
from core.formulas.ranges import Piece, cover, joined, ran_out
from core.model.tissue import Tissue

# Relative to its time, how closely a jump is located.
_NARROWEST = 1e-15
_UNDERFLOW = 1e-290
_WHOLE_RATE_BOXES = 8_000


def turning_points(tissue: Tissue, densities: Floats, start: float, end: float) -> list[float]:
    """Rising times inside (start, end), between which each function of time alone is monotone.

    One that never turns can still make a pulse with another, or with a density. Then the whole rate counts,
    at the present densities: that finds the pulse in a tissue at rest, which is where the steps are long.
    """

    @cache
    def turns(function: Expression, budget: int = tissue.limits.max_solver_steps // 2) -> list[float] | None:
        (of_rho,) = substitute(substitute([function], {TIME: RHO}.get), _simplified_ratio)
        return _turns(of_rho, start, end, budget)

    def present(node: Expression) -> Expression | None:
        # An empty state would hide a pulse that acts once it has cells.
        return constant(densities[list(node.states)].sum() or 1.0) if node.states else None

    times: set[float] = set()
    for rate in dict.fromkeys(tissue.rates) if tissue.depends_on_time else ():
        for part in _functions_of_time(rate):
            if (own := turns(part)) is None:
                subject = "A rate that depends on t turns too often for the solver's steps"
                raise LimitExceeded(tissue.limits.exceeded("max_solver_steps", subject))
            times.update(own or turns(substitute([rate], present)[0], _WHOLE_RATE_BOXES) or ())
    return sorted(time for time in times if start < time < end)


def timing_states(rates: list[Expression]) -> list[int]:
    """Those that can move a turning point. The others only scale functions of time, or are added to them."""
    timed, moving = {TIME}, list[Expression]()
    for node in walk(rates):
        if not timed.isdisjoint(node.args):
            timed.add(node)
            is_shift = node.op in (Op.ADD, Op.SUBTRACT) and TIME in node.args
            if is_shift or node.op not in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE):
                moving.append(node.args[0] if node.op is Op.IF else node)
    return sorted(states_used(moving))


def _simplified_ratio(node: Expression) -> Expression | None:
    """As a Hill function, t / (1 + t) has tight bounds. Reordered arithmetic would move a jump."""
    if node.op is not Op.DIVIDE or any(arg.is_constant for arg in node.args):
        return None
    jumps = any(part.op in STEPWISE for part in walk([node]))
    return None if jumps else Algebra(for_derivatives=True).simplified([node])[0]


def _functions_of_time(rate: Expression) -> list[Expression]:
    """The largest parts of the rate that depend on time and on nothing else."""
    of_time = {TIME}
    largest: dict[Expression, None] = {}
    for node in walk([rate]):
        parts = [arg for arg in node.args if arg in of_time]
        if parts and all(arg in of_time or arg.is_constant for arg in node.args):
            of_time.add(node)
        else:
            largest.update(dict.fromkeys(parts))
    return [rate] if rate in of_time else list(largest)


def _turns(function: Expression, start: float, end: float, budget: int) -> list[float] | None:
    """None if that takes more ranges than the budget."""
    (derivative,) = derivatives([function], RHO)
    curves = Curves([function, derivative, *derivatives([derivative], RHO)])

    def classify(low: float, high: float) -> str | None:
        bounds, last = curves.over(low, high), curves.over(high, high)
        if not bounds.continuous[0]:
            is_undefined = math.isnan(last.low[0]) and math.isnan(curves.over(low, low).low[0])
            return "undefined" if is_undefined else None
        least, most = bounds.low[1], bounds.high[1]
        if bounds.continuous[1] and bounds.continuous[2]:
            # Far tighter on a short range, where `t` stands several times in the formula.
            reach = (high - low) * max(-bounds.low[2], bounds.high[2])
            least, most = max(least, last.low[1] - reach), min(most, last.high[1] + reach)
        if least >= 0 or most <= 0:
            return "rising" if least >= 0 else "falling"
        change = min(bounds.high[0] - bounds.low[0], (high - low) * max(-least, most))
        # Where a function touches 0, as 1 - cos(t) does, only its rounding says what is small.
        rounding = last.high[0] - last.low[0] + _UNDERFLOW
        return "level" if change <= 1e-6 * abs(last.high[0]) + rounding < math.inf else None

    pieces = cover(classify, budget=budget, centre=end, narrowest=_NARROWEST, span=(start, end))
    return None if ran_out(pieces, budget) else _edges(pieces)


def _edges(pieces: list[Piece[str]]) -> list[float]:
    """Both sides of each jump, and a point in each turn."""
    edges = [edge for span in joined(piece for piece in pieces if piece.label is None) for edge in span]
    heading = None
    for piece in pieces:
        if piece.label != "level":
            if heading and piece.label and piece.label != heading:
                edges.append(piece.low)
            heading = piece.label
    return edges
