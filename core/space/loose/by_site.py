"""The direct method over the sites, for rates that one ceiling fits badly or cannot prove valid.

A tree of sums holds each site's rate of events, and an event works out anew those of the sites that sense it.
So a rate that is not valid is met at the moment when it arises. Where rates depend on time, the tree holds
their ceilings over a window, and candidates are thinned.
"""

from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.space.loose.bounds import read_bounds
from core.space.loose.by_cell import announce_hop
from core.space.loose.layout import SITE_MASK, UNFOUNDED, Layout, Sites, signed
from core.space.loose.neighbours import announce, coordinates, look_from, neighbour, pieces, sense
from core.stochastic.common.boxes import MAYBE_NEGATIVE, MAYBE_UNDEFINED, VALID
from core.stochastic.common.draws import Word, exponential, next_word, uniform
from core.stochastic.common.intrinsics import Record, wide_product
from core.stochastic.common.layout import Ending, read_rate, run_bounds, run_program


@subroutine
def _put(sites: Sites, pace: Record, kind: int, cell: int, copies: int) -> None:
    block = sites.blocks[cell & SITE_MASK, kind]
    if block.count + copies > block.capacity:
        for index in range(block.count):
            sites.pool[pace.pool_used + index] = sites.pool[block.start + index]
        block.start, block.capacity = pace.pool_used, 2 * block.count + copies
        pace.pool_used += block.capacity
    for _ in range(copies):
        sites.pool[block.start + block.count] = cell
        block.count += 1


@deferred
def gather(layout: Layout, pace: Record) -> None:
    """Takes the cells from the lists of their kinds to their sites."""
    blocks, counters = layout.sites.blocks, layout.network.counters
    pace.pool_used = 0
    for kind in range(len(layout.kinds)):
        first = layout.kinds[kind].start
        for site in range(len(blocks)):
            blocks[site, kind].count = blocks[site, kind].capacity = 0
        for index in range(first, first + counters[kind].count):
            blocks[layout.cells[index] & SITE_MASK, kind].capacity += 1
        for site in range(len(blocks)):
            blocks[site, kind].start = pace.pool_used
            pace.pool_used += blocks[site, kind].capacity
        for index in range(first, first + counters[kind].count):
            _put(layout.sites, pace, kind, layout.cells[index], 1)
    pace.is_gathered, pace.weigh_at = True, 0.0


@deferred
def scatter(layout: Layout) -> None:
    """Writes the lists of the kinds anew."""
    blocks = layout.sites.blocks
    for kind in range(len(layout.kinds)):
        place = layout.kinds[kind].start
        for site in range(len(blocks)):
            for index in range(blocks[site, kind].count):
                layout.cells[place] = layout.sites.pool[blocks[site, kind].start + index]
                place += 1


@inlined
def _cells_of(layout: Layout, site: int, index: int) -> int:
    channel = layout.channels[index]
    return 1 if channel.is_influx else int(layout.sites.blocks[site, channel.source].count)


@subroutine
def _weigh(layout: Layout, run: Record, site: int, horizon: float) -> tuple[int, float]:
    """What its bounds show, and a site's rate of events: now, or its ceiling up to a later horizon."""
    network, worst, total, is_ready = layout.network, VALID, 0.0, False
    for index in range(len(layout.channels)):
        cells = _cells_of(layout, site, index)
        if cells == 0 or run.ending != Ending.OPEN:
            continue
        if not is_ready:
            is_ready, run.place = True, site
            _work_out(layout, run, Word(site), horizon)
        if horizon > run.time:
            finding, _, rate = read_bounds(layout, index, not layout.channels[index].is_timed)
            if finding > worst:
                worst, run.bad_process = finding, index
        else:
            read_rate(network, run, index)
            rate = network.processes[index].rate
        total += rate * cells
    return worst, total


@inlined
def _work_out(layout: Layout, run: Record, site: Word, horizon: float) -> None:
    network, clock = layout.network, len(layout.network.inputs)
    for row in range(clock):
        sense(layout, site, Word(row))
    look_from(layout, site, run.time)
    if horizon > run.time:
        for register in range(clock + 1 + len(layout.values.lows)):
            network.lows[register] = network.highs[register] = network.registers[register]
        network.highs[clock] = horizon
        run_bounds(network.code, network.lows, network.highs)
    else:
        run_program(network.code, network.registers)


@subroutine
def _weigh_sites(layout: Layout, run: Record, first: int, count: int, horizon: float) -> int:
    """Enters the rates of these sites in the tree. Returns the worst that their bounds show."""
    tree, worst = layout.sites.tree, VALID
    low = len(tree) // 2 + first
    high = low + count - 1
    for site in range(first, first + count):
        if layout.stop_flag[0] != 0:
            return MAYBE_UNDEFINED
        finding, tree[low + site - first] = _weigh(layout, run, site, horizon)
        worst = max(worst, finding)
    while low > 1 and count:
        low, high = low >> 1, high >> 1
        for node in range(low, high + 1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]
    return worst


@deferred
def weigh_all(layout: Layout, run: Record, horizon: float) -> int:
    return _weigh_sites(layout, run, 0, len(layout.sites.blocks), horizon)


@subroutine
def _weigh_around(layout: Layout, run: Record, site: int, is_sensed: bool, horizon: float) -> int:
    senses = layout.senses
    if not is_sensed:
        return _weigh_sites(layout, run, site, 1, horizon)
    if senses.column_mask == 0:
        return _weigh_sites(layout, run, 0, len(layout.sites.blocks), horizon)
    worst = VALID
    x, y = coordinates(Word(site), senses.width)
    for stretch in senses.reach:
        first, length, wrapped, rest = pieces(senses, stretch, x, y)
        worst = max(worst, _weigh_sites(layout, run, signed(first), signed(length), horizon))
        worst = max(worst, _weigh_sites(layout, run, signed(wrapped), signed(rest), horizon))
    return worst


@inlined
def _choose(layout: Layout, run: Record) -> tuple[int, int]:
    """A site, and its process; or -1 for a candidate that is rejected."""
    tree, node = layout.sites.tree, 1
    level = uniform(run) * tree[1]
    while node < len(tree) // 2:
        node *= 2
        if level >= tree[node] and tree[node + 1] > 0.0:
            level, node = level - tree[node], node + 1
    site, level = node - len(tree) // 2, uniform(run) * tree[node]
    _weigh(layout, run, site, run.time)
    for index in range(len(layout.channels) if run.ending == Ending.OPEN else 0):
        level -= layout.network.processes[index].rate * _cells_of(layout, site, index)
        if level < 0.0:
            return site, index
    return site, -1


@subroutine
def _fire(layout: Layout, run: Record, pace: Record, site: int, channel: Record) -> bool:
    """Returns whether the run can go on as it is: its counts have room, and the tree's bounds are proved."""
    sites, cell, place = layout.sites, UNFOUNDED | site, 0
    block = sites.blocks[site, 0 if channel.is_influx else channel.source]
    if not channel.is_influx:
        place = block.start + signed(wide_product(next_word(run), Word(block.count))[0])
        cell = sites.pool[place]
    fits, is_sensed, finding = True, channel.is_hop and channel.last_effect > channel.first_effect, VALID
    if channel.is_hop:
        target = signed(neighbour(layout.moves, Word(site), next_word(run)))
        block.count -= 1
        sites.pool[place] = sites.pool[block.start + block.count]
        _put(sites, pace, signed(channel.source), cell - site + target, 1)
        announce_hop(layout, channel, Word(site), Word(target))
        finding = _weigh_around(layout, run, target, is_sensed, pace.bounded_to)
    for position in range(
        channel.first_effect, channel.first_effect if channel.is_hop else channel.last_effect
    ):
        effect = layout.effects[position]
        kind, amount = signed(effect.counter), signed(effect.amount)
        counter = layout.network.counters[kind]
        counter.count += amount
        fits &= counter.least <= counter.count <= counter.most
        if effect.is_kind and amount < 0:
            block.count -= 1
            sites.pool[place] = sites.pool[block.start + block.count]
        elif effect.is_kind:
            _put(sites, pace, kind, cell | effect.unfounded, amount)
            fits &= counter.count + layout.litter <= layout.kinds[kind].capacity
        if effect.row >= 0:
            is_sensed = True
            announce(layout.senses, Word(effect.row), Word(site), amount)
    finding = max(finding, _weigh_around(layout, run, site, is_sensed, pace.bounded_to))
    if finding > (MAYBE_NEGATIVE if pace.is_blind else VALID):
        pace.weigh_at = 0.0
    return fits and pace.weigh_at > 0.0


@inlined
def has_pool_room(layout: Layout, pace: Record) -> bool:
    """For whatever blocks one event moves."""
    return bool(pace.pool_used + 2 * len(layout.cells) <= len(layout.sites.pool))


@deferred
def try_sites(layout: Layout, run: Record, pace: Record, stop: float, most: int) -> int:
    """Goes on to `stop`, until the run needs attention, or for `most` candidates. Returns their number."""
    for tried in range(most):
        run.time = min(run.time + exponential(run) / layout.sites.tree[1], stop)
        if run.time >= stop:
            return tried
        site, index = _choose(layout, run)
        may_go_on = True
        if index >= 0:
            run.allowance -= 1
            may_go_on = _fire(layout, run, pace, site, layout.channels[index]) and has_pool_room(layout, pace)
        if not may_go_on or run.allowance < 0 or run.ending != Ending.OPEN:
            return tried + 1
    return most
