"""Lays a tissue out as the arrays that the engine works on."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Ints
from core.budget import checkpoint
from core.formulas.expression import TIME, ZERO, Expression, variables, walk
from core.formulas.program import Program
from core.model.schedule import Trigger
from core.model.tissue import Hold, Process, Tissue, bind
from core.stochastic.bulk.boxes import BIRTH, FLOW, TRAFFIC, Bulk
from core.stochastic.common.boxes import STRETCH_COST
from core.stochastic.common.layout import CHANGE, COUNTER, PROCESS, Network, Records
from core.stochastic.direct import Chain
from core.stochastic.engine import Layout
from core.stochastic.interventions.guards import TEST, WATCHED, Watch
from core.stochastic.interventions.own_values import OwnValues
from core.stochastic.molecules.equations import derivatives, events_of_cells, lay_out_molecules
from core.stochastic.molecules.integration import Molecules
from core.stochastic.thinning.listing import gathered, make_room, no_list, of_whole_states, whole_states

# From this many cells on, a run may take steps in bulk. Changing it changes the paths that a seed gives.
BULK_CELLS = 200_000
# A staged tissue has more events for each cell, and gains from them sooner.
STAGED_BULK_CELLS = 30_000
_NO_LIMIT = 2**61
# The family of one cell within a step outgrows this with a chance far below that of any random number.
_MOST_BIRTHS = 2**16
# A formula with more parts is computed with all the others, so that the lists of steps stay short.
_MOST_OWN_PARTS = 200
# Processes are padded to change the same number of counters, up to this many, to spare a branch.
_MOST_PADDED = 4
_NARROWEST_PACKED = 50
# Of a new box's cost: the most that bounding one density's rates again may take, to be done instead.
_LOCAL_SHARE = 0.25
_CHAIN_VALUES = 2**20
_MOST_NODES = 2**15


@dataclass(frozen=True)
class StopRule:
    """Ends a run at the moment when the cells in `states` add up to <= `at_most` or >= `at_least`."""

    # Of a staged state, all stages or none.
    states: tuple[int, ...]
    at_most: int = -1
    at_least: int = _NO_LIMIT


def bulk_cells(tissue: Tissue) -> int:
    return STAGED_BULK_CELLS if tissue.has_stages else BULK_CELLS


def bulk_step_cost(processes: int) -> float:
    """In candidate events."""
    return 14.0 + 6.0 * processes


class Prepared(NamedTuple):
    layout: Layout
    # None where molecules are counted.
    molecules: Molecules | None
    # The tissue's process for each of the network's.
    processes: list[Process]


def lay_out(
    tissue: Tissue,
    volume: float,
    own: OwnValues,
    frozen: frozenset[Hold],
    rules: Sequence[StopRule],
    triggers: Sequence[Trigger],
    molecule_tolerance: float,
    is_listed: bool = False,
) -> Prepared:
    """If `is_listed`, the network's states are the tissue's `species`, and a list keeps the stages."""
    tests = own.lines.put_into(bind([trigger.test for trigger in triggers], own.shared_parameters(tissue)))
    equations = derivatives(own.left_open_in(tissue, frozen), own.lines) if own.lines.states else []
    if is_listed:
        tests, equations = of_whole_states(tissue, tests), of_whole_states(tissue, equations)
    read, in_equations = ([each for each in variables(part) if each.states] for part in (tests, equations))
    template, totals, processes, found = _template(
        tissue, volume, own, frozen, tuple(rules), (*read, *in_equations), is_listed
    )
    fields: list[Any] = [field.copy() if isinstance(field, np.ndarray) else field for field in template]
    network, watched, molecules = Network(*fields), found[: len(read)], None
    if equations:
        counts = found[len(read) :]
        molecules = lay_out_molecules(tissue, equations, own, network, counts, is_listed, molecule_tolerance)
    listed = make_room(tissue, network.counters) if is_listed else no_list()
    bulk = _bulk(tissue, network, processes, is_listed)
    program = Program(tests, [*read, TIME, *own.variables])
    table = np.zeros(len(tests), dtype=TEST)
    table["output"], table["once"] = program.outputs, [trigger.once for trigger in triggers]
    table["timed"] = [TIME in variables([test]) for test in tests]
    limits = np.zeros(len(watched), dtype=WATCHED)
    limits["counter"] = watched
    for side in ("least", "most"):
        limits[side] = network.counters[side][watched]
    registers, lows, highs = (program.registers.copy() for _ in range(3))
    # What only watches the counts fires no more often than there are events, which have their own limit.
    is_harmless = all(trigger.only_watches for trigger in triggers) and not table["timed"].any()
    most_firings = _NO_LIMIT if is_harmless else tissue.limits.max_firings
    watch = Watch(table, limits, program.code, registers, lows, highs, float(volume), most_firings)
    chain = _empty_chain(network.counters, totals.shape[1], len(processes))
    return Prepared(Layout(network, chain, bulk, listed, watch, totals), molecules, processes)


def _bulk(tissue: Tissue, network: Network, processes: Sequence[Process], is_listed: bool) -> Bulk:
    by_branching = tissue.has_stages and not is_listed
    flows, acts = np.zeros(len(processes), dtype=FLOW), network.counters["acts"].tolist()
    products = [[state for state in p.products if acts[state]] for p in processes if by_branching]
    if by_branching:
        flows["last_product"] = np.cumsum([len(own) for own in products])
        flows["first_product"][1:] = flows["last_product"][:-1]
        firsts: dict[object, int] = {}
        flows["drawn_as"] = [firsts.setdefault((p.source, p.products), i) for i, p in enumerate(processes)]
    return Bulk(
        traffic=np.zeros(len(network.counters), dtype=TRAFFIC),
        flows=flows,
        births=np.empty(_MOST_BIRTHS if by_branching else 0, dtype=BIRTH),
        products=np.array([state for own in products for state in own], dtype=np.int64),
        least_cells=bulk_cells(tissue),
        box_cost=network.box_cost,
        step_cost=bulk_step_cost(len(processes)),
        undecided_per_step=1.25,
        room=1.0,
    )


@lru_cache(maxsize=8)
def _template(
    tissue: Tissue,
    volume: float,
    own: OwnValues,
    frozen: frozenset[Hold],
    rules: tuple[StopRule, ...],
    watched: tuple[Expression, ...],
    is_listed: bool,
) -> tuple[Network, Ints, list[Process], list[int]]:
    """With its totals, its processes and the counters of the `watched` densities.

    Remembered, because every chunk of a job needs it. Never run, as threads share it.
    """
    tissue = own.left_open_in(tissue, frozen)
    tissue = events_of_cells(tissue, own.lines) if own.lines.states else tissue
    if is_listed:
        whole, tissue = whole_states(tissue), gathered(tissue)
        rules = tuple(replace(rule, states=tuple({whole[state] for state in rule.states})) for rule in rules)
    all_rates = tissue.rates
    kept = [index for index, rate in enumerate(all_rates) if rate is not ZERO]
    kept.sort(key=lambda index: math.inf if (source := tissue.processes[index].source) is None else source)
    processes, rates = [tissue.processes[index] for index in kept], [all_rates[index] for index in kept]
    used = variables(rates)
    densities = [variable for variable in used if variable.states]
    program = Program(rates, [*densities, TIME, *own.variables])

    size = len(tissue.states)
    groups: list[tuple[int, ...]] = [(state,) for state in range(size)]
    groups += [variable.states for variable in densities] + [tuple(sorted(rule.states)) for rule in rules]
    groups += [variable.states for variable in watched]
    counter_of = {group: index for index, group in enumerate(dict.fromkeys(groups))}
    members = np.zeros((len(counter_of), size), dtype=np.int64)
    for group, index in counter_of.items():
        members[index, list(group)] = 1
    inputs = np.array([counter_of[variable.states] for variable in densities], dtype=np.uint64)

    counters = np.zeros(len(counter_of) + 1, dtype=COUNTER)
    counters["most"] = _NO_LIMIT
    counters["count"][-1] = counters["low"][-1] = counters["high"][-1] = 1
    counters["regulates"][inputs] = True
    for rule in rules:
        counter = counters[counter_of[tuple(sorted(rule.states))]]
        counter["least"] = max(counter["least"], rule.at_most + 1)
        counter["most"] = min(counter["most"], rule.at_least - 1)

    table = np.zeros(len(processes), dtype=PROCESS)
    table["source"] = [len(counter_of) if process.source is None else process.source for process in processes]
    table["factor"] = [volume if process.source is None else 1.0 for process in processes]
    table["tick_mask"] = [-1 if is_listed and process.stages > 1 else 0 for process in processes]
    table["output"] = program.outputs
    counters["acts"][table["source"]] = True
    bounds = table["source"].searchsorted(np.arange(len(counters) + 1))
    counters["first_process"], counters["last_process"] = bounds[:-1], bounds[1:]
    changes = _list_changes(processes, members, table)
    field_bits = min(63 // len(counter_of), 32)
    new_step_cost = 8.0 + 0.5 * len(counters) + 1.5 * len(processes) + len(program.code)
    steps = _list_steps(rates, densities, table)
    box_cost = 60.0 + 2.0 * (len(counters) + len(processes) + len(program.code)) + len(changes) / 2
    network = Network(
        counters=counters,
        processes=table,
        changes=changes,
        inputs=inputs,
        code=program.code,
        steps=steps,
        dependents=_list_dependents(counters, table, inputs.astype(np.int64), steps, _LOCAL_SHARE * box_cost),
        registers=program.registers.copy(),
        lows=program.registers.copy(),
        highs=program.registers.copy(),
        slots=np.zeros(600 + 24 * len(processes), dtype=np.uint32),
        field_bits=field_bits,
        widest_packed=_pack_changes(table, changes, field_bits, len(counter_of)),
        volume=float(volume),
        timed=TIME in used,
        box_cost=box_cost,
        # A tissue of one count is soon remembered whole.
        step_cost=3.0 if len(_key_counters(counters)) == 1 else new_step_cost,
    )
    return network, members[size:], processes, [counter_of[variable.states] for variable in watched]


def _list_changes(processes: Sequence[Process], members: Ints, table: Records) -> Records:
    lists = []
    for process in processes:
        checkpoint()
        net = Counter(process.products)
        net.subtract([] if process.source is None else [process.source])
        amounts = members[:, list(net)] @ np.array(list(net.values()), dtype=np.int64)
        lists.append([(int(amounts[counter]), int(counter)) for counter in np.flatnonzero(amounts)])
    width = min(max([2, *map(len, lists)]), _MOST_PADDED)
    for entries in lists:
        entries += [(0, len(members))] * (width - len(entries))
    table["last_change"] = np.cumsum([len(entries) for entries in lists])
    table["first_change"][1:] = table["last_change"][:-1]
    changes = np.array([entry for entries in lists for entry in entries], dtype=CHANGE)
    for offset, suffix in enumerate("ab"):
        for field in ("counter", "amount"):
            table[f"{field}_{suffix}"] = changes[field][table["first_change"] + offset]
    table["changes_more"] = [len(entries) > 2 for entries in lists]
    return changes


def _pack_changes(table: Records, changes: Records, bits: int, counters: int) -> int:
    """Returns the widest box in which no change spills from its field into the next."""
    widest = (1 << bits) // 2 - 1 - int(np.abs(changes["amount"]).max(initial=0))
    if widest < _NARROWEST_PACKED:
        return 0
    from_cells = table["source"] < counters
    table["field_shift"] = np.where(from_cells, bits * table["source"], 0)
    table["field_mask"] = np.where(from_cells, (1 << bits) // 2 - 1, 0)
    shifted = changes["amount"] << (bits * changes["counter"]).astype(np.int64)
    table["packed_change"] = [shifted[row["first_change"] : row["last_change"]].sum() for row in table]
    return widest


def _list_steps(rates: Sequence[Expression], densities: Sequence[Expression], table: Records) -> Ints:
    """All the instructions in order and all the inputs, then those of each that one rate needs."""
    position = {node: index for index, node in enumerate(node for node in walk(rates) if node.args)}
    register = {variable: index for index, variable in enumerate(densities)}
    steps = [*position.values(), *register.values()]
    spans = dict.fromkeys(rates, (0, len(position), len(steps)))
    for rate in spans:
        parts = list(islice(walk([rate]), _MOST_OWN_PARTS + 1))
        if len(parts) <= _MOST_OWN_PARTS:
            first, own = len(steps), [position[node] for node in parts if node.args]
            steps += own + [register[node] for node in parts if node in register]
            spans[rate] = first, first + len(own), len(steps)
    for column, field in enumerate(("first_step", "last_step", "last_input")):
        table[field] = [spans[rate][column] for rate in rates]
    return np.array(steps, dtype=np.int64)


def _list_dependents(counters: Records, table: Records, inputs: Ints, steps: Ints, most_cost: float) -> Ints:
    """The processes that each counter regulates, where bounding them again costs less than `most_cost`."""
    regulated: dict[int, list[int]] = defaultdict(list)
    for index, process in enumerate(table):
        checkpoint()
        for counter in inputs[steps[process["last_step"] : process["last_input"]]].tolist():
            regulated[counter].append(index)
    costs = 4.0 + 2.0 * (table["last_input"] - table["first_step"])
    dependents: list[int] = []
    for index, own in regulated.items():
        if STRETCH_COST + (cost := costs[own].sum()) < most_cost:
            counter = counters[index]
            counter["local_cost"], counter["first_dependent"] = cost, len(dependents)
            dependents += own
            counter["last_dependent"] = len(dependents)
    table["is_local"][dependents] = True
    return np.array(dependents, dtype=np.int64)


def _key_counters(counters: Records) -> NDArray[np.uint64]:
    return np.flatnonzero((counters["acts"] | counters["regulates"])[:-1]).astype(np.uint64)


def _empty_chain(counters: Records, states: int, processes: int) -> Chain:
    key_counters = _key_counters(counters)
    width = 4 * max(math.ceil(processes / 4), 1)
    node_size = 2 * width + 1 + len(key_counters)
    nodes = min(max(_CHAIN_VALUES // node_size, 16), _MOST_NODES)
    # There are comb(cells + active, active) ways to spread up to so many cells over the active states.
    active = int(counters["acts"][:states].sum())
    few_cells = next((cells for cells in range(200) if math.comb(cells + 1 + active, active) > nodes), 200)
    table = np.empty(nodes * node_size, dtype=np.int64)
    return Chain(
        table=table,
        floats=table.view(np.float64),
        width=width,
        key_counters=key_counters,
        keys_are_all=len(key_counters) == len(counters) - 1,
        buckets=np.zeros(_MOST_NODES, dtype=np.int64),
        size=np.zeros(1, dtype=np.int64),
        few_cells=few_cells,
    )
