from collections.abc import Iterator

from cellfate._words import Digest
from core.experiments.depletion import depletion
from schemas.experiments import DepletionRequest, DepletionResult
from schemas.steady_states import SteadyState
from service.catalogue import Computation
from service.views import style
from service.views.present import Views
from service.views.style import Figure
from service.views.table import Rows, cell_type_name


def headline(result: DepletionResult) -> list[str]:
    return [f"Verdict: {result.verdict}", result.summary]


def _digests(result: DepletionResult) -> Iterator[Digest]:
    def total(steady: SteadyState | None, states: list[str]) -> float | None:
        return sum(steady.densities[name] for name in states) if steady else None

    rows = [
        (
            cell_type_name(own.states),
            total(result.before, own.states),
            total(result.after, own.states),
            own.reason,
        )
        for own in result.cell_types
    ]
    yield Digest("", ("cell type", style.density_label(result, "density before"), "after", "fate"), rows)


QUESTION = Computation(
    route="depletion",
    tag="Experiments",
    request=DepletionRequest,
    result=DepletionResult,
    compute=depletion,
    headline=headline,
    views=Views(digest=_digests),
    summary="Remove the stem cells, and see what takes over",
    description="Removes cell types or stops processes, follows the ODE to where it leads, and reports which "
    "committed types become self-renewing, or why none can.",
    examples={
        "The paper's case: the influx stops": {"model": "committed", "stop": ["u1", "u2", "u3"]},
        "Stem cells above a progenitor": {"model": "stem-and-progenitor", "remove": ["S"]},
    },
)


@QUESTION.views.add_plot("densities")
def _depleted_densities_plot(result: DepletionResult, figure: Figure) -> None:
    after = {"after": result.after.densities} if result.after else {}
    looks: dict[str, style.Look] = {
        "before": {"color": style.MODEL, "alpha": 0.35},
        "after": {"color": style.MODEL},
    }
    quantity = style.density_label(result, "steady density")
    style.bars(figure, quantity, {"before": result.before.densities, **after}, looks)
    if not after:
        style.footnote(figure, f"No steady state is reached afterwards: the verdict is {result.verdict}.")


@QUESTION.views.add_table("densities", "state before after")
def _depleted_densities_table(result: DepletionResult) -> Rows:
    after = result.after.densities if result.after else {}
    return ((state, density, after.get(state)) for state, density in result.before.densities.items())


@QUESTION.views.add_table("cell_types", "cell_type mu_before mu_after fate reason")
def _fates_table(result: DepletionResult) -> Rows:
    for kind in result.cell_types:
        yield cell_type_name(kind.states), kind.mu_before, kind.mu_after, kind.fate, kind.reason
