"""Judges failed tissues: by bounds where they suffice, and else by their steady states and the ODE."""

from collections.abc import Collection, Mapping
from functools import cache
from itertools import product

import numpy as np

from core.budget import current_budget
from core.experiments.aftermath import VERDICT_OF_ENDING, aftermath
from core.formulas.algebra import Algebra
from core.formulas.expression import Expression
from core.growth.crowded_type import regulated_type_of
from core.growth.growth_bounds import GrowthBounds
from core.growth.roots import mu_near_zero
from core.model.field import lasting_states
from core.model.freezing import affected_processes, held_observer, holds_of
from core.model.observe import rate_observer
from core.model.tissue import Tissue, bind
from core.steady.host import Host
from core.steady.linearisation import Linearisation
from core.steady.stability import ZeroCriteria, spectrum_at
from core.verdict.by_proof import Fate, FateProver
from core.verdict.by_simulation import follow
from core.verdict.decide import density_range, formula_scales, verdict_of_fates
from schemas.conditions import Verdict

HOMEOSTATIC = ("strict", "dynamic")
# A proof for a whole family of failures looks at three variants of each pathway of a cell type.
_MOST_PATHWAYS_OF_A_TYPE = 4


class OutOfTrials(Exception):
    pass


def pathways_of(host: Host) -> list[str]:
    """The processes whose rates respond to density, then such definitions that several rates share."""
    tissue = host.tissue
    responding = [
        (index, process.id)
        for index, process in enumerate(tissue.processes)
        if not process.rate.is_constant and np.isfinite(host.rates[index]) and tissue.changes[:, index].any()
    ]
    ids, shared = dict(responding), []
    for name in tissue.model.definitions:
        keys = list(holds_of(tissue, {name: 1.0}))
        if (
            name in tissue.processes_of
            or len({ids[p] for p in tissue.definition_users(name) if p in ids}) < 2
        ):
            continue
        formulas = bind([tissue.holdable[str(key)].formula for key in keys], tissue.parameters)
        is_finite = np.isfinite(held_observer(tissue, keys)(host.state.densities)).all()
        if is_finite and not all(formula.is_constant for formula in formulas):
            shared.append(name)
    return [*dict.fromkeys(ids.values()), *shared]


def _verdict_of(fates: list[Fate | None]) -> Verdict | None:
    return None if Fate.FLOATS in fates else verdict_of_fates(fates)


class Trials:
    """Judges failed tissues, until its share of the trials or of the time is spent."""

    def __init__(self, host: Host) -> None:
        self.host, self.share = host, 1.0
        self.pathways = pathways_of(host)
        self._known: dict[tuple[tuple[str, float], ...], Verdict] = {}
        self._scales = density_range(host.solver, formula_scales(host.tissue))
        self._prover = FateProver(host.solver.blocks)
        lasting, compartments = lasting_states(host.tissue, host.state.densities), host.solver.compartments
        self._absent = [own.index for own in compartments if not lasting[list(own.states)].any()]
        touched = {name: set(affected_processes(host.tissue, [name])) for name in self.pathways}
        self._acting_on = [
            [name for name in touched if not touched[name].isdisjoint(own.own)] for own in compartments
        ]
        self._influxes = {
            name for name in touched if any(host.tissue.processes[p].source is None for p in touched[name])
        }
        # Two types that both self-renew can be left to drift against each other, which bounds do not see.
        self._has_rivals = any(
            sum(
                mu_near_zero(own, host.rates[own.own], host.solver.tolerance) is not None
                for own in block.types
            )
            > 1
            for block in host.solver.blocks
        )
        self._by_rates: dict[tuple[int, tuple[Expression, ...]], GrowthBounds | None] = {}
        self._algebra = Algebra(for_derivatives=True)
        self._bounds = cache(self._bounds_of)
        intact = [self._bounds(own.index, ()) for own in compartments]
        self.self_contained = all(bounds and bounds.crowding.is_of_own_total for bounds in intact)

    @property
    def count(self) -> int:
        return len(self._known)

    @property
    def unclear_alone(self) -> list[str]:
        """The pathways that could not be judged when frozen alone at some factor."""
        alone = (key[0][0] for key, found in self._known.items() if len(key) == 1 and found == "undetermined")
        return list(dict.fromkeys(alone))

    def check_time(self) -> None:
        # A third of the time is kept back, as one hard verdict takes seconds.
        if current_budget().share_spent > 2 / 3 * self.share:
            raise OutOfTrials

    def verdict(self, factors: Mapping[str, float]) -> Verdict:
        """`dynamic` can stand for `strict`."""
        host, key = self.host, tuple(factors.items())
        if key not in self._known:
            self.check_time()
            if self.count >= self.share * host.tissue.limits.max_failure_trials:
                raise OutOfTrials
            fates = self._fates({name: [factor] for name, factor in factors.items()})
            proved = _verdict_of(fates)
            if proved is None or (proved != "extinct" and not self._all_have_cells(factors)):
                proved = self._followed(host.frozen(factors), Fate.FLOATS in fates)
            self._known[key] = proved
        return self._known[key]

    def outlook(self, factors: Mapping[str, float]) -> bytes:
        """Whether each type grows in a sparse tissue and in a packed one. Verdicts tend to change with it."""
        host = self.host
        rates = rate_observer(host.frozen(factors))(np.outer([1e-30, 1e30], host.state.densities))
        return np.array(
            [own.growth_parameters(rates[:, own.own]) > 0 for own in host.solver.kinetics]
        ).tobytes()

    def _followed(self, failed: Tissue, floats: bool) -> Verdict:
        """The course alone tells, unless it comes to rest where the tissue's stability is unclear.

        `floats` says that some type is proved to keep whatever size it is given.
        """
        start, tolerance = self.host.state.densities, self.host.solver.tolerance
        run = follow(failed.simplified, start, scales=self._scales, tolerance=tolerance)
        if run.ending in VERDICT_OF_ENDING:
            return VERDICT_OF_ENDING[run.ending]
        if (
            run.ending == "settles"
            and (run.densities > 1e-9 * start)[start > 0].all()
            and not run.densities[start == 0].any()
        ):
            linear = Linearisation(failed, np.flatnonzero(start).tolist())
            criteria = ZeroCriteria(tolerance or 0.0, radius=1e-6, free=int(floats))
            stability = spectrum_at(linear, run.densities, criteria, is_enough=lambda _: True).stability
            if stability == ("marginal" if floats else "stable"):
                return "neutral" if floats else "strict"
        return aftermath(failed, start, tolerance).verdict

    def _all_have_cells(self, factors: Mapping[str, float]) -> bool:
        """A proof is of a start with cells in every state, and a rate of 0 can keep one empty."""
        present = (own for own in self.host.solver.compartments if own.index not in self._absent)
        return all(factors.values()) or all(
            self.host.state.densities[list(own.states)].all() for own in present
        )

    def are_all_harmless(self, names: Collection[str], drift: float) -> bool:
        """Whether homeostasis is proved to outlast the freezing of any of these, at the drift's ends."""
        if any(len(set(acting).intersection(names)) > _MOST_PATHWAYS_OF_A_TYPE for acting in self._acting_on):
            return False
        self.check_time()
        return _verdict_of(self._fates(dict.fromkeys(names, (None, 1 - drift, 1 + drift)))) == "dynamic"

    @property
    def spans_types(self) -> bool:
        return sum(map(bool, self._acting_on)) > 1

    def _fates(self, choices: Mapping[str, Collection[float | None]]) -> list[Fate | None]:
        """What holds for every choice of a factor for each pathway. None leaves it intact."""
        if self._has_rivals or not self._influxes.isdisjoint(choices):
            return [None]

        def variants(index: int) -> list[GrowthBounds | None]:
            names = [name for name in self._acting_on[index] if name in choices]
            frozen = (
                zip(names, factors, strict=True) for factors in product(*(choices[name] for name in names))
            )
            return list(
                {
                    self._bounds(index, tuple(pair for pair in pairs if pair[1] is not None)): 0
                    for pairs in frozen
                }
            )

        return self._prover.fates(variants, self._absent)[: len(self.host.solver.kinetics)]

    def _bounds_of(self, index: int, factors: tuple[tuple[str, float], ...]) -> GrowthBounds | None:
        host, kinetics = self.host, self.host.solver.compartments[index]
        failed = host.frozen(dict(factors))
        key = index, tuple(failed.rates[p] for p in kinetics.own)
        if key not in self._by_rates:
            crowding = regulated_type_of(kinetics, failed, self._algebra)
            scale = (crowding and crowding.signal_at(host.state.densities)) or host.state.total
            self._by_rates[key] = GrowthBounds(crowding, host.solver.tolerance, scale) if crowding else None
        return self._by_rates[key]
