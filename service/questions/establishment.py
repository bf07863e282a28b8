from cellfate._words import duration
from core.experiments.establishment import establishment
from schemas.mutation import EstablishmentRequest, EstablishmentResult
from service.catalogue import Computation
from service.views import style
from service.views.style import Figure
from service.views.table import Rows


def headline(result: EstablishmentResult) -> list[str]:
    if niche := result.niche:
        time, units = result.fixation_time, result.provenance.units
        return [
            f"One cell takes all {niche.sites:,} sites with probability {result.probability:.4g}, "
            f"against {1 / niche.sites:.4g} for a neutral one",
            *([] if time is None else [f"That takes {duration(time, units)} on average"]),
        ]
    return [f"One cell establishes with probability {result.probability:.4g}"]


QUESTION = Computation(
    route="establishment",
    tag="Experiments",
    request=EstablishmentRequest,
    result=EstablishmentResult,
    compute=establishment,
    headline=headline,
    summary="Compute the chance that one mutant or invading cell takes over",
    description="While the clone is rare it is a branching process, with rates taken at the host's steady "
    "state. Nothing is sampled. The cell is a `mutant`, or an `invader` of a state that the tissue lacks. "
    "In a packed `space`, it is the chance of taking every site.",
    examples={
        "The paper's mutant F2": {
            "model": "three-state",
            "mutant": {"freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}},
        },
        "A biased stem cell in a crypt": {
            "model": "crypt",
            "mutant": {"parameters": {"bias": 0.5}},
            "space": {"shape": "ring", "sites": 5, "packed": True},
        },
    },
)


@QUESTION.views.add_plot("by_state")
def _establishment_plot(result: EstablishmentResult, figure: Figure) -> None:
    if invader := result.provenance.options.get("invader"):
        cell, chosen = "added cell", f"one cell of {style.label(str(invader))}"
    else:
        cell, chosen = "mutant cell", "a random cell of the type"
    style.bars(
        figure,
        f"chance that one {cell} {'takes the niche' if result.niche else 'establishes'}",
        {cell: result.by_state},
        {cell: {"color": style.MUTANT}},
    )
    style.footnote(figure, f"For {chosen}: {result.probability:.4g}.")


@QUESTION.views.add_table("by_state", "state probability")
def _establishment_table(result: EstablishmentResult) -> Rows:
    return result.by_state.items()
