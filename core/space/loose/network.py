"""Lays the rules out on a lattice, as the arrays that the kernels work on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Ints
from core.budget import checkpoint, current_budget
from core.formulas.expression import TIME, variables
from core.lattice import Lattice
from core.model.tissue import Process
from core.space.engine import Setting
from core.space.loose import layout
from core.space.loose.by_cell import QUEUE_LENGTH
from core.space.loose.lanes import LANES
from core.space.loose.layout import Costs, Layout, Moves, Senses, Sites, Values
from core.space.loose.rules import HOP, Rules
from core.stochastic.common.layout import Network, Records
from core.stochastic.network import lay_out

# Fewer counts than this stay in the processor's cache, and more spans than the second are not prefetched.
_CACHED_COUNTS, _MOST_HINTS = 2**17, 16
_LONGEST_SPANNED = 32 * LANES
_HUGE_PAGE = 2**21


def _stretches(rows: Sequence[Ints]) -> Records:
    stretches = np.zeros(len(rows[0]), dtype=layout.STRETCH)
    for name, values in zip(("dx", "dy", "length"), rows, strict=True):
        stretches[name] = values
    return stretches


def _reach(is_near: Bools, steps: int) -> Records:
    """The sites that are near site 0, by [y, x]."""
    width = is_near.shape[1]
    shift = min(steps, width // 2)
    edges = np.diff(np.roll(is_near, shift, axis=1).astype(np.int8), axis=1, prepend=0, append=0)
    (dy, starts), ends = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
    return _stretches([(starts - shift) % width, dy, ends - starts])


def _signed(offset: int, size: int) -> int:
    return offset - size if offset > size // 2 else offset


def for_random_access(length: int, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    """Not yet filled. A long one is in whole huge pages, which NumPy asks Linux for from 4 MiB on."""
    size = length * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE // 4:
        return np.empty(length, dtype)
    memory = np.empty(size + 2 * _HUGE_PAGE, dtype=np.uint8)
    start = -memory.ctypes.data % _HUGE_PAGE
    return memory[start : start + size].view(dtype)


def no_counts(rows: int, columns: int) -> NDArray[np.int32]:
    counts = for_random_access(rows * columns + LANES, np.int32)
    counts[:] = 0
    return counts[:-LANES].reshape(rows, columns)


def senses_of(lattice: Lattice, steps: int, members: Bools) -> tuple[Senses, int]:
    """With the number of sites within reach. Nothing is counted yet."""
    is_near = lattice.steps() <= steps
    near = int(is_near.sum())
    if near == lattice.sites:
        is_near, steps = is_near[:1, :1], 0
    (height, width), reach = is_near.shape, _reach(is_near, steps)
    margin_x, margin_y = min(steps, width), min(steps, height) if lattice.shape == "sheet" else 0
    inner_width, inner_height = max(width - 2 * margin_x, 0), max(height - 2 * margin_y, 0)
    if reach["length"].max() > _LONGEST_SPANNED:
        inner_width = 0
    spans = [
        (_signed(dy, height) * width + _signed(dx, width) + done, min(length - done, LANES))
        for dx, dy, length in (reach.tolist() if inner_width and inner_height else ())
        for done in range(0, length, LANES)
    ]
    hints = [
        row * is_near.size + offset for row in range(len(members)) for offset, _ in spans[: _MOST_HINTS + 1]
    ]
    is_worth_it = len(members) * is_near.size > _CACHED_COUNTS and len(hints) <= _MOST_HINTS
    senses = Senses(
        counts=no_counts(len(members), is_near.size),
        column_mask=np.uint64(layout.SITE_MASK if is_near.size > 1 else 0),
        width=np.uint64(width),
        height=np.uint64(height),
        reach=reach,
        spans=np.array(spans, dtype=layout.SPAN),
        margin_x=np.uint64(margin_x),
        margin_y=np.uint64(margin_y),
        inner_width=np.uint64(inner_width),
        inner_height=np.uint64(inner_height),
        boxes=np.zeros(len(members), dtype=layout.BOX),
        members=members,
        hints=np.array(hints if is_worth_it else [], dtype=np.int64),
    )
    return senses, near


def _moves(lattice: Lattice) -> Moves:
    offsets = np.zeros((0, 2), dtype=np.int64) if lattice.shape == "mixed" else lattice.neighbours
    dx, dy = (offsets % (lattice.width, lattice.height)).T
    return Moves(np.uint64(lattice.width), np.uint64(lattice.height), _stretches([dx, dy, np.ones_like(dx)]))


def _channels(
    network: Network, processes: Sequence[Process], members: Bools, rules: Rules
) -> tuple[Records, Records]:
    """With their effects."""
    is_cell, local = rules.tissue.is_cell, set(rules.local)
    row_of = {tuple(np.flatnonzero(kinds).tolist()): row for row, kinds in enumerate(members)}
    rows = {int(counter): row for row, counter in enumerate(network.inputs)}
    channels, effects = (
        np.zeros(len(processes), dtype=layout.CHANNEL),
        list[tuple[int, int, int, bool, int]](),
    )
    for channel, process, own in zip(channels, processes, network.processes, strict=True):
        channel["source"], channel["first_effect"] = own["source"], len(effects)
        channel["is_hop"], channel["is_influx"] = process.id == HOP, process.source is None
        checkpoint()
        read = variables([process.rate])
        sensed = [row_of[variable.states] for variable in read if variable.states]
        channel["is_timed"] = TIME in read
        channel["is_remembered"] = len(sensed) <= 2 and TIME not in read and local.isdisjoint(read)
        for suffix, row in zip("ab", sensed, strict=False):
            channel[f"row_{suffix}"], channel[f"mask_{suffix}"] = row, layout.SITE_MASK
        if process.id == HOP:
            effects += [(0, 1, row, False, 0) for row in np.flatnonzero(members[:, process.source]).tolist()]
        for amount, counter in network.changes[own["first_change"] : own["last_change"]].tolist():
            if amount:
                is_kind = counter < len(is_cell)
                unfounded = layout.UNFOUNDED if is_kind and not is_cell[counter] else 0
                effects.append((counter, amount, rows.get(counter, -1), is_kind, unfounded))
        channel["last_effect"] = len(effects)
        is_sensed = any(effect[2] >= 0 for effect in effects[channel["first_effect"] :])
        channel["hint_mask"] = layout.SITE_MASK if sensed or is_sensed else 0
    return channels, np.array(effects, dtype=layout.EFFECT)


def _costs(network: Network, senses: Senses, sites: int, near: int) -> Costs:
    processes, code, rows = len(network.processes), len(network.code), len(senses.counts)
    site = 0.5 + 0.2 * (processes + rows) + 0.2 * code * (4 if network.timed else 1)
    announcing = rows and (len(senses.reach) / 4 + senses.reach["length"].sum() / 64)
    return Costs(
        box=20.0 + 2.0 * (len(network.counters) + processes + code),
        candidate=1.0 + float(announcing) + code / (4.0 * processes + 1.0),
        event_by_site=4.0 + (1 + (near if rows else 1)) * site + len(senses.reach) * sites.bit_length() / 4,
        weighing=10.0 + sites * site,
    )


def no_sites() -> Sites:
    return Sites(np.zeros((0, 0), dtype=layout.BLOCK), np.zeros(0, dtype=np.int64), np.zeros(0))


def lay_out_space(
    setting: Setting, rules: Rules, volume: float, most_cells: int
) -> tuple[Layout, list[Process], Ints]:
    """With no room for cells yet. Also each channel's process, and by counter, 1 at its kinds."""
    lattice, tissue = setting.lattice, rules.tissue
    mixed, _, processes = lay_out(tissue, volume, rules.own_values, frozenset(), (), rules.triggers, 0.0)
    counted = np.vstack([np.eye(len(tissue.states), dtype=np.int64), mixed.totals])
    members = counted[mixed.network.inputs.astype(np.int64)].astype(np.bool_)
    senses, near = senses_of(lattice, setting.request.space.reach, members)
    network = mixed.network._replace(volume=volume * near)
    channels, effects = _channels(network, processes, members, rules)
    count = len(rules.variables)
    laid_out = Layout(
        network=network,
        watch=mixed.watch._replace(volume=volume * lattice.sites),
        kinds=np.zeros(len(tissue.states), dtype=layout.KIND),
        cells=np.zeros(0, dtype=np.int64),
        channels=channels,
        effects=effects,
        thresholds=np.full(1 << max(len(channels) - 1, 0).bit_length(), np.inf),
        queue=np.zeros(QUEUE_LENGTH, dtype=layout.CANDIDATE),
        memos=np.zeros((len(channels), layout.MEMOS), dtype=layout.MEMO),
        senses=senses,
        moves=_moves(lattice),
        values=Values(np.zeros((lattice.sites, len(rules.local))), np.zeros(count), np.zeros(count)),
        sites=no_sites(),
        costs=_costs(network, senses, lattice.sites, near),
        site_count=lattice.sites,
        litter=int(effects["amount"].max(initial=1)),
        most_cells=most_cells,
        last_time=float(setting.schedule.times[-1]),
        stop_flag=current_budget().stop_flag,
    )
    return laid_out, processes, counted
