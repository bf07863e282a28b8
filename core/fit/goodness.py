"""Whether a fitted model explains its data, and whether the animals agree."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import betainc, chdtrc, chdtri, fdtrc

from core.arrays import Floats, Ints, finite_or_none
from core.clones.counts import OPEN, Counts, compared
from core.prose import p_value
from schemas.clones import ObservedCount
from schemas.data import Measurement
from schemas.faults import quoted
from schemas.fit import DataFit, Goodness, SizeClass
from schemas.warnings import Grave

# In a class, for the chi-square law to hold.
_LEAST_EXPECTED = 5
SIGNIFICANT = 0.01
_FEWEST_IN_A_SERIES = 5


def chi_square(statistic: float, degrees: int) -> Goodness:
    chance = chdtrc(degrees, statistic)
    return Goodness(test="chi_square", statistic=statistic, degrees_of_freedom=degrees, p_value=chance)


def _class_starts(weights: Floats, sizes: Ints, lasts: Ints, min_size: int, *, coarse: bool = False) -> Ints:
    """The least sizes of classes that each weigh enough, and that cut none of these bins. The last is open.

    A coarse class ends only at a power of two, or once it has a third of the weight.
    """
    is_cut = np.ones(len(weights), dtype=np.bool_)
    for size, last in zip(sizes[lasts > sizes], lasts[lasts > sizes], strict=True):
        is_cut[size + 1 : min(last, len(weights)) + 1] = False
    starts, weight, left = [min_size], 0.0, weights[min_size:].sum()
    third = left / 3
    for size in range(min_size, len(weights)):
        may_end = not coarse or (size - 1).bit_count() < 2 or weight > third
        if is_cut[size] and may_end and min(weight, left) >= _LEAST_EXPECTED:
            starts.append(size)
            weight = 0.0
        weight, left = weight + weights[size], left - weights[size]
    return np.array(starts)


def _between_animals(rows: Sequence[ObservedCount], counts: Counts, *, coarse: bool) -> tuple[float, int]:
    """Pearson's chi-square of animals by sizes, added up over the times, and its degrees of freedom."""
    statistic, degrees = 0.0, 0
    named = np.array([row.animal is not None and row.clones > 0 for row in rows])
    for moment in range(len(counts.times)):
        own = np.flatnonzero(named & (counts.moments[counts.range_of_row] == moment)).tolist()
        names, animals = np.unique([rows[index].animal or "" for index in own], return_inverse=True)
        if len(names) < 2:
            continue
        ranges = counts.range_of_row[own]
        clones = np.array([rows[index].clones for index in own], dtype=float)
        sizes = counts.sizes[ranges]
        weights = np.bincount(sizes, clones) / len(names)
        starts = _class_starts(weights, sizes, counts.lasts[ranges], counts.min_size, coarse=coarse)
        table = np.zeros((len(names), len(starts)))
        np.add.at(table, (animals, np.searchsorted(starts, sizes, side="right") - 1), clones)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        statistic += float(((table - expected) ** 2 / expected).sum())
        degrees += (len(names) - 1) * (len(starts) - 1)
    return statistic, degrees


def _classes(counts: Counts, table: Floats) -> list[SizeClass]:
    classes = []
    for moment in np.flatnonzero(counts.totals):
        own, beyond = (counts.moments == moment) & (counts.clones > 0), counts.largest[moment] + 1
        chances = np.append(table[moment, :beyond], table[moment, beyond:].sum())
        weights = counts.totals[moment] * chances / chances[counts.min_size :].sum()
        starts = _class_starts(weights, counts.sizes[own], counts.lasts[own], counts.min_size)
        places = np.searchsorted(starts, counts.sizes[own], side="right") - 1
        pooled = np.add.reduceat(weights, starts)
        seen, lasts = np.bincount(places, counts.clones[own], len(starts)), [*(starts[1:] - 1), OPEN]
        for size, last, observed, expected in zip(starts, lasts, seen, pooled, strict=True):
            row = compared(counts.times[moment], size, last, observed, expected)
            residual = finite_or_none((observed - expected) / np.sqrt(expected))
            classes.append(SizeClass(**dict(row), residual=residual))
    return classes


def judge_counts(
    name: str, rows: Sequence[ObservedCount], counts: Counts, table: Floats, fitted: float
) -> tuple[list[SizeClass], Goodness | None, float | None, list[str]]:
    """The classes, the test of fit, the dispersion and warnings. `table` has the chances by time and size."""
    # Animals differ in the scale of their clones, which many narrow classes would dilute.
    classes, (spread, between) = _classes(counts, table), _between_animals(rows, counts, coarse=True)
    warnings = []
    dispersion = spread / between if between else None
    if dispersion and chdtrc(between, spread) < SIGNIFICANT:
        warnings.append(
            f"The animals of {quoted(name)} differ more than counting explains: the dispersion is "
            f"{dispersion:.2g}. So the intervals are too narrow, by a "
            f"factor of about {np.sqrt(dispersion):.2g} or more."
        )
    statistic = sum((own.residual or 0.0) ** 2 for own in classes)
    degrees = len(classes) - int(np.count_nonzero(counts.totals)) - round(fitted)
    if degrees < 1:
        return classes, None, dispersion, warnings
    goodness = chi_square(statistic, degrees)
    if warnings:
        spread, between = _between_animals(rows, counts, coarse=False)
        ratio = statistic / degrees * between / spread
        goodness.p_value = max(goodness.p_value, float(fdtrc(degrees, between, ratio)))
    return classes, goodness, dispersion, warnings


def judge_values(
    name: str, rows: Sequence[Measurement], residuals: Floats, fitted: float, is_exact: bool
) -> tuple[Goodness | None, list[str]]:
    """The test that speaks most against the fit, and warnings."""
    given, tests, warnings = np.array([row.sd is not None for row in rows]), [], []
    if (degrees := round(given.sum() - fitted * given.mean())) > 0:
        tests.append(chi_square(float((residuals[given] ** 2).sum()), degrees))
    if is_exact or (not given.all() and len(rows) < 2 * fitted + 2):
        cause = "the model meets its values exactly" if is_exact else "it has too few values"
        warnings.append(
            f"The noise of {quoted(name)} cannot be estimated well, since {cause}. So the intervals are too "
            "narrow. Give each value's `sd`."
        )
    elif (count := int((~given).sum())) >= _FEWEST_IN_A_SERIES:
        # Replicates may have been listed by size.
        mixed = np.random.default_rng(0).permutation(np.flatnonzero(~given)).tolist()
        series = residuals[sorted(mixed, key=lambda index: (rows[index].quantity, rows[index].time))]
        # About 0 and not their mean, so that an offset counts too; then the ratio has these moments.
        ratio = float((np.diff(series) ** 2).sum() / (series**2).sum())
        mean = 2 * (count - 1) / count
        variance = 2 * (6 * count - 8 - count * mean**2) / (count * (count + 2))
        shape = mean * (4 - mean) / variance - 1
        chance = betainc(shape * mean / 4, shape * (1 - mean / 4), ratio / 4)
        tests.append(
            Goodness(test="serial_correlation", statistic=ratio, degrees_of_freedom=count, p_value=chance)
        )
    return min(tests, key=lambda test: test.p_value, default=None), warnings


def judge_replicates(residuals: Floats, moments: Ints, charges: Floats) -> Goodness | None:
    """The F test for lack of fit: whether the times' means stray more than the replicates of a time explain.

    Each row of residuals has its own, from which the fit takes `charges` degrees of freedom. They are turned
    into the chi-squares of the same chances, and added up.
    """
    counts, statistic, degrees = np.bincount(moments), 0.0, 0.0
    for own, charge in zip(residuals, charges, strict=True):
        means = np.bincount(moments, own) / counts
        between, within = len(counts) - charge, len(own) - len(counts)
        if between > 0.25 and (pure_error := ((own - means[moments]) ** 2).sum()) > 0 and within:
            chance = fdtrc(between, within, counts @ means**2 / between / (pure_error / within))
            statistic, degrees = statistic + chdtri(between, max(chance, 1e-300)), degrees + between
    if round(degrees) < 1:
        return None
    return chi_square(float(chdtri(round(degrees), max(chdtrc(degrees, statistic), 1e-300))), round(degrees))


def is_rejected(fit: DataFit) -> bool:
    return fit.goodness is not None and fit.goodness.p_value < SIGNIFICANT


def misfit(fit: DataFit, limit: str) -> Iterator[str]:
    """A warning, if the test of fit rejects the model. `limit` is where a fit was looked for, in words."""
    if (test := fit.goodness) and is_rejected(fit):
        degrees = test.degrees_of_freedom
        sign = {
            "chi_square": f"chi-square is {test.statistic:.4g} on {degrees} degrees of freedom",
            "serial_correlation": "its residuals run in long stretches of one sign",
        }[test.test]
        chance = p_value(test.p_value)
        yield (
            Grave(
                f"The model does not fit {quoted(fit.name)}{limit}: {sign} ({chance}). The estimates and "
                "intervals assume that it does. The residuals show where it fails."
            )
        )
