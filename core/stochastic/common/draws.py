"""Random numbers. Each run has its own generator, SFC64, whose four words are fields of the run.

NumPy's generators cannot be seeded inside a kernel, and seeding one outside takes longer than a short run.
"""

import math

import numpy as np

from core.arrays import Floats
from core.kernels import inlined, subroutine
from core.stochastic.common.intrinsics import Record

Word = np.uint64
Generator = tuple[Word, Word, Word, Word]
GENERATOR_FIELDS = [(name, np.uint64) for name in ("word_a", "word_b", "word_c", "words_drawn")]


@inlined
def generator_of(run: Record) -> Generator:
    """A copy, which a loop can hold in the processor's registers."""
    return run.word_a, run.word_b, run.word_c, run.words_drawn


@inlined
def keep_generator(run: Record, generator: Generator) -> None:
    run.word_a, run.word_b, run.word_c, run.words_drawn = generator


@inlined
def step_generator(generator: Generator) -> tuple[Word, Generator]:
    a, b, c, drawn = generator
    word = a + b + drawn
    rotated = (c << Word(24)) | (c >> Word(40))
    return word, (b ^ (b >> Word(11)), c + (c << Word(3)), rotated + word, drawn + Word(1))


@inlined
def next_word(run: Record) -> Word:
    word, generator = step_generator(generator_of(run))
    keep_generator(run, generator)
    return word


@inlined
def _scrambled(word: Word) -> Word:
    """One step of SplitMix64, which maps different words to different words."""
    word += Word(0x9E3779B97F4A7C15)
    word = (word ^ (word >> Word(30))) * Word(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> Word(27))) * Word(0x94D049BB133111EB)
    return word ^ (word >> Word(31))


@subroutine
def seed_run(run: Record, seed: int, index: int) -> None:
    """No two pairs of seed and index start alike, and the counter keeps their sequences from meeting."""
    run.word_a = _scrambled(Word(seed))
    run.word_b = _scrambled(run.word_a + Word(index))
    run.word_c = _scrambled(run.word_b)
    run.words_drawn = Word(1)
    generator = generator_of(run)
    for _ in range(12):
        generator = step_generator(generator)[1]
    keep_generator(run, generator)


@inlined
def fraction(word: Word) -> float:
    """The word as a number strictly between 0 and 1."""
    return float(np.int64((word >> Word(11)) | Word(1))) * 2.0**-53


@inlined
def uniform(run: Record) -> float:
    return fraction(next_word(run))


def _ziggurat(tail: float) -> Floats:
    """The widths of 256 strips of equal area under exp(-x); the lowest stands for the tail too."""
    area = (tail + 1.0) * math.exp(-tail)
    widths = [tail + 1.0, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_TAIL = 7.69711747013104972
_WIDTHS = _ziggurat(_TAIL)
_HEIGHTS = np.exp(-_WIDTHS)


@subroutine
def _exponential_at_edge(run: Record, strip: int, x: float) -> float:
    if strip == 0:
        return _TAIL - math.log(uniform(run))
    if _HEIGHTS[strip] + uniform(run) * (_HEIGHTS[strip + 1] - _HEIGHTS[strip]) < math.exp(-x):
        return x
    return -math.log(uniform(run))


@inlined
def step_exponential(run: Record, generator: Generator) -> tuple[float, Generator]:
    """By the ziggurat of Marsaglia and Tsang (2000), which needs no logarithm 98 times in 100."""
    word, generator = step_generator(generator)
    strip = int(np.int64(word & Word(255)))
    x: float = fraction(word) * _WIDTHS[strip]
    if x < _WIDTHS[strip + 1]:
        return x, generator
    keep_generator(run, generator)
    return _exponential_at_edge(run, strip, x), generator_of(run)


@inlined
def exponential(run: Record) -> float:
    x, generator = step_exponential(run, generator_of(run))
    keep_generator(run, generator)
    return x


@subroutine
def _gamma(run: Record, shape: float) -> float:
    """For shape >= 1, by Marsaglia and Tsang's squeeze of a cubed normal variate."""
    d = shape - 1.0 / 3.0
    while True:
        # A normal variate: an exponential one, thinned, with a random sign.
        x = exponential(run)
        if 2.0 * exponential(run) < (x - 1.0) * (x - 1.0):
            continue
        word = next_word(run)
        y = (x if word & Word(1) else -x) / math.sqrt(9.0 * d)
        if y <= -1.0:
            continue
        u, growth = fraction(word), y * (3.0 + y * (3.0 + y))
        if u < 1.0 - 0.0331 * x * x * x * x or math.log(u) < 0.5 * x * x + d * (3.0 * math.log1p(y) - growth):
            return d * (1.0 + growth)


@subroutine
def order_statistic(run: Record, rank: int, count: int) -> float:
    """The rank-th least of `count` uniform numbers, which follows Beta(rank, count - rank + 1)."""
    before = _gamma(run, float(rank))
    return before / (before + _gamma(run, float(count - rank + 1)))


_LOG_FACTORIALS = np.array([math.lgamma(k + 1.0) for k in range(1024)])


@inlined
def _log_poisson(k: float, mean: float) -> float:
    """For large k by Stirling's series, because the plain terms cancel at a mean of 10^12."""
    if k < len(_LOG_FACTORIALS):
        return float(k * math.log(mean) - mean - _LOG_FACTORIALS[int(k)])
    series = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * k * k)) / (k * k)) / k
    return (k - mean) - k * math.log1p((k - mean) / mean) - 0.5 * math.log(2.0 * math.pi * k) - series


@subroutine
def poisson(run: Record, mean: float) -> int:
    """By counting arrivals, or for a larger mean by Hörmann's (1993) transformed rejection."""
    if mean < 10.0:
        count, elapsed = 0, exponential(run)
        while elapsed < mean:
            count, elapsed = count + 1, elapsed + exponential(run)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = uniform(run) - 0.5, uniform(run)
        edge = 0.5 - abs(u)
        k = np.floor((2.0 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return int(k)
        if k < 0.0 or (edge < 0.013 and v > edge):
            continue
        if math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)) <= _log_poisson(k, mean):
            return int(k)


@subroutine
def binomial(run: Record, count: int, probability: float) -> int:
    """How many of `count` uniform numbers lie below `probability`, found by halving at their median."""
    below = 0
    while count > 0 and probability > 0.0:
        rank = (count + 1) // 2
        median = order_statistic(run, rank, count)
        if median < probability:
            below, count, probability = below + rank, count - rank, (probability - median) / (1.0 - median)
        else:
            count, probability = rank - 1, probability / median
    return below


@subroutine
def quick_binomial(run: Record, count: int, probability: float) -> int:
    """By rejection from Poisson's law: the ratio of the two is in proportion to Poisson's of the failures."""
    chance = min(probability, 1.0 - probability)
    mean = count * chance
    failures = count - mean
    successes = 0
    while mean > 0.0:
        successes, level = poisson(run, mean), uniform(run)
        distance = abs(successes - mean) + 2.0
        if successes <= count and (
            level * failures < failures - distance * distance
            or math.log(level)
            <= _log_poisson(float(count - successes), failures) - _log_poisson(np.floor(failures), failures)
        ):
            break
    return successes if probability <= 0.5 else count - successes
