"""The kernels of a packed space, whose sites each hold the number of a clone.

It is a biased voter model, made exact by uniformisation. Every site is tried at one rate, `bound`: it picks a
neighbour, which replaces its cell with the chance rate / bound. The trials in a stretch of time are a Poisson
number, so none needs a time of its own. Where clones are large, most trials fall within one and change
nothing. Then only the frontier is tried: the sites with a neighbour of another clone. A survey now and then
chooses between the two ways.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.kernels import inlined, kernel, subroutine
from core.space.engine import NO_CLONE
from core.stochastic.common.draws import (
    GENERATOR_FIELDS,
    Generator,
    Word,
    exponential,
    fraction,
    generator_of,
    keep_generator,
    next_word,
    poisson,
    seed_run,
    step_generator,
    uniform,
)
from core.stochastic.common.intrinsics import Record, opaque, prefetch, wide_product
from core.stochastic.common.layout import Records

Sites = NDArray[np.int32]
# What a site holds.
RESIDENT, MUTANT, EMPTY = range(3)
RUN = np.dtype(
    [
        *GENERATOR_FIELDS,
        # The time to the next output or wound, but for the stretch whose trials are `pending`.
        ("left", np.float64),
        ("pending", np.int64),
        # The trials until the next survey.
        ("credit", np.float64),
        ("bound", np.float64),
        # Whether every trial succeeds.
        ("is_neutral", np.int64),
        # The sites in its frontier, or 0 if all are tried.
        ("listed", np.int64),
        ("events", np.int64),
    ]
)
# What a trial at the frontier costs, in plain ones.
FRONTIER_COST = 12
# A survey takes about as long as two trials of each site.
_SWEEPS_PER_SURVEY = 48
# A trial is drawn so many trials before it is made, so that its sites are in the cache by then.
AHEAD = 32
TRIAL = np.dtype([("site", np.uint32), ("source", np.uint32), ("level", np.float64)])
# In plain trials: a piece of work that is never cut, and all that one call does.
_PIECE, _CALL = 2**20, 2**23


class Rule(NamedTuple):
    width: int
    height: int
    # Rows (dx, dy), with neither negative. There are none if each site neighbours all others.
    offsets: Ints
    # What each adds to a site's number, away from the edges.
    strides: Ints
    # The clones below this number are mutant.
    mutants: int
    # At which a cell replaces a neighbour, times their number: by what the two sites hold.
    rates: Floats
    # Only the frontier is tried if fewer sites than these differ from the next one.
    few_borders: float


@inlined
def _kind(clone: int, mutants: int) -> int:
    return int(clone < mutants) + int(clone < 0)


@inlined
def _rate(rule: Rule, new: int, old: int) -> float:
    return float(rule.rates[Word(_kind(new, rule.mutants)), Word(_kind(old, rule.mutants))])


@inlined
def _below(word: Word, count: int) -> tuple[Any, Word]:
    """A whole number below `count`, and what is left of the word's randomness."""
    number, rest = wide_product(word, Word(count))
    return np.int64(number), rest


@inlined
def _neighbour(rule: Rule, x: Any, y: Any, direction: int) -> Word:
    """Unsigned, since NumPy's meaning of a negative index takes time."""
    x, y = x + rule.offsets[Word(direction), 0], y + rule.offsets[Word(direction), 1]
    return min(Word(y), Word(y - rule.height)) * Word(rule.width) + min(Word(x), Word(x - rule.width))


@inlined
def _draw(
    rule: Rule, clones: Sites, edge: Word, generator: Generator, trial: Record
) -> tuple[Word, Generator]:
    """Picks a site and its neighbour with one word, and gives what is left of that."""
    word, generator = step_generator(generator)
    site, rest = _below(word, len(clones))
    direction, rest = _below(rest, len(rule.strides))
    source = Word(site + rule.strides[Word(direction)])
    # This product wraps around to the site's place in its row, as a share of 2^64.
    if word * Word(rule.height) + edge <= edge + edge + Word(1) or source >= Word(len(clones)):
        if len(rule.offsets):
            y = _below(word, rule.height)[0]
            source = _neighbour(rule, site - y * rule.width, y, direction)
        else:
            word, generator = step_generator(generator)
            other = _below(word, len(clones) - 1)[0]
            source = Word(other + (other >= site))
    prefetch(clones, site)
    prefetch(clones, source)
    trial.site, trial.source = site, source
    return rest, generator


@inlined
def _make(rule: Rule, clones: Sites, trial: Record) -> int:
    """Gives 1 if it succeeds."""
    old, new = clones[trial.site], clones[trial.source]
    succeeds: int = opaque(int(trial.level < _rate(rule, new, old)))
    clones[trial.site] = old + succeeds * (new - old)
    return succeeds


@subroutine
def _try_anywhere(run: Record, rule: Rule, clones: Sites, trials: int, queue: Records) -> None:
    generator, bound, events, ahead = generator_of(run), run.bound, 0, min(trials, AHEAD)
    # The first and the last column take this share of 2^64 each. In a mixed space, all count as those.
    edge = Word(2**63 - 1)
    if len(rule.offsets) and rule.width > 2:
        edge = ~Word(0) // Word(rule.width) + Word(1)
    for number in range(ahead):
        rest, generator = _draw(rule, clones, edge, generator, queue[number])
        queue[number].level = fraction(rest) * bound
    if run.is_neutral:
        events = trials - ahead
        for number in range(ahead, trials):
            trial = queue[Word(number) % Word(AHEAD)]
            clones[trial.site] = clones[trial.source]
            generator = _draw(rule, clones, edge, generator, trial)[1]
    else:
        for number in range(ahead, trials):
            trial = queue[Word(number) % Word(AHEAD)]
            events += _make(rule, clones, trial)
            rest, generator = _draw(rule, clones, edge, generator, trial)
            trial.level = fraction(rest) * bound
    for number in range(trials - ahead, trials):
        events += _make(rule, clones, queue[Word(number) % Word(AHEAD)])
    run.events += events
    keep_generator(run, generator)


@subroutine
def _relist(run: Record, rule: Rule, clones: Sites, frontier: Sites, site: Any) -> None:
    """Puts the site in the frontier, or takes it out. The second row has each site's place in the first."""
    y, x = divmod(np.uint32(site), np.uint32(rule.width))
    belongs = False
    for direction in range(len(rule.offsets)):
        belongs |= clones[_neighbour(rule, np.int64(x), np.int64(y), direction)] != clones[site]
    place = frontier[1, site]
    if belongs and place < 0:
        frontier[0, run.listed], frontier[1, site] = site, run.listed
        run.listed += 1
    elif place >= 0 and not belongs:
        run.listed -= 1
        last = frontier[0, run.listed]
        frontier[0, place], frontier[1, last] = last, place
        frontier[1, site] = -1


@subroutine
def _try_frontier(run: Record, rule: Rule, clones: Sites, frontier: Sites) -> int:
    """Gives its work."""
    work = 0
    while work < _PIECE and run.credit > 0:
        work += FRONTIER_COST
        run.credit -= FRONTIER_COST
        run.left = max(run.left - exponential(run) / (run.bound * run.listed), 0.0)
        if not run.left:
            break
        place, word = _below(next_word(run), run.listed)
        site = np.int64(frontier[0, place])
        y, x = site // rule.width, site % rule.width
        old, new = clones[site], clones[_neighbour(rule, x, y, _below(word, len(rule.offsets))[0])]
        if old != new and uniform(run) * run.bound < _rate(rule, new, old):
            clones[site] = new
            run.events += 1
            _relist(run, rule, clones, frontier, site)
            for direction in range(len(rule.offsets)):
                _relist(run, rule, clones, frontier, np.int64(_neighbour(rule, x, y, direction)))
            if not run.listed:
                run.credit = 0.0
    return work


@subroutine
def _can_change(rule: Rule, clones: Sites) -> bool:
    """Whether some cell can replace one of another clone. As a rule, the first few sites tell."""
    if not len(rule.offsets):
        # The first cell of each kind stands for all.
        seen = 0
        for new in clones:
            if not seen >> _kind(new, rule.mutants) & 1:
                seen |= 1 << _kind(new, rule.mutants)
                for old in clones:
                    if new != old and _rate(rule, new, old) > 0:
                        return True
        return False
    for y in range(rule.height):
        for x in range(rule.width):
            old = clones[y * rule.width + x]
            for direction in range(len(rule.offsets)):
                new = clones[_neighbour(rule, x, y, direction)]
                if new != old and _rate(rule, new, old) > 0:
                    return True
    return False


@subroutine
def _survey(run: Record, rule: Rule, clones: Sites, frontier: Sites) -> None:
    """Until a wound, kinds can only vanish, so the bound holds."""
    kinds, borders = 0, 0
    for site in range(len(clones)):
        kinds |= 1 << _kind(clones[site], rule.mutants)
    for site in range(len(clones) - 1):
        borders += clones[site] != clones[site + 1]
    run.bound, least = 0.0, np.inf
    for new in range(3):
        for old in range(3):
            if kinds >> new & kinds >> old & 1:
                run.bound, least = max(run.bound, rule.rates[new, old]), min(least, rule.rates[new, old])
    run.is_neutral, run.listed = least == run.bound, 0
    run.credit = _SWEEPS_PER_SURVEY * len(clones)
    if not _can_change(rule, clones):
        run.bound = 0.0
    elif borders < rule.few_borders:
        for site in range(len(clones)):
            frontier[1, site] = -1
            _relist(run, rule, clones, frontier, site)
        run.credit *= 4


@kernel
def advance_runs(runs: Records, rule: Rule, clones: Sites, frontiers: Sites, queue: Records) -> bool:
    """Whether they all have no time `left`. If not, call again."""
    work, sites = 0, clones.shape[1]
    for index in range(len(runs)):
        run = runs[index]
        while run.pending or run.left:
            if work >= _CALL:
                return False
            if run.pending:
                trials = min(run.pending, _PIECE)
                _try_anywhere(run, rule, clones[index], trials, queue)
                run.pending -= trials
                work += trials
            elif run.credit <= 0:
                _survey(run, rule, clones[index], frontiers[index])
                work += 2 * sites
            elif not run.bound:
                run.left = 0.0
            elif run.listed:
                work += _try_frontier(run, rule, clones[index], frontiers[index])
            else:
                to_the_end = run.left * run.bound * sites
                expected = min(run.credit, to_the_end)
                run.pending = poisson(run, expected)
                run.left = max(run.left - expected / sites / run.bound, 0.0) if expected < to_the_end else 0.0
                run.credit -= expected
    return True


@kernel
def found_clones(runs: Records, rule: Rule, clones: Sites, seed: int, first: int) -> None:
    """Numbers the sites as a map shows them, but with the mutants first, which selection sampling places."""
    for index in range(len(runs)):
        run, mutant, resident, unvisited = runs[index], 0, rule.mutants, clones.shape[1]
        seed_run(run, seed, first + index)
        for row in range(rule.height):
            x = -(row // 2) % rule.width
            for _ in range(rule.width):
                if mutant < rule.mutants and _below(next_word(run), unvisited)[0] < rule.mutants - mutant:
                    clones[index, row * rule.width + x], mutant = mutant, mutant + 1
                else:
                    clones[index, row * rule.width + x], resident = resident, resident + 1
                x, unvisited = x + 1 if x + 1 < rule.width else 0, unvisited - 1


@kernel
def wound(runs: Records, clones: Sites, region: Ints, spared: float) -> None:
    """Each cell of the region stays with the chance `spared`."""
    for index in range(len(runs)):
        run = runs[index]
        run.credit = 0.0
        for site in region:
            if uniform(run) >= spared:
                clones[index, site] = NO_CLONE


@kernel
def count_clones(clones: Sites, sizes: Sites, counts: Ints) -> None:
    """Adds to `sizes`."""
    for index in range(len(clones)):
        cells = 0
        for clone in clones[index]:
            if clone != NO_CLONE:
                sizes[index, np.uint32(clone)] += 1
                cells += 1
        counts[index, 0] = cells
