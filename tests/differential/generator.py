"""From a seed to a model."""

import random
from dataclasses import dataclass
from decimal import Decimal

from tests.differential import crowded, regulated, varied
from tests.differential.writer import Style, Writer

CROWDED = [crowded.crowded] * 3 + [crowded.fed, crowded.multistable, crowded.transcendental] * 2
CROWDED += [crowded.cascade]
REGULATED = [regulated.lineage, regulated.niche] * 3 + [regulated.clones, regulated.molecules] * 2
# Any twenty seeds in a row have each family in its share.
ROTA = [family for pair in zip(CROWDED, REGULATED, strict=True) for family in pair]
VARIED = (
    [varied.saturating] * 3 + [varied.relays] * 2 + [varied.roots, varied.staged, varied.dedifferentiation]
)
VARIED += [varied.equal_fitness, varied.max_and_min, varied.conserved]
FIRST_VARIED = 100_000
FAMILIES = list(dict.fromkeys(family.__name__ for family in CROWDED + REGULATED + VARIED))


@dataclass(frozen=True)
class Case:
    seed: int
    family: str
    # For types that feel their own density, the one signal of each.
    signals: int
    # A density near which the rates bend.
    size: float
    model: dict


def family_of(seed):
    return ROTA[seed % len(ROTA)] if seed < FIRST_VARIED else VARIED[seed % len(VARIED)]


def seed_of(index):
    """The seeds in the order of a run. Three in four are of the varied families."""
    return index // 4 if index % 4 == 0 else FIRST_VARIED + index - index // 4 - 1


def generate(seed, style=None):
    writer, family = Writer(seed, style or Style()), family_of(seed)
    family(writer)
    signals = 1 if family in CROWDED else writer.count_signals()
    return Case(seed, family.__name__, signals, writer.size, writer.model())


def restyle(seed):
    """One change that must change no answer: its name, and the style."""
    draw = random.Random(f"style {seed}")
    changes = {
        "time unit": Style(time=Decimal(draw.choice(["1e-5", "0.04", "24", "86400"]))),
        "density unit": Style(density=Decimal(draw.choice(["1e-6", "0.002", "350", "1e6"]))),
        "order": Style(order=seed + 1),
        "spelling": Style(spelling=1),
    }
    return draw.choice(list(changes.items()))
