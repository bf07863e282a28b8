from cellfate._words import counted, listed
from core.steady.report import steady_states
from schemas.steady_states import SteadyStatesRequest, SteadyStatesResult
from service.catalogue import Computation
from service.views.results.steady_states import STEADY_STATES_VIEWS


def headline(result: SteadyStatesResult) -> list[str]:
    found = listed(f"total {one.total:.6g} ({one.stability})" for one in result.steady_states)
    proof = "It is proved that there is no other." if result.complete else "There may be others."
    return [f"{counted(len(result.steady_states), 'steady state')}: {found or 'none found'}", proof]


QUESTION = Computation(
    route="steady-states",
    tag="Analysis",
    request=SteadyStatesRequest,
    result=SteadyStatesResult,
    compute=steady_states,
    headline=headline,
    views=STEADY_STATES_VIEWS,
    summary="Find all steady states",
    description="Needs no initial guess, works at any scale, and never gives a negative density. "
    "`complete` is true where interval bounds prove that there is no other steady state.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Two steady states 0.02% apart": {"model": "close-roots"},
        "Cell types that regulate one another": {"model": "three-compartment"},
    },
)
