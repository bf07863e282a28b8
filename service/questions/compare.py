from collections.abc import Iterator

from cellfate._words import Digest, listed, p_value
from core.fit.compare.job import COMPARE
from schemas.compare import CompareRequest, CompareResult, LikelihoodRatioTest
from service.catalogue import JobKind
from service.views import rivals
from service.views.clones.sources import of_comparison
from service.views.clones.views import add_clone_plots, add_clone_tables
from service.views.data_kinds import KINDS
from service.views.digests import shown_interval
from service.views.present import Views
from service.views.table import Rows


def headline(result: CompareResult) -> list[str]:
    return [result.summary]


def _held(test: LikelihoodRatioTest) -> list[str]:
    return [f"{name} = {own if isinstance(own, str) else f'{own:g}'}" for name, own in test.held.items()]


def _digests(result: CompareResult) -> Iterator[Digest]:
    ranks = [
        (own.name, f"{own.log_likelihood:.3f}", f"{own.aic:.2f}", f"{own.delta_aic:.2f}", f"{own.weight:.3f}")
        for own in result.ranking
    ]
    yield Digest("", ("model", "log-likelihood", "AIC", "above the best", "weight"), ranks)
    tests = [
        (
            own.simpler,
            own.fuller,
            listed(_held(own)),
            f"{own.statistic:.4g}",
            own.degrees_of_freedom,
            None if own.p_value is None else p_value(own.p_value).removeprefix("p ").removeprefix("= "),
        )
        for own in result.tests
    ]
    if tests:
        yield Digest("Likelihood-ratio tests", ("simpler", "fuller", "held", "statistic", "df", "p"), tests)


_MEASURED = {
    "kind": "time_course",
    "initial": {"A": 100},
    "values": [
        {"time": time, "quantity": "B", "value": value, "sd": 2}
        for time, value in ((0.2, 26), (0.5, 46), (2, 53))
    ],
}
_GAMMA, _LAMBDA = {"gamma": {"low": 0.1, "high": 100}}, {"lambda": {"low": 0.1, "high": 10}}

QUESTION = JobKind(
    route="jobs/compare",
    request=CompareRequest,
    result=CompareResult,
    work=COMPARE,
    has_measurements=True,
    headline=headline,
    views=Views(digest=_digests),
    summary="Compare rival models of the same measurements",
    description="Fits each, ranks them by AIC, and gives a likelihood-ratio test for each pair in which one "
    "is the other with some estimates held.",
    examples={
        "Do made-up values call for another rate of division?": {
            "fits": {
                "known rate": {"model": "single-progenitor", "estimate": _GAMMA, "data": [_MEASURED]},
                "free rate": {
                    "model": "single-progenitor",
                    "estimate": _GAMMA | _LAMBDA,
                    "data": [_MEASURED],
                },
            }
        }
    },
)


QUESTION.views.add_plot("rivals")(rivals.draw)
add_clone_plots(QUESTION.views, of_comparison)


@QUESTION.views.add_table("ranking", "name log_likelihood aic delta_aic weight")
def _ranking_table(result: CompareResult) -> Rows:
    return ((own.name, own.log_likelihood, own.aic, own.delta_aic, own.weight) for own in result.ranking)


@QUESTION.views.add_table("tests", "simpler fuller held statistic degrees_of_freedom at_bounds p_value")
def _tests_table(result: CompareResult) -> Rows:
    for own in result.tests:
        numbers = own.statistic, own.degrees_of_freedom, own.at_bounds, own.p_value
        yield own.simpler, own.fuller, ", ".join(_held(own)), *numbers


@QUESTION.views.add_table("estimates", "name parameter value low high at_bound between_animals")
def _estimates_table(result: CompareResult) -> Rows:
    for name, fit in result.fits.items():
        for parameter, own in fit.estimates.items():
            yield name, parameter, own.value, *shown_interval(own), own.at_bound, own.animals_differ


@QUESTION.views.add_table("rivals", "name data time quantity size up_to or_more observed expected residual")
def _rivals_table(result: CompareResult) -> Rows:
    for name, fit in result.fits.items():
        yield from ((name, data.name, *row) for data in fit.data for row in KINDS[data.kind].rows(data))


add_clone_tables(QUESTION.views, of_comparison)
