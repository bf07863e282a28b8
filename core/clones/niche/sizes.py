"""The clone of `/v1/clone-sizes`, in a niche."""

import numpy as np

from core.arrays import Floats, Ints
from core.clones.chances import LEAST_CHANCE
from core.clones.labelling import Solved, checked_times, start_shares
from core.clones.niche.chances import NicheChances, Outcomes
from core.clones.niche.labels import chain_of, check_labels, size_faults
from core.clones.packed import AtRest, packed_at_rest, site_holder
from core.clones.start import Start
from core.model.tissue import Tissue
from schemas.clones import CloneSizesRequest, Observed
from schemas.faults import Fault
from schemas.niche import Niche


def in_niche(
    tissue: Tissue, request: CloneSizesRequest, observed: Observed | None, faults: list[Fault]
) -> Solved:
    """Raises `InvalidInput` with these faults and its own."""
    assert request.space
    chain, counts = chain_of(tissue, request.space), observed.counts if observed else []
    least = max(request.min_size or 0, observed.min_size if observed else 0)
    times = checked_times(tissue, request, [*faults, *size_faults(chain, request.parts, least, counts)])
    start, rest = Start(tissue, request), AtRest.chosen(tissue, request.steady_state, request.tolerance)
    shares = start_shares(tissue, request, start, rest.steady() if start.needs_steady_state else None)
    labelled = {name: share for name, share in tissue.by_name(shares).items() if share}
    state = site_holder(rest, list(labelled), "/start", request.tolerance)
    warnings = check_labels(tissue, state, list(labelled), request.counted)
    packed, chances = packed_at_rest(rest, state, request.mutant), NicheChances(chain, request.parts)
    gain, loss = packed.against_resident

    def outcomes(times: Floats, largest: Ints) -> Outcomes:
        share, delay = np.array([labelled[state]]), np.array([request.delay])
        return chances(np.array([[gain, loss]]), share, delay, times, largest)

    def share_fixed_at(times: Floats, min_size: int) -> Floats:
        table, _, fixed = outcomes(times, np.full(len(times), min_size))
        return np.asarray(fixed[0] / table[0, :, min_size:].sum(axis=1))

    listed = outcomes(times, np.full(len(times), request.max_size))
    return Solved(
        times=times,
        table=listed.table[0],
        mean=listed.mean[0],
        least=LEAST_CHANCE,
        table_at=lambda times, largest: outcomes(times, largest).table,
        mean_at=lambda times: outcomes(times, np.ones(len(times), dtype=np.int64)).mean[0],
        description={
            "counted": [state],
            "start": labelled,
            "asymmetry": "population" if packed.resident.loss else "invariant",
            "self_renewing": [state],
            "fixed": listed.fixed[0].tolist(),
            "niche": Niche(**chain._asdict(), parts=request.parts, gain=gain, loss=loss),
        },
        warnings=[*packed.warnings, *warnings, *start.warnings],
        share_fixed_at=share_fixed_at,
    )
