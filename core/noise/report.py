"""Reports the noise around a steady state, in the user's states and in whole cells."""

import math
from collections.abc import Iterator

import numpy as np

from core.arrays import Floats
from core.model.observe import rate_observer
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.noise.linear import LinearNoise
from core.prose import duration, in_words, named, rounded
from core.steady.host import find_host
from schemas.base import Units
from schemas.faults import Fault, InvalidInput
from schemas.noise import Autocorrelation, NoiseRequest, NoiseResult, TotalNoise
from schemas.warnings import Grave

_FEW = 20
_WIDE_SPREAD = 1 / 3
_LAGS = 101
_FORGOTTEN = 0.05
_MOST_EXTENSIONS = 6


def noise(tissue: Tissue, request: NoiseRequest) -> NoiseResult:
    volume = request.volume or tissue.model.volume or 0.0
    missing = Fault(
        pointer="/volume", detail="Give `volume`, here or in the model: cells = volume x density."
    )
    host = find_host(tissue, request, [] if volume else [missing])
    densities = host.state.densities
    linear = LinearNoise(tissue, densities)
    mean, covariance = volume * tissue.fold(densities), volume * tissue.fold(tissue.fold(linear.covariance).T)
    cells, spread = volume * tissue.total(densities), math.sqrt(volume * linear.total_variance)
    if not (cells > 0 and math.isfinite(mean.sum() + spread) and np.isfinite(covariance).all()):
        raise InvalidInput.at(
            "/volume", f"In a volume of {volume:g} the counts are past the range of numbers."
        )
    covariance = (covariance + covariance.T) / 2
    sd, autocorrelation = np.sqrt(np.maximum(covariance.diagonal(), 0.0)), _autocorrelation(linear)

    def by_name(values: Floats) -> dict[str, float]:
        return dict(zip(tissue.species, values.tolist(), strict=True))

    limits = [*_few_warnings(tissue, mean, sd)] or [*_bend_warnings(tissue, densities, linear, volume)]
    return NoiseResult(
        mean=by_name(mean),
        sd=by_name(sd),
        covariance=dict(zip(tissue.species, map(by_name, covariance), strict=True)),
        total=TotalNoise(mean=cells, sd=spread, cv=spread / cells),
        correlation_time=linear.correlation_time,
        autocorrelation=autocorrelation,
        molecules=tissue.model.molecules,
        volume=volume,
        warnings=[*host.warnings, *limits, *_reading_warnings(linear, autocorrelation, tissue.model.units)],
        provenance=provenance(tissue, request),
    )


def _autocorrelation(linear: LinearNoise) -> Autocorrelation | None:
    if not linear.total_variance:
        return None
    step = 5 * linear.correlation_time / (_LAGS - 1)
    for _ in range(_MOST_EXTENSIONS):
        values, lags = linear.autocorrelation(step, _LAGS), step * np.arange(_LAGS)
        if np.abs(values[-_LAGS // 5 :]).max() < _FORGOTTEN:
            break
        step *= 4
    return Autocorrelation(lags=lags.tolist(), total=values.tolist())


def _few_warnings(tissue: Tissue, mean: Floats, sd: Floats) -> Iterator[str]:
    rare = np.flatnonzero((mean > 0) & ((mean < _FEW) | (sd > _WIDE_SPREAD * mean)))
    if counts := [
        f"{tissue.species[state]} ({rounded(mean[state])} ± {rounded(sd[state])})" for state in rare
    ]:
        yield (
            Grave(
                f"Too small a count for the approximation: {in_words(counts)}. It needs a mean of {_FEW} or "
                "more, three standard deviations from 0. Raise `volume`, or use the `gillespie` job."
            )
        )


def _bend_warnings(tissue: Tissue, densities: Floats, linear: LinearNoise, volume: float) -> Iterator[str]:
    """Looks at the rates along each state's likeliest excursion of two standard deviations."""
    covariance, rates = tissue.fold(linear.covariance).T, rate_observer(tissue)
    variances = tissue.fold(covariance).diagonal()
    excursions = 2 * covariance[variances > 0] / np.sqrt(volume * variances[variances > 0, None])
    centre = rates(densities)
    above, below = (rates(np.maximum(densities + x, 0)) for x in (excursions, -excursions))
    bend, rise = (np.abs(x).max(axis=0, initial=0.0) for x in (above + below - 2 * centre, above - below))
    bent = np.flatnonzero((bend > 0.5 * rise) & (bend > 0.01 * np.abs(centre)))
    acting = (tissue.processes[index] for index in bent)
    if names := list(dict.fromkeys(p.id for p in acting if p.source is None or densities[p.source] > 0)):
        yield (
            f"Within two standard deviations, the rate of {named(names)} is far from a straight line, "
            "which the approximation takes it for. Check with the `gillespie` job."
        )


def _reading_warnings(
    linear: LinearNoise, autocorrelation: Autocorrelation | None, units: Units | None
) -> Iterator[str]:
    if linear.net_rates:
        yield (
            f"The rate of {named(linear.net_rates)} is 0 at the steady state, so it adds no noise. If it "
            "is a difference of gain and loss, the noise is too low: write the two as separate processes."
        )
    if autocorrelation:
        lag = autocorrelation.lags[np.flatnonzero(np.abs(autocorrelation.total) > 1 / math.e)[-1]]
        if lag > 2 * linear.correlation_time:
            yield (
                f"The total stays correlated (above 1/e) for {duration(lag, units, 2)}, longer than "
                "the correlation time, as where cells pass through steps in a row. See the autocorrelation."
            )
