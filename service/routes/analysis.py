"""Steady states, and the conditions for homeostasis."""

from core.steady.report import steady_states
from core.verdict.curves import curves
from core.verdict.report import conditions
from service.http.router import Router

router = Router(tag="Analysis")

router.computation(
    "/v1/steady-states",
    steady_states,
    summary="Find all steady states",
    description="Needs no initial guess, works at any scale, and never gives a negative density. "
    "`complete` is true where interval bounds prove that there is no other steady state.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Two steady states 0.02% apart": {"model": "close-roots"},
        "Cell types that regulate one another": {"model": "three-compartment"},
    },
)

router.computation(
    "/v1/conditions",
    conditions,
    summary="Learn whether the tissue holds, and why",
    description="Gives a verdict, a summary in plain language, the ends that the tissue can come to, the "
    "margin of each feedback link, and for each cell type every necessary and "
    "sufficient condition of Parigini and Greulich. A sufficient condition that fails shows no instability.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Right signs, yet unstable": {"model": "amplifier"},
        "Cell types that regulate one another": {"model": "olfactory"},
    },
)

router.computation(
    "/v1/curves",
    curves,
    summary="See growth and rates against density",
    description="For each cell type that responds to its own total density, or to any one sum of densities: "
    "mu with its roots, and each rate with its slope.",
    examples={"The paper's test case": {"model": "three-state", "points": 31}},
)
