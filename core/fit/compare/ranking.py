"""The ranking by AIC, and what it comes to in words. The scale is that of Burnham and Anderson (2002)."""

import math
from collections.abc import Iterator, Mapping, Sequence

from core.fit.animals import overdispersion
from core.fit.goodness import is_rejected
from core.prose import in_words, p_value
from schemas.compare import LikelihoodRatioTest, RankedFit
from schemas.faults import quoted
from schemas.fit import FitResult

# Of differences in AIC. An estimate that gains nothing costs just 2, which must count as close.
_CLOSE, _FAR = 2.001, 10.0
_LEVEL = 0.05


def rank(fits: Mapping[str, FitResult]) -> list[RankedFit]:
    least = min(fit.aic for fit in fits.values())
    odds = {name: math.exp((least - fit.aic) / 2) for name, fit in fits.items()}
    return [
        RankedFit(
            name=name,
            log_likelihood=fit.log_likelihood,
            aic=fit.aic,
            delta_aic=fit.aic - least,
            weight=odds[name] / sum(odds.values()),
        )
        for name, fit in sorted(fits.items(), key=lambda item: item[1].aic)
    ]


def _misfit(best: str, fits: Mapping[str, FitResult]) -> Iterator[str]:
    if rejected := [own for own in fits[best].data if is_rejected(own)]:
        sets = [f"{quoted(own.name)} ({p_value(own.goodness.p_value)})" for own in rejected if own.goodness]
        yield f"Even the best model, {quoted(best)}, does not fit {in_words(sets)}."


def _preference(
    ranking: Sequence[RankedFit], tests: Sequence[LikelihoodRatioTest], dispersion: float
) -> Iterator[str]:
    best, *others = ranking
    # As in the quasi-AIC, the animals' dispersion divides the gain in likelihood.
    leads = {
        own.name: own.delta_aic - 2 * max(best.log_likelihood - own.log_likelihood, 0) * (1 - 1 / dispersion)
        for own in others
    }
    unrejected = {own.simpler for own in tests if own.fuller == best.name and (own.p_value or 0) > _LEVEL}
    if close := [own for own in others if leads[own.name] < _CLOSE or own.name in unrejected]:
        names = in_words([quoted(own.name) for own in [best, *close]])
        gap = close[-1].delta_aic
        reason = ": their AICs lie within" if gap < _CLOSE else ", although their AICs differ by"
        yield f"The data do not decide between {names}{reason} {gap:.1f}."
        if worse := [quoted(own.name) for own in others if own not in close]:
            yield f"They speak against {in_words(worse)}."
    else:
        near = [quoted(name) for name, lead in leads.items() if lead < _FAR]
        yield (
            f"The data {'' if near else 'strongly '}prefer {quoted(best.name)}: its AIC is "
            f"{others[0].delta_aic:.1f} below that of {quoted(others[0].name)}."
        )
        if near:
            yield f"They do not rule out {in_words(near)}."
    if dispersion > 1:
        yield (
            f"The animals vary up to {dispersion:.1f} times as much as the likelihood assumes. These words "
            "allow for that, but the AICs and weights overstate the evidence."
        )


def summary(
    ranking: Sequence[RankedFit], tests: Sequence[LikelihoodRatioTest], fits: Mapping[str, FitResult]
) -> str:
    best = ranking[0].name
    sentences = [*_misfit(best, fits), *_preference(ranking, tests, overdispersion(fits[best]))]
    for test in tests:
        if test.simpler == best and test.p_value is not None and test.p_value > _LEVEL:
            chance = p_value(test.p_value)
            sentences.append(f"The data give no reason for what {quoted(test.fuller)} adds ({chance}).")
    missed = {test.fuller for test in tests if test.p_value is None}
    if unsettled := [
        quoted(name)
        for name, fit in fits.items()
        if name in missed or all(own.ends == ("undetermined",) * 2 for own in fit.estimates.values())
    ]:
        sentences.append(
            f"But the search did not reach the peak of {in_words(unsettled)}, so this may change."
        )
    return " ".join(sentences)
