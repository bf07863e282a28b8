"""The paper's conditions on the signs of lambda', gamma' and kappa', at one density or at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import finite_or_none
from core.formulas.curves import Curves
from core.formulas.expression import ZERO, Expression
from core.formulas.linear import weighted_sum
from core.formulas.ranges import SignProof, prove_positive
from core.growth.crowded_type import CrowdedType
from core.model.kinetics import DerivedRate
from schemas.conditions import Check, Witness

UNPROVED = "The proof for all densities did not close within its precision and budget."


@dataclass(frozen=True)
class _Inequality:
    """A combination of derivatives that must not be negative."""

    margin: Expression
    rates: Sequence[DerivedRate]
    # What its being negative means.
    breach: str
    # The witness shows the margin times this.
    sign: int = 1


class Signs:
    def __init__(self, crowding: CrowdedType) -> None:
        self._crowding = crowding
        self.rates = crowding.kinetics.derived_rates
        self.values, self.derivatives = (
            Curves([weighted_sum((w, curves.functions[p]) for p, w in r.weights.items()) for r in self.rates])
            for curves in (crowding.rates, crowding.derivatives)
        )
        # Each rate with its derivative by density: lambda', gamma' or kappa'.
        self._primes = list(zip(self.rates, self.derivatives.functions, strict=True))
        self._right_signs = self._never("rises", "lambda") + self._never("falls", "gamma")
        self._right_signs += self._never("rises", "kappa")

    def fixed_transitions(self, *, at: float | None = None, centre: float = 1.0) -> Check:
        """At one density, or with none, at all."""
        inequalities = [*self._right_signs, *self._never("falls", "kappa")]
        claim = "Division never rises with density, loss never falls, one responds, and no transition does"
        return self._check(inequalities, claim, at, centre)

    def weak_transition_feedback(self, *, centre: float) -> Check:
        inequalities = list(self._right_signs)
        for state in self._crowding.kinetics.names:
            own = [(rate, prime) for rate, prime in self._primes if rate.state == state]
            if transitions := [rate for rate, prime in own if rate.kind == "kappa" and prime is not ZERO]:
                margin = weighted_sum((-1 if rate.kind == "lambda" else 1, prime) for rate, prime in own)
                breach = f"the transitions out of {state} respond more than its division and loss together"
                inequalities.append(_Inequality(margin, transitions, breach))
        claim = "Division and loss respond the right way, and outweigh the slowing of transitions"
        return self._check(inequalities, claim, None, centre)

    def _never(self, way: Literal["rises", "falls"], kind: str) -> list[_Inequality]:
        sign, own = -1 if way == "rises" else 1, [(r, prime) for r, prime in self._primes if r.kind == kind]
        return [_Inequality(prime * sign, [r], f"{r.name} {way} with density", sign) for r, prime in own]

    @cached_property
    def _response(self) -> _Inequality:
        """Given the right signs, this is positive exactly where some lambda or gamma responds."""
        signs = {"lambda": -1, "gamma": 1}
        margin = weighted_sum((signs[r.kind], prime) for r, prime in self._primes if r.kind in signs)
        return _Inequality(margin, [], "no division or loss rate responds to density")

    def _check(self, inequalities: list[_Inequality], claim: str, at: float | None, centre: float) -> Check:
        proved = at is None and self._crowding.proved
        for group, strictly in (
            ([d for d in inequalities if d.margin is not ZERO], False),
            ([self._response], True),
        ):
            margins = Curves([inequality.margin for inequality in group])
            proof = self._prove(margins, strictly, at, centre)
            if proof.counterexample:
                rho, index = proof.counterexample
                return Check(
                    holds=False,
                    basis="proved" if at is None and self._crowding.proved else "numerical",
                    detail=f"At rho = {rho:.6g}, {group[index].breach}.",
                    witness=self._witness(group[index], rho, float(margins.at(rho)[index])),
                )
            proved = proved and proof.proved
        if self._crowding.kinetics.has_stages:
            detail = f"{claim}. But the paper shows what follows only for a type without stages."
            return Check(holds=None, basis="numerical", detail=detail)
        if at is not None:
            return Check(holds=True, basis="numerical", detail=f"{claim}, at rho = {at:.6g}.")
        if not proved:
            return Check(holds=True, basis="numerical", detail=f"{claim}, at every density tried. {UNPROVED}")
        return Check(holds=True, basis="proved", detail=f"{claim}, at any density.")

    def _prove(self, margins: Curves, strictly: bool, at: float | None, centre: float) -> SignProof:
        if at is None:
            budget = self._crowding.kinetics.tissue.limits.max_proof_boxes
            return prove_positive(margins, strictly=strictly, budget=budget, centre=centre)
        bounds = margins.over(at, at)
        wrong = ~bounds.positive if strictly else bounds.negative
        return SignProof(False, (at, int(np.argmax(wrong))) if wrong.any() else None)

    def _witness(self, inequality: _Inequality, rho: float, margin: float) -> Witness:
        processes, derivatives = self._crowding.kinetics.processes, self._crowding.derivatives.functions
        behind = [processes[p].id for r in inequality.rates for p in r.weights if derivatives[p] is not ZERO]
        return Witness(
            rho=rho,
            rate=inequality.rates[0].name if inequality.rates else None,
            processes=list(dict.fromkeys(behind)),
            value=finite_or_none(inequality.sign * margin),
        )
