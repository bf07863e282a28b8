"""A tissue of wild-type and mutant cells that crowd one another."""

from dataclasses import replace

from core.model.tissue import Process, Tissue, map_states


def chimera(wild_type: Tissue, mutant: Tissue) -> Tissue:
    """The wild-type states, then the mutant's. An influx brings wild-type cells only.

    Both share the wild type's molecules, so the mutant's stay empty.
    """
    size = len(wild_type.states)

    def own(state: int) -> int:
        return state if state in wild_type.molecules else state + size

    mutated = [
        replace(p, source=own(p.source), products=tuple(map(own, p.products)))
        for p in mutant.processes
        if p.source is not None and mutant.is_of_cell(p)
    ]
    both: list[Process] = [*wild_type.processes, *mutated]
    rates = map_states([process.rate for process in both], lambda state: list({state, own(state)}))
    return replace(
        wild_type,
        states=(*wild_type.states, *(f"mutant {name}" for name in wild_type.states)),
        molecules=wild_type.molecules | {state + size for state in wild_type.molecules},
        processes=tuple(
            replace(p, formula=rate, rate=rate, outline=None) for p, rate in zip(both, rates, strict=True)
        ),
        holdable={},
    )
