"""The arrays that the kernels of a loose space work on.

A kind is a stage of a state or of a molecule, wild-type or mutant. A cell, and likewise a molecule, is one
number: its clone in the high half, and its site in the low half. Work is counted in candidate events.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Floats, Ints
from core.stochastic.common.layout import Network, Records, fields
from core.stochastic.interventions.guards import Watch

SITE_BITS = 32
SITE_MASK = (1 << SITE_BITS) - 1
# The high half of a cell that has no clone.
UNFOUNDED = -1 << SITE_BITS
# In a kernel `int` leaves an unsigned number unsigned.
signed = cast(Callable[[Any], int], np.int64)


class Method(IntEnum):
    """In the order in which a run tries them."""

    WIDE_BOX = 0
    TIGHT_BOX = 1
    BY_SITE = 2


# Where the list of a kind's cells stands among all.
KIND = fields(start=np.int64, capacity=np.int64)

# What a process has here beside its row in the network. A hop is a process too.
CHANNEL = fields(
    source=np.uint32,
    first_effect=np.uint32,
    last_effect=np.uint32,
    is_hop=np.bool_,
    is_influx=np.bool_,
    is_timed=np.bool_,
    # A candidate is one of `room` places in the list from `start` on; for an influx, one of the sites.
    start=np.uint64,
    room=np.uint64,
    per_room=np.float64,
    # The rate of the candidates of all channels before it.
    before=np.float64,
    # On the rate of each cell, in any site.
    floor=np.float64,
    ceiling=np.float64,
    # If its rate follows from two sensed counts at most: their rows, and 0 in the masks for those it lacks.
    is_remembered=np.bool_,
    row_a=np.uint64,
    row_b=np.uint64,
    mask_a=np.uint64,
    mask_b=np.uint64,
    # 0 if it touches no sensed count, so that nothing new is fetched for it.
    hint_mask=np.int64,
)

# What an event does to one counter. A hop takes the `amount` from one site to another.
EFFECT = fields(
    counter=np.uint32,
    amount=np.int32,
    # In `Senses.counts`, or -1 if no rate reads it.
    row=np.int32,
    is_kind=np.bool_,
    # `UNFOUNDED` for a molecule, and otherwise 0.
    unfounded=np.int64,
)

# A rate that has been worked out, with the counts that it is for.
MEMO = fields(key=np.int64, rate=np.float64)
MEMOS, UNUSED = 256, -1

# One that has been drawn, and waits for its memory to arrive.
CANDIDATE = fields(channel=np.uint64, index=np.uint64, place=np.uint64, level=np.float64, time=np.float64)
BOX = fields(low=np.int64, high=np.int64)
# Sites side by side, from an offset that is not negative.
STRETCH = fields(dx=np.uint64, dy=np.uint64, length=np.uint64)
SPAN = fields(offset=np.int64, length=np.int64)
# The cells of one kind in one site.
BLOCK = fields(start=np.int64, count=np.int32, capacity=np.int32)

# What a run has learnt about the method that suits it.
PACE = fields(
    method=np.int64,
    work=np.float64,
    # The work at which to fit the box again, to return to the first method, and to weigh all sites again.
    sweep_at=np.float64,
    retry_at=np.float64,
    weigh_at=np.float64,
    # What the method has lately cost beyond the next one.
    deficit=np.float64,
    # The length of the last window of time, and up to when its rates were bounded.
    window=np.float64,
    bounded_to=np.float64,
    # The windows lately cut short for a rate that may not be valid, and those in a row cut to nothing.
    doubts=np.int64,
    stalls=np.int64,
    # Whether this one lets a sign pass that is not proved.
    is_blind=np.bool_,
    # Whether the cells are in `Sites`, and how much of its pool is in use.
    is_gathered=np.bool_,
    pool_used=np.int64,
)


class Senses(NamedTuple):
    # By density that a rate reads, and by site: the cells within reach. One column if that is all of them.
    counts: NDArray[np.int32]
    # Takes a site to its column.
    column_mask: np.uint64
    # Of the columns.
    width: np.uint64
    height: np.uint64
    reach: Records
    # The same as a `SPAN` for each step of `add_to_lanes`, from the inner sites, whose reach crosses no edge.
    spans: Records
    margin_x: np.uint64
    margin_y: np.uint64
    inner_width: np.uint64
    inner_height: np.uint64
    # By row: a range that holds all its counts, and which kinds it counts.
    boxes: Records
    members: Bools
    # From a site's place in the flat `counts`, to the starts of the spans that its event may touch.
    hints: Ints


class Moves(NamedTuple):
    width: np.uint64
    height: np.uint64
    # The offsets of the neighbours, as a `STRETCH` each. None are listed in a mixed space.
    steps: Records


class Values(NamedTuple):
    """Those that interventions set."""

    # By site, the first of them: those that can differ from site to site.
    local: Floats
    lows: Floats
    highs: Floats


class Sites(NamedTuple):
    """The cells by site. It is empty until a run needs it."""

    blocks: Records
    pool: Ints
    # A binary tree of sums, whose second half holds the sites' rates.
    tree: Floats


class Costs(NamedTuple):
    """Rough ones. They decide only the speed."""

    box: float
    candidate: float
    event_by_site: float
    weighing: float


class Layout(NamedTuple):
    # Its counters are those of the whole tissue.
    network: Network
    watch: Watch
    kinds: Records
    cells: Ints
    channels: Records
    effects: Records
    # The `before` of each channel, padded to a power of two.
    thresholds: Floats
    queue: Records
    # By channel, and by a hash of the key.
    memos: Records
    senses: Senses
    moves: Moves
    values: Values
    sites: Sites
    costs: Costs
    site_count: int
    # The most cells that one event adds to a kind.
    litter: int
    most_cells: int
    last_time: float
    stop_flag: Ints
