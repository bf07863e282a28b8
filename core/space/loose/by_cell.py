"""Thinning with one ceiling for each process in all sites, at a cost for each event that no size changes.

A box holds what every site senses, and interval bounds give each rate a floor and a ceiling over it. A
candidate is a process, a place in the list of its source's cells, and a level below the ceiling. It is
rejected if the place is empty, or the level is above that cell's own rate. So no event works out a
neighbour's rate.

In a box the candidates do not depend on the tissue, so they are drawn ahead, and their memory prefetched.
"""

import math

from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.space.loose.bounds import read_bounds
from core.space.loose.lanes import LANES
from core.space.loose.layout import MEMOS, SITE_MASK, UNFOUNDED, UNUSED, Layout, signed
from core.space.loose.neighbours import announce, look_from, neighbour, sense
from core.stochastic.common.boxes import VALID
from core.stochastic.common.draws import (
    Word,
    fraction,
    generator_of,
    keep_generator,
    next_word,
    step_exponential,
    step_generator,
)
from core.stochastic.common.intrinsics import Record, opaque, prefetch, wide_product
from core.stochastic.common.layout import Ending, compute, next_index, read_rate, run_bounds

# A candidate's cell is fetched as it is drawn, and its site this many turns before its own.
_AHEAD = 8
QUEUE_LENGTH = 128
_SPARE_CELLS = 16.0


@subroutine
def _enter_box(layout: Layout, kind: int, is_fresh: bool) -> bool:
    """Bounds the rates for a cell of this kind, which senses itself. Returns whether its box is a point."""
    network, senses = layout.network, layout.senses
    is_point = True
    for row in range(len(senses.boxes)):
        box = senses.boxes[row]
        least = max(box.low, 1) if kind < len(layout.kinds) and senses.members[row, kind] else box.low
        is_fresh |= network.lows[row] != least / network.volume
        network.lows[row], network.highs[row] = least / network.volume, max(box.high, least) / network.volume
        is_point &= least >= box.high
    if is_fresh:
        run_bounds(network.code, network.lows, network.highs)
    return is_point


@subroutine
def bound_box(layout: Layout, run: Record, horizon: float) -> tuple[int, float]:
    """Sets all floors and ceilings. Returns the worst that they show, and the rate of candidates."""
    network, values, clock = layout.network, layout.values, len(layout.network.inputs)
    network.lows[clock], network.highs[clock] = run.time, horizon
    is_even = True
    for column in range(len(values.lows)):
        network.lows[clock + 1 + column] = values.lows[column]
        network.highs[clock + 1 + column] = values.highs[column]
        is_even &= values.lows[column] == values.highs[column]
    worst, total, source, is_point = VALID, 0.0, -1, False
    for index in range(len(layout.channels)):
        channel = layout.channels[index]
        if channel.source != source:
            source = channel.source
            is_point = _enter_box(layout, source, index == 0) and is_even
        is_fixed = is_point and (horizon == run.time or not channel.is_timed)
        finding, channel.floor, channel.ceiling = read_bounds(layout, index, is_fixed)
        cells = layout.site_count if channel.is_influx else network.counters[source].count
        total += channel.ceiling * cells
        if finding != VALID and cells == 0:
            # Its kind gets no room, so the first cell to enter has its rate checked.
            channel.ceiling = math.inf
        elif finding > worst:
            worst, run.bad_process = finding, index
    return worst, total


@subroutine
def _make_room(layout: Layout, total: float) -> float:
    """Lets each count move a little, and shares the candidates out. Returns their rate."""
    counters, channels = layout.network.counters, layout.channels
    for index in range(len(counters) - 1):
        counter = counters[index]
        counter.low, counter.high = counter.least, counter.most
        if index < len(layout.kinds):
            turnover = 0.0
            for own in range(counter.first_process, counter.last_process):
                turnover += channels[own].ceiling
            spare = layout.kinds[index].capacity - layout.litter - counter.count
            if turnover > 0.0:
                cheap = min(0.25 * total / len(layout.kinds) / turnover, _SPARE_CELLS)
                spare = min(spare, counter.count // 64 + int(cheap))
                counter.low = max(counter.low, counter.count - counter.count // 16 - spare - 1)
            counter.high = min(counter.high, counter.count + spare)
    rate = 0.0
    for index in range(len(channels)):
        channel = channels[index]
        room = layout.site_count
        if not channel.is_influx:
            room, channel.start = counters[channel.source].high, layout.kinds[channel.source].start
        channel.room, channel.per_room = room, 1.0 / max(room, 1)
        channel.before = layout.thresholds[index] = rate
        rate += channel.ceiling * room if room else 0.0
    return rate


@inlined
def _draw(layout: Layout, run: Record, rate: float, stop: float, most: int) -> int:
    """Fills the queue with the next candidates before `stop`, and returns their number."""
    generator, time, mean_wait, count = generator_of(run), run.time, 1.0 / rate, 0
    while count < most:
        wait, generator = step_exponential(run, generator)
        time += wait * mean_wait
        if time >= stop:
            break
        word, generator = step_generator(generator)
        level, chosen, step = fraction(word) * rate, Word(0), Word(len(layout.thresholds) >> 1)
        while step:
            chosen += step & Word(opaque(-signed(layout.thresholds[chosen + step] <= level)))
            step >>= Word(1)
        channel, candidate = layout.channels[chosen], layout.queue[Word(count)]
        word, generator = step_generator(generator)
        candidate.index = wide_product(word, channel.room)[0]
        candidate.place = Word(0) if channel.is_influx else channel.start + candidate.index
        candidate.channel, candidate.time = chosen, time
        candidate.level = (level - channel.before) * channel.per_room
        prefetch(layout.cells, signed(candidate.place))
        count += 1
    keep_generator(run, generator)
    return count


@subroutine
def _rate_at(layout: Layout, run: Record, index: Word, site: Word, time: float) -> float:
    network = layout.network
    process = network.processes[index]
    position = process.last_step
    while position != process.last_input:
        sense(layout, site, Word(network.steps[position]))
        position = next_index(position, 1)
    look_from(layout, site, time)
    compute(network.code, network.steps, network.registers, process.first_step, process.last_step)
    read_rate(network, run, signed(index))
    return float(process.rate)


@inlined
def _is_accepted(layout: Layout, run: Record, candidate: Record, site: Word) -> bool:
    """What is remembered changes the speed, never the run."""
    index, counts = candidate.channel, layout.senses.counts
    channel, column = layout.channels[index], site & layout.senses.column_mask
    a = signed(Word(counts[channel.row_a, column & channel.mask_a]) & channel.mask_a)
    b = signed(Word(counts[channel.row_b, column & channel.mask_b]) & channel.mask_b)
    memo, key = layout.memos[index, Word((a + 23 * b) & (MEMOS - 1))], a << 32 | b
    if memo.key != key:
        if candidate.level < channel.floor and memo.key != UNUSED:
            return True
        memo.rate = _rate_at(layout, run, index, site, candidate.time)
        memo.key = key if channel.is_remembered else UNUSED - 1
    return bool(candidate.level < memo.rate)


@inlined
def _fire(layout: Layout, channel: Record, place: Word, cell: int) -> bool:
    """Returns whether it left the box."""
    cells, outside, position = layout.cells, False, Word(channel.first_effect)
    while position != channel.last_effect:
        effect = layout.effects[position]
        counter, amount = layout.network.counters[effect.counter], signed(effect.amount)
        if effect.is_kind:
            end = Word(layout.kinds[effect.counter].start + counter.count)
            # Without a branch: the last cell takes the place of one that goes, and a new one goes to the end.
            goes = opaque(amount >> 63)
            new = (cells[end + Word(goes)] & goes) | ((cell | effect.unfounded) & ~goes)
            cells[end ^ ((end ^ place) & Word(goes))] = new
            if amount > 1:
                for more in range(1, amount):
                    cells[end + Word(more)] = new
        counter.count += amount
        outside |= (counter.count - counter.low) | (counter.high - counter.count) < 0
        if effect.row >= 0:
            outside |= announce(layout.senses, Word(effect.row), Word(cell & SITE_MASK), amount)
        position = next_index(position, 1)
    return outside


@subroutine
def announce_hop(layout: Layout, channel: Record, site: Word, target: Word) -> bool:
    """Returns whether it left the box."""
    outside, position = False, Word(2) * channel.first_effect
    while position != Word(2) * channel.last_effect:
        row, arrives = Word(layout.effects[position >> Word(1)].row), signed(position) & 1
        outside |= announce(layout.senses, row, target if arrives else site, 2 * arrives - 1)
        position = next_index(position, 1)
    return outside


@inlined
def _take_queue(layout: Layout, run: Record, count: int) -> int:
    """Returns the candidate that left the box or ended the run, or else their `count`."""
    cells, queue, hints = layout.cells, layout.queue, layout.senses.hints
    for turn in range(-_AHEAD if len(hints) else 0, count):
        if len(hints) and turn + _AHEAD < count:
            coming, hint = queue[Word(turn + _AHEAD)], Word(0)
            soon = cells[coming.place] & layout.channels[coming.channel].hint_mask
            while hint != Word(len(hints)):
                prefetch(layout.senses.counts, soon + hints[hint])
                prefetch(layout.senses.counts, soon + hints[hint] + (LANES - 1))
                hint = next_index(hint, 1)
        if turn < 0:
            continue
        candidate = queue[Word(turn)]
        channel, cell = layout.channels[candidate.channel], cells[candidate.place]
        if channel.is_influx:
            cell = UNFOUNDED | signed(candidate.index)
        elif signed(candidate.index) >= layout.network.counters[channel.source].count:
            continue
        site = Word(cell & SITE_MASK)
        if not _is_accepted(layout, run, candidate, site):
            if run.ending == Ending.OPEN:
                continue
            run.place = site
            return turn
        if channel.is_hop:
            target = neighbour(layout.moves, site, next_word(run))
            cells[candidate.place] = cell - signed(site) + signed(target)
            outside = announce_hop(layout, channel, site, target)
        else:
            outside = _fire(layout, channel, candidate.place, cell)
        run.allowance -= 1
        if outside or run.allowance < 0:
            return turn
    return count


@deferred
def try_cells(layout: Layout, run: Record, total: float, stop: float, most: int) -> int:
    """Goes on to `stop`, until the box is left, or through about `most` candidates. Returns their number."""
    rate, tried = _make_room(layout, total), 0
    while tried < most:
        # Those that are drawn beyond the end of the box are wasted, so they are few while it is young.
        wanted = min(_AHEAD + tried // 2, len(layout.queue))
        count = _draw(layout, run, rate, stop, wanted)
        last = _take_queue(layout, run, count)
        if last < count:
            run.time = layout.queue[last].time
            return tried + last + 1
        tried += count
        if count < wanted:
            run.time = stop
            break
        run.time = layout.queue[count - 1].time
    return tried
