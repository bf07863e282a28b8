"""What a site senses of the others, and where its cells hop to."""

import numpy as np

from core.arrays import Ints
from core.kernels import inlined, kernel, subroutine
from core.space.loose.lanes import add_to_lanes
from core.space.loose.layout import SITE_MASK, Layout, Moves, Senses, signed
from core.stochastic.common.draws import Word
from core.stochastic.common.intrinsics import Record, wide_product
from core.stochastic.common.layout import next_index


@inlined
def _wrapped(position: Word, size: Word) -> Word:
    return position - size if position >= size else position


@inlined
def coordinates(site: Word, width: Word) -> tuple[Word, Word]:
    y = Word(np.uint32(site) // np.uint32(width))
    return site - y * width, y


@inlined
def pieces(senses: Senses, stretch: Record, x: Word, y: Word) -> tuple[Word, Word, Word, Word]:
    """The first column and the length of a stretch from (x, y), and those of its part beyond the edge."""
    row = _wrapped(y + stretch.dy, senses.height) * senses.width
    first = _wrapped(x + stretch.dx, senses.width)
    length = min(stretch.length, senses.width - first)
    return row + first, length, row, stretch.length - length


@subroutine
def _add_by_stretches(senses: Senses, row: Word, x: Word, y: Word, amount: int) -> bool:
    """For a reach that is long, or crosses an edge. In 32 bits, so that the compiler takes many at once."""
    counts, box = senses.counts[row], senses.boxes[row]
    least, most = np.int32(box.low), np.int32(box.high)
    for index in range(2 * len(senses.reach)):
        first, length, wrapped, rest = pieces(senses, senses.reach[index >> 1], x, y)
        first, length = (wrapped, rest) if index & 1 else (first, length)
        for column in range(first, first + length):
            counts[column] = count = np.int32(counts[column] + amount)
            least, most = min(least, count), max(most, count)
    return bool(least < box.low or most > box.high)


@inlined
def announce(senses: Senses, row: Word, site: Word, amount: int) -> bool:
    """Adds to the count of each site within reach. Returns whether the box had to grow to hold them."""
    box, site = senses.boxes[row], site & senses.column_mask
    x, y = coordinates(site, senses.width)
    if x - senses.margin_x < senses.inner_width and y - senses.margin_y < senses.inner_height:
        low, high, centre = box.low, box.high, signed(row * senses.width * senses.height + site)
        outside, index = False, Word(0)
        while index != Word(len(senses.spans)):
            span = senses.spans[index]
            outside |= add_to_lanes(senses.counts, centre + span.offset, span.length, amount, low, high)
            index = next_index(index, 1)
    else:
        outside = _add_by_stretches(senses, row, x, y, amount)
    if outside:
        box.low, box.high = max(box.low + min(amount, 0), 0), box.high + max(amount, 0)
    return outside


@subroutine
def fit_boxes(senses: Senses, is_tight: bool) -> None:
    counts = senses.counts
    for row in range(len(counts)):
        low = high = counts[row, 0]
        for column in range(counts.shape[1]):
            low, high = min(low, counts[row, column]), max(high, counts[row, column])
        margin = 0 if is_tight else 1 + int(0.5 * np.sqrt(high))
        senses.boxes[row].low, senses.boxes[row].high = max(low - margin, 0), high + margin


@inlined
def look_from(layout: Layout, site: Word, time: float) -> None:
    """Sets the registers, but for those of the densities."""
    registers, local, clock = layout.network.registers, layout.values.local, len(layout.network.inputs)
    registers[clock] = time
    for column in range(local.shape[1]):
        registers[clock + 1 + column] = local[site, column]


@inlined
def sense(layout: Layout, site: Word, row: Word) -> None:
    senses, network = layout.senses, layout.network
    network.registers[row] = senses.counts[row, site & senses.column_mask] / network.volume


@inlined
def neighbour(moves: Moves, site: Word, word: Word) -> Word:
    """One at random."""
    if len(moves.steps) == 0:
        return _wrapped(site + Word(1) + wide_product(word, moves.width - Word(1))[0], moves.width)
    step = moves.steps[wide_product(word, Word(len(moves.steps)))[0]]
    x, y = coordinates(site, moves.width)
    return _wrapped(y + step.dy, moves.height) * moves.width + _wrapped(x + step.dx, moves.width)


@kernel
def count_within_reach(
    senses: Senses, kinds: Record, counts: Ints, cells: Ints, own: Ints, stop_flag: Ints
) -> None:
    """Sets all that is sensed, by sliding each stretch along each row. `own` is room for a row of counts."""
    width, height = int(senses.width), int(senses.height)
    for row in range(len(senses.counts)):
        sensed = senses.counts[row]
        for column in range(len(own)):
            own[column] = sensed[column] = 0
        for kind in range(len(kinds)):
            for index in range(counts[kind] if senses.members[row, kind] else 0):
                own[Word(cells[kinds[kind].start + index] & SITE_MASK) & senses.column_mask] += 1
        for y in range(height if stop_flag[0] == 0 else 0):
            for stretch in senses.reach:
                line = (y + signed(stretch.dy)) % height * width
                tail = head = signed(stretch.dx)
                total = 0
                for x in range(-signed(stretch.length), width):
                    if x >= 0:
                        sensed[y * width + x] += total
                        total -= own[line + tail]
                        tail = tail + 1 if tail + 1 < width else 0
                    total += own[line + head]
                    head = head + 1 if head + 1 < width else 0
            if stop_flag[0] != 0:
                return
