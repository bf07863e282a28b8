"""What a user should know before trusting a label's course."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from core.arrays import Floats
from core.labels.measures import varies
from core.model.observe import possibly_negative
from core.model.tissue import Tissue
from core.model.warnings import each_of, listed
from core.steady.settled import Settled
from schemas.simulation import Intervention


def net_rate_warnings(tissue: Tissue) -> Iterator[str]:
    """Logistic growth, r (1 - S/K), is a fair ODE, but in it no cell divides at the steady state."""
    suspects = [tissue.processes[index] for index in possibly_negative(tissue)]
    own = dict.fromkeys(
        p.id for p in suspects if tissue.is_of_cell(p) and len(p.products) > 1 and varies(p.rate)
    )
    if own:
        yield (
            f"The rate of {listed(own)} may be able to turn negative. If it is a net rate, of divisions less "
            "losses, then cells really divide more often than is counted here: give each its own process."
        )


def settling_warnings(
    tissue: Tissue, settled: Settled, interventions: Sequence[Intervention]
) -> Iterator[str]:
    depths = np.where(tissue.is_cell, settled.depths, -1)
    top = depths[depths >= 0].min(initial=len(depths))
    if (depths > top).any():
        above = tissue.names(np.flatnonzero(depths == top).tolist())
        below = tissue.names(np.flatnonzero(depths > top).tolist())
        yield (
            f"With these rates the tissue settles to almost nothing but {listed(above)}. So no label "
            f"reaches a measurable share of those cells from {listed(below)}, which also count for nothing "
            "beside them in a pool. For a tissue of a finite age, give `initial`."
        )
    has_amounts = any(step.add or step.set or step.when for step in interventions)
    if tissue.model.initial is None and settled.keeps_start:
        yield (
            "Several parts of the tissue keep up by themselves, so the rates do not settle their "
            "proportions. Each was started at a density of 1. Give `initial` for others."
        )
    elif tissue.model.initial is None and has_amounts and not any(p.source is None for p in tissue.processes):
        yield (
            "Constant rates settle the mix of states, but not the tissue's size. The interventions act on "
            f"one that starts at a total density of {tissue.total(settled.densities[0]):.6g}. Give "
            "`initial` for another."
        )


def start_warnings(tissue: Tissue, start: Floats, labelled: Mapping[str, object] | None) -> Iterator[str]:
    amounts = tissue.by_name(start)
    if empty := [name for name, share in (labelled or {}).items() if share and not amounts[name]]:
        yield f"{each_of('state', empty)} has no cells at t = 0, so it gets no label."
    elif not tissue.total(start):
        yield "The tissue has no cells at t = 0, so nothing gets the label."
