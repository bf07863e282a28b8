"""What lineage tracing can mean in a niche, where a clone is its sites."""

from collections.abc import Iterator, Sequence

from core.clones.niche.chain import Chain
from core.graphs import reachable
from core.lattice import Lattice
from core.model.tissue import Tissue, state_edges
from core.model.warnings import listed
from schemas.clones import ObservedCount
from schemas.faults import Fault, InvalidInput, quoted
from schemas.space import Space


def chain_of(tissue: Tissue, space: Space) -> Chain:
    """Raises `InvalidInput` if it is too large."""
    lattice = Lattice.of(space, tissue.limits)
    assert lattice.shape != "sheet"
    return Chain(lattice.shape, lattice.sites)


def ancestors(tissue: Tissue, states: Sequence[str]) -> list[str]:
    """Those states, and all whose cells can give rise to them."""
    upwards = [edge[::-1] for edge in state_edges(tissue.processes) if tissue.is_cell[edge[0]]]
    return tissue.names(sorted(reachable([tissue.state_index[name] for name in states], upwards)))


def check_labels(
    tissue: Tissue, state: str, starts: Sequence[str], counted: Sequence[str] | None
) -> list[str]:
    """Warnings, for a niche of this state. Raises `InvalidInput`."""
    if counted and set(counted) != {state}:
        detail = f"In a niche a clone's size is its sites, so only cells of {quoted(state)} can be counted."
        raise InvalidInput.at("/counted", detail)
    others = [name for name in starts if name != state]
    if above := [name for name in ancestors(tissue, [state]) if name in others]:
        detail = (
            f"A cell of {listed(above)} can give rise to {quoted(state)}, but only a cell that holds a site "
            f"can take another. Label {quoted(state)}."
        )
        raise InvalidInput.at("/start", detail)
    warning = f"A labelled cell of {listed(others)} holds no site, so its clone has the size 0."
    return [warning] if others else []


def size_faults(
    chain: Chain, parts: int | None, min_size: int, counts: Sequence[ObservedCount] = ()
) -> Iterator[Fault]:
    """For sizes that the niche has no room for."""
    if min_size > (whole := parts or chain.sites):
        where, subject = "/parts" if parts else "/space", f"`min_size` is {min_size:,}"
    elif (largest := max((own.size for own in counts if own.clones), default=0)) > whole:
        where, subject = "/parts" if parts else "/space", f"A clone has the size {largest:,}"
    else:
        return
    advice = "" if parts else " If sizes were scored in parts of the niche, such as eighths, give `parts`."
    unit = "parts" if parts else "sites"
    yield Fault(pointer=where, detail=f"{subject}, but the whole niche is {whole:,} in {unit}.{advice}")
