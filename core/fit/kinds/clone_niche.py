"""A clone in a niche, as the estimates move. Its sizes are in sites, or in `parts`."""

import numpy as np
from scipy.linalg import block_diag

from core.arrays import Bools, Floats, Ints
from core.clones.branching import NEARLY_CRITICAL
from core.clones.niche.chances import NicheChances, Outcomes
from core.clones.niche.labels import chain_of, check_labels, size_faults
from core.clones.niche.stepping import SHORT
from core.clones.packed import (
    AtRest,
    clone_warnings,
    gains_and_losses,
    refuse_several_states,
    site_holder,
    unbalanced,
)
from core.clones.start import respond
from core.fit.kinds.clone_experiment import CloneExperiment
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import independent
from core.model.kinetics import Kinetics
from core.model.warnings import listed
from schemas.data_sets import CloneData
from schemas.faults import InvalidInput, quoted, raise_if_any
from schemas.niche import Niche


class NicheExperiment(CloneExperiment):
    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData) -> None:
        super().__init__(setting, data)
        assert data.space
        resident, clone, start = self._resident, self.clone, self._start
        self._chain = chain_of(resident, data.space)
        raise_if_any(list(size_faults(self._chain, data.parts, data.min_size, data.counts)))
        self._state = state = site_holder(AtRest(resident, None), start.states, "/start", None)
        refuse_several_states(clone, state, "/mutant", "The mutant's")
        self._warnings = clone_warnings(resident, clone, state, self._warnings)
        self._warnings += check_labels(resident, state, start.states, data.counted)
        self._chances, self._index = NicheChances(self._chain, data.parts), resident.state_index[state]

        (theirs, left), (own, right) = gains_and_losses(resident, state), gains_and_losses(clone, state)
        processes = [*(resident.processes[i] for i in theirs), *(clone.processes[i] for i in own)]
        # From their rates to the resident's b and d, then the clone's.
        self._weights: Floats = block_diag(left, right).T
        is_regulated = start.needs_steady_state or respond([process.rate for process in processes])
        self._rest_on(processes, steady, is_regulated=is_regulated)
        self._responds = respond([resident.rates[index] for index in theirs])
        self._is_fed = bool(Kinetics(resident, resident.type_of_state[self._index]).inflows)
        if not self._responds:
            self._refuse_imbalance()

    def _refuse_imbalance(self) -> None:
        """Constant rates must balance whatever the estimates are, or no search could keep them so."""
        setting = self._setting
        typical = {source: setting.tissue.parameters[name] for name, source in setting.sources.items()}
        values = independent(np.array([typical.get(name, 1.0) for name in setting.names]))
        rates = self._rates(np.ones((len(values), len(self.clone.states))), values)
        is_resident = self._weights[:, :2].any(axis=1)
        gain, loss = (rates[:, is_resident] @ self._weights[is_resident, :2]).T
        ups, downs = gain[1:] * loss[0], loss[1:] * gain[0]
        if tilting := [setting.names[index] for index in np.flatnonzero(~_are_equal(ups, downs))]:
            detail = (
                f"In a full space, the resident gains and loses cells of {quoted(self._state)} at equal "
                f"rates, but estimating {listed(tilting)} would set them apart. To estimate the clones' bias "
                "against their neighbours, give it a new name, which only their `mutant` uses."
            )
            raise InvalidInput.at("/space", detail)
        if not _are_equal(gain[0], loss[0]):
            raise InvalidInput.at("/parameters", unbalanced(self._state, gain[0], loss[0]))

    def __call__(
        self, values: Floats, times: Floats, largest: Ints | int = 1, *, sensitivities: bool = True
    ) -> Floats:
        return self.outcomes(values, times, largest, sensitivities=sensitivities).table

    def mean(self, values: Floats, times: Floats) -> Floats:
        return self.outcomes(values, times).mean

    def outcomes(
        self, values: Floats, times: Floats, largest: Ints | int = 1, *, sensitivities: bool = True
    ) -> Outcomes:
        rates, share, delay = (own[: None if sensitivities else 1] for own in self._against_resident(values))
        return self._chances(rates, share, delay, times, np.broadcast_to(largest, times.shape))

    def niche(self, values: Floats) -> Niche:
        gain, loss = self._against_resident(values)[0][0]
        return Niche(**self._chain._asdict(), parts=self._data.parts, gain=gain, loss=loss)

    def seconds(self, largest: int) -> float:
        sites = self._chain.sites
        return 5e-4 + 1e-6 * sites**2 if sites <= SHORT else 0.03 + 5e-5 * min(sites, 5000)

    def _against_resident(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Dual: the clone's b and d, the chance that its first cell holds a site, and the delay."""
        rates, shares, delay = self._conditions(values)
        rates = rates @ self._weights
        gain, loss = rates[0, :2]
        if self.steady and self._responds and not self.steady(values)[0, self._index]:
            raise Impossible(f"{quoted(self._state)} has no cells at the steady state.")
        if (self._is_fed or not self._responds) and not _are_equal(gain, loss):
            raise Impossible(unbalanced(self._state, gain, loss))
        # As in `Packed.replacement`, so that rounded rates stay neutral.
        scales = [1.0, gain / loss if loss and not self._responds else 1.0]
        return rates[:, 2:] * scales, shares[:, self._index], delay


def _are_equal(left: Floats, right: Floats) -> Bools:
    return np.asarray(np.abs(left - right) <= NEARLY_CRITICAL * (np.abs(left) + np.abs(right)))
