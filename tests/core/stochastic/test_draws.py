import numpy as np
import pytest
from scipy import stats

from core.kernels import kernel
from core.stochastic.common import draws
from core.stochastic.common.layout import RUN

SIZE = 400_000


@kernel
def _fill(runs, kind, a, b, out):
    run = runs[0]
    for index in range(len(out)):
        if kind == 0:
            out[index] = draws.next_word(run) >> np.uint64(11)
        elif kind == 1:
            out[index] = draws.exponential(run)
        elif kind == 2:
            out[index] = draws.poisson(run, a)
        elif kind == 3:
            out[index] = draws.order_statistic(run, int(a), int(b))
        elif kind == 4:
            out[index] = draws.binomial(run, int(a), b)
        else:
            out[index] = draws.quick_binomial(run, int(a), b)


def sample(kind, a=0.0, b=0.0, size=SIZE):
    runs, out = np.zeros(1, dtype=RUN), np.empty(size)
    for (name, _), word in zip(
        draws.GENERATOR_FIELDS, np.random.SFC64(7).state["state"]["state"], strict=True
    ):
        runs[name] = word
    _fill(runs, kind, float(a), float(b), out)
    return out


def assert_follows(values, distribution, edges):
    edges = np.unique(edges)
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = len(values) * np.diff([0, *distribution.cdf(edges), 1])
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-4


LEVELS = np.array([1e-4, 1e-3, *np.linspace(0.01, 0.99, 99), 0.999, 0.9999])


def test_the_generator_is_numpys_sfc64():
    assert (sample(0, size=1000) == np.random.SFC64(7).random_raw(1000) >> np.uint64(11)).all()


def test_exponential():
    assert_follows(sample(1, size=4_000_000), stats.expon, stats.expon.ppf(LEVELS))


@pytest.mark.parametrize("mean", [0.01, 3, 9.99, 10, 35, 100, 5e3, 1e6])
def test_poisson(mean):
    assert_follows(sample(2, mean), stats.poisson(mean), stats.poisson(mean).ppf(LEVELS))


def test_poisson_of_a_huge_mean_is_normal():
    assert_follows((sample(2, 1e15) - 1e15) / 1e15**0.5, stats.norm, stats.norm.ppf(LEVELS))


@pytest.mark.parametrize(("rank", "count"), [(1, 1), (1, 5), (5, 5), (3, 10), (1, 10**6), (4000, 10**6)])
def test_order_statistic(rank, count):
    beta = stats.beta(rank, count - rank + 1)
    assert_follows(sample(3, rank, count), beta, beta.ppf(LEVELS))


@pytest.mark.parametrize("kind", [4, 5])
@pytest.mark.parametrize(
    ("count", "probability"), [(1, 0.3), (10, 0.5), (300, 0.2), (1000, 0.01), (10**9, 0.9)]
)
def test_binomial(kind, count, probability):
    binomial = stats.binom(count, probability)
    assert_follows(sample(kind, count, probability, size=100_000), binomial, binomial.ppf(LEVELS))
