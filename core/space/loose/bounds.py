"""What both methods need to bound rates over a window of time."""

from core.kernels import inlined
from core.space.loose.layout import Layout
from core.stochastic.common.boxes import MAYBE_NEGATIVE, MAYBE_UNDEFINED, VALID
from core.stochastic.common.layout import LARGEST_RATE


@inlined
def read_bounds(layout: Layout, index: int, is_point: bool) -> tuple[int, float, float]:
    """What the bounds on a rate show, its floor and its ceiling. At a point only rounding parts the two."""
    network = layout.network
    process = network.processes[index]
    floor = network.lows[process.output] * process.factor
    ceiling = network.highs[process.output] * process.factor
    if not 0.0 <= ceiling < LARGEST_RATE:
        return MAYBE_UNDEFINED, 0.0, 0.0
    if floor >= 0.0:
        return VALID, floor, ceiling
    return (VALID if is_point and floor > -LARGEST_RATE else MAYBE_NEGATIVE), 0.0, ceiling
