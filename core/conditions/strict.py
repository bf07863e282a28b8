"""The paper's conditions for strict homeostasis, at one steady state of one cell type."""

from functools import cached_property, partial

import numpy as np

from core.arrays import Floats, finite_list, finite_or_none, finite_values
from core.budget import attempt
from core.conditions.edges import EdgeChecks
from core.conditions.gains import Margins, unstable_gains
from core.conditions.necessary import NO_DERIVATIVE, TOO_SLOW, blame, necessary_condition
from core.conditions.routh import MOST_STATES, routh_hurwitz
from core.conditions.signs import Signs
from core.conditions.three_state import three_state_terms
from core.formulas.expression import states_used
from core.growth.crowded_type import CrowdedType
from core.steady.linearisation import Linearisation
from core.steady.report import inflow
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from schemas.conditions import (
    Check,
    DerivedValue,
    GainRange,
    RouthHurwitzCheck,
    SteadyStateConditions,
    Witness,
)


class LocalConditions:
    def __init__(
        self,
        solver: SteadyStateSolver,
        crowding: CrowdedType,
        signs: Signs,
        state: TissueSteadyState,
        edges: EdgeChecks,
    ) -> None:
        # The checks that were too slow.
        self.left_out: list[str] = []
        self._edges = edges
        self._kinetics = kinetics = crowding.kinetics
        self._signs, self._state, self._necessary = signs, state, necessary_condition(solver, crowding, state)
        self._block = solver.block_of_type[kinetics.index]
        self._densities = state.densities[list(kinetics.states)]
        self._rho = rho = float(self._densities.sum())
        self._rates, self._derivatives = crowding.rates.at(rho), crowding.derivatives.at(rho)
        self._growth = crowding.growth(rho, solver.tolerance)
        self._matrix = kinetics.matrix(self._rates)
        self._fed = inflow(kinetics, state.densities, solver.rates(state.densities)) != 0
        self._shares = crowding.response(rho)
        block = solver.blocks[self._block]
        linear = block.linear if len(block.types) == 1 else Linearisation(solver.tissue, kinetics.states)
        self._jacobian = linear.jacobian(state.densities)
        self._finite = bool(np.isfinite(self._jacobian).all() and np.isfinite(self._derivatives).all())
        self._in_loop = len(solver.blocks[self._block].types) > 1
        self._influx_responds = any(
            set(kinetics.states) & states_used([solver.tissue.rates[index]]) for index in kinetics.inflows
        )

    def report(self) -> SteadyStateConditions:
        kinetics, rho, signs = self._kinetics, self._rho, self._signs
        tissue = kinetics.tissue
        right_signs = signs.fixed_transitions(at=rho)
        derived = zip(
            signs.rates, *map(finite_list, (signs.values.at(rho), signs.derivatives.at(rho))), strict=True
        )
        three_states = (
            len(kinetics.states) == len(kinetics.names) == 3 and self._gains is not None and not self._fed
        )
        return SteadyStateConditions(
            rho=rho,
            densities=tissue.by_name(self._densities, kinetics.states),
            isolated=self._state.isolated,
            stability=self._state.stability,
            leading_eigenvalue=self._state.leading_eigenvalue,
            mu=finite_or_none(self._growth.mu),
            mu_prime=finite_or_none(self._shares.sum()),
            eta=finite_values(tissue.by_name(self._eta, kinetics.states)),
            rates=finite_values(tissue.rates_by_id(self._rates, kinetics.own)),
            slopes=finite_values(tissue.rates_by_id(self._derivatives, kinetics.own)),
            derived_rates=[
                DerivedValue(**r.identity, value=value, slope=derivative) for r, value, derivative in derived
            ],
            necessary=self._necessary,
            necessary_signs=right_signs,
            sufficient_eta=self._sufficient(self._negative_eta()),
            sufficient_signs=self._sufficient(right_signs),
            routh_hurwitz=self._routh_hurwitz(),
            unstable_gains=self._gains,
            three_state=three_state_terms(self._matrix, self._eta, self._growth, rho)
            if three_states
            else None,
        )

    @cached_property
    def _eta_terms(self) -> Floats:
        """What each process (column) adds to each state's eta."""
        return self._kinetics.changes * self._derivatives * self._densities[self._kinetics.sources]

    @cached_property
    def _eta(self) -> Floats:
        if self._influx_responds:
            return np.asarray((self._jacobian - self._matrix) @ self._densities / self._rho)
        eta = self._eta_terms.sum(axis=1)
        return np.where(np.abs(eta) <= 1e-14 * np.abs(self._eta_terms).sum(axis=1), 0.0, eta)

    @property
    def _has_one_feedback_term(self) -> bool:
        """J = A + eta 1^T, unless the influx responds to single states of the type."""
        misfit = np.abs(self._jacobian - self._matrix - self._eta[:, None]).max()
        return not self._influx_responds or bool(misfit <= 1e-9 * np.abs(self._jacobian).max())

    @cached_property
    def _gains(self) -> list[GainRange] | None:
        if not self._finite or self._in_loop or not self._has_one_feedback_term:
            return None
        check = self._edges.of(self._state.parts[self._block], self._state.densities)

        def confirmed() -> list[Margins | None]:
            ranges = unstable_gains(self._matrix, self._eta, self._growth.tolerance)
            return [None if ranges is None else check.confirmed(Margins(ranges, stable_at_zero=False))]

        if (found := attempt(confirmed, 0.4)) is None:
            self.left_out.append("`unstable_gains`")
        return found[0].unstable if found and found[0] else None

    def _blame(self, contributions: Floats, value: float) -> Witness:
        return blame(self._kinetics, self._rho, contributions, value)

    def _negative_eta(self) -> Check:
        state = int(np.argmax(self._eta))
        name = self._kinetics.tissue.states[self._kinetics.states[state]]
        if self._eta[state] < 0 or not self._finite:
            return Check(holds=True, basis="numerical", detail="Every eta_i is negative.")
        return Check(
            holds=False,
            basis="numerical",
            detail=f"eta of {name} is {self._eta[state]:.6g}, which is not negative.",
            witness=self._blame(self._eta_terms[state], self._eta[state]),
        )

    def _sufficient(self, premise: Check) -> Check:
        if not self._finite:
            return Check(holds=None, basis="numerical", detail=NO_DERIVATIVE)
        if not premise.holds:
            return premise.model_copy(update={"detail": f"{premise.detail} That alone shows no instability."})
        if self._gains and self._gains[0].low <= 1:
            low = self._gains[0].low
            detail = (
                f"{premise.detail} But the feedback is too strong: it turns unstable at a gain of {low:.6g}."
            )
            return Check(
                holds=False, basis="numerical", detail=detail, witness=self._blame(-self._shares, low)
            )
        if self._obstacle or self._gains is None:
            obstacle = self._obstacle or (
                "But the type regulates its own supply, which the condition leaves out."
                if self._in_loop or self._influx_responds
                else "But the gains that are unstable could not be worked out."
            )
            return Check(holds=None, basis="numerical", detail=f"{premise.detail} {obstacle}")
        return Check(holds=True, basis="numerical", detail=f"{premise.detail} No gain up to 1 is unstable.")

    @property
    def _obstacle(self) -> str | None:
        """Why a state that passes this type's own tests is not stable all the same."""
        if self._state.stability == "stable":
            return None
        if self._in_loop:
            return "But the type is in a loop of regulation with others, and that loop is not stable."
        if self._state.parts[self._block].spectrum.stability == "stable":
            return "But a cell type that acts on this one is not stable here."
        return "But the Jacobian does not show this state to be stable."

    def _routh_hurwitz(self) -> RouthHurwitzCheck:
        if not self._finite:
            return RouthHurwitzCheck(
                holds=None, basis="numerical", detail=NO_DERIVATIVE, coefficients=[], first_column=[]
            )
        is_marginal = not self._in_loop and self._state.parts[self._block].spectrum.stability == "marginal"
        work = partial(routh_hurwitz, self._jacobian, self._rho, marginal=is_marginal)
        if len(self._jacobian) > MOST_STATES or (check := attempt(work, 0.3)) is None:
            self.left_out.append("`routh_hurwitz`")
            return RouthHurwitzCheck(
                holds=None, basis="numerical", detail=TOO_SLOW, coefficients=[], first_column=[]
            )
        own = self._state.parts[self._block].spectrum.stability
        if not self._in_loop and check.holds is not None and check.holds != (own == "stable"):
            detail = "Too ill-conditioned to decide: it disagrees with the eigenvalues."
            return check.model_copy(update={"holds": None, "detail": detail, "witness": None})
        if self._in_loop and not check.holds and self._state.stability == "stable":
            detail = "The type would not be stable alone, but the loop of regulation that it is in is stable."
            return check.model_copy(update={"holds": None, "detail": detail, "witness": None})
        if check.holds and self._obstacle:
            return check.model_copy(update={"holds": None, "detail": f"{check.detail} {self._obstacle}"})
        return check
