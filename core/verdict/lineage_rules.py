"""The paper's three rules for the hierarchy of a steady tissue."""

from core.budget import attempt
from core.model.kinetics import Kinetics
from core.prose import in_words
from core.steady.report import describe
from core.verdict.decide import Assessment
from schemas.conditions import Basis, Check, LineageRules, Witness


def lineage_rules(assessment: Assessment) -> LineageRules:
    """At the steady state that the verdict rests on; without one, from the range of each type's mu."""
    solver, verdict = assessment.solver, assessment.judgement.verdict
    candidates = assessment.holding_states or assessment.resting_lines or solver.steady_states.found
    if verdict in ("strict", "neutral", "dynamic") and candidates and candidates[-1].total > 0:
        state = max(candidates, key=lambda state: ((state.densities > 0).sum(), state.total))
        types = list(zip(solver.kinetics, describe(solver, state).cell_types, strict=True))
        rules = _Rules("numerical", f"At the steady state with total {state.total:.6g}")
        renewing = [own for own, now in types if now.kind == "self_renewing" and now.rho > 0]
        fed = [own for own in renewing if _has_supply(own, [now.rho > 0 for _, now in types])]
        growing = [own for own, now in types if now.kind == "hyperproliferating"]
        densities = [now.rho for _, now in types]
        return rules.report(assessment, renewing, fed, growing, densities, unknown=[])

    return attempt(lambda: _over_all_densities(assessment), 0.3) or _Rules(
        "numerical", "Over all densities"
    ).report(assessment, [], [], [], [], unknown=solver.kinetics)


def _over_all_densities(assessment: Assessment) -> LineageRules:
    solver, known = assessment.solver, [bounds for bounds in assessment.growth_bounds if bounds]
    exact = all(
        t.crowding.proved and not t.roots.open_ranges and t.conserves_cells >= t.is_critical for t in known
    )
    rules = _Rules("proved" if exact else "numerical", "Over all densities")
    renewing = [bounds.crowding.kinetics for bounds in known if bounds.can_self_renew]
    fed = [t.crowding.kinetics for t in known if t.constant_sign == 0 and t.crowding.kinetics.inflows]
    growing = [bounds.crowding.kinetics for bounds in known if bounds.constant_sign == 1]
    unknown = [
        own
        for own, bounds in zip(solver.kinetics, assessment.growth_bounds, strict=True)
        if bounds is None or (bounds.constant_sign is None and not bounds.can_self_renew)
    ]
    densities = [assessment.typical_density] * len(solver.kinetics)
    return rules.report(assessment, renewing, fed, growing, densities, unknown)


def _has_supply(kinetics: Kinetics, occupied: list[bool]) -> bool:
    tissue = kinetics.tissue
    return any(occupied[parent] for parent in tissue.cell_types[kinetics.index].parents)


def _listed(types: list[Kinetics]) -> str:
    return in_words([kinetics.label for kinetics in types])


class _Rules:
    def __init__(self, basis: Basis, where: str) -> None:
        self._basis, self._where = basis, where

    def _check(self, holds: bool | None, finding: str, rho: float | None = None) -> Check:
        witness = None if rho is None else Witness(rho=rho, rate=None, processes=[], value=None)
        basis = "numerical" if holds is None else self._basis
        return Check(holds=holds, basis=basis, detail=f"{self._where}: {finding}.", witness=witness)

    def report(
        self,
        assessment: Assessment,
        renewing: list[Kinetics],
        fed: list[Kinetics],
        growing: list[Kinetics],
        densities: list[float],
        unknown: list[Kinetics],
    ) -> LineageRules:
        undecided = self._check(None, f"the range of mu is not known for {_listed(unknown)}")
        if renewing:
            exists = self._check(True, f"mu reaches 0 for {_listed(renewing)}")
        elif any(kinetics.has_outside_influx for kinetics in assessment.solver.kinetics):
            exists = self._check(
                None, "no type is self-renewing, and with an influx from outside none need be"
            )
        else:
            exists = undecided if unknown else self._check(False, "no cell type has mu = 0")
        if fed:
            at_apex = self._check(
                False, f"{_listed(fed)} has mu = 0, yet gets cells", densities[fed[0].index]
            )
        else:
            at_apex = undecided if unknown else self._check(True, "no type that gets cells is held at mu = 0")
        if growing:
            declining = self._check(False, f"{_listed(growing)} has mu > 0", densities[growing[0].index])
        else:
            declining = undecided if unknown else self._check(True, "every other cell type has mu < 0")
        return LineageRules(
            self_renewing_exists=exists, self_renewing_at_apex=at_apex, others_declining=declining
        )
