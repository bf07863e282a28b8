"""Whether a tissue holds, and the paper's conditions for it."""

from typing import Literal

from pydantic import Field

from schemas.base import Output, Result
from schemas.lineage import DerivedRateBase
from schemas.steady_states import CellTypeBase, Stability

Verdict = Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"]
Basis = Literal["proved", "numerical"]
OutcomeKind = Literal["settles", "oscillates", "dies_out", "grows"]


class Witness(Output):
    """Where a condition fails."""

    rho: float = Field(description="The cell type's total density.")
    rate: str | None = Field(description="The rate at fault: a derived rate's name, or a process id.")
    processes: list[str] = Field(description="The processes behind that rate.")
    value: float | None = Field(description="The quantity that has the wrong sign, as `detail` names it.")


class Check(Output):
    holds: bool | None = Field(description="Null if it could not be decided, or does not apply.")
    basis: Basis = Field(description="`proved` by interval bounds, or from `numerical` values at points.")
    detail: str = Field(description="The finding in words.")
    witness: Witness | None = Field(default=None, description="For a failure, where it fails.")


class NecessaryCheck(Check):
    shares: dict[str, float] = Field(description="Each process's part of mu'. They add up to `mu_prime`.")


class RouthHurwitzCheck(Check):
    coefficients: list[float | None] = Field(
        description="Of det(sI - J), from the leading 1 down. Null for one beyond the range of a float."
    )
    first_column: list[float | None] = Field(description="Of Routh's array, as far as its first zero.")


class DynamicConditions(Output):
    """Sufficient, with a root of mu, for a population that persists and stays bounded."""

    decreasing_growth: Check = Field(description="mu' < 0 for all rho, and mu has a root.")
    fixed_transitions: Check = Field(
        description="For all rho: lambda' <= 0 and gamma' >= 0, one of them strictly, and kappa' = 0."
    )
    weak_transition_feedback: Check = Field(
        description="The same, but kappa' <= 0, with |sum of kappa'| <= gamma' - lambda' for each state."
    )


class GainRange(Output):
    """Factors on feedback slopes at which the steady state is unstable. The model as given is 1."""

    low: float
    high: float | None = Field(description="Null if it has no upper end.")
    frequency: float = Field(description="The angular frequency at `low`; 0 if no oscillation starts there.")
    frequency_at_high: float | None = Field(description="The same at `high`.")


class DerivedValue(DerivedRateBase):
    value: float | None
    slope: float | None = Field(description="Its derivative by rho.")


class ThreeStateTerms(Output):
    """The paper's Appendix A, corrected: p1 p2 - p3 = (f . eta)(1 . eta) + b_q . eta + c_q."""

    f: list[float] = Field(description="By state: the column sum of A less its trace.")
    a_q: list[list[float]] = Field(description="The matrix of the quadratic form; row i is all f_i.")
    b_q: list[float]
    c_q: float
    q: float = Field(description="p1 p2 - p3 of the Jacobian. A stable state has it positive.")
    any_strength: Check = Field(description="b_q <= 0: then feedback with eta <= 0 is never too strong.")


class SteadyStateConditions(Output):
    rho: float = Field(description="The cell type's total density.")
    densities: dict[str, float] = Field(description="Of its states.")
    isolated: bool = Field(description="False if this point stands for a line of steady states.")
    stability: Stability = Field(description="Of this type together with all types that act on it.")
    leading_eigenvalue: float | None = Field(description="The largest real part, for the same types.")
    mu: float | None = Field(description="The growth parameter: 0, or negative if the type is fed.")
    mu_prime: float | None = Field(description="Its derivative by rho.")
    eta: dict[str, float | None] = Field(description="By state: the feedback term in J = A + eta 1^T.")
    rates: dict[str, float | None] = Field(description="Of the type's processes, by id.")
    slopes: dict[str, float | None] = Field(description="Their derivatives by rho.")
    derived_rates: list[DerivedValue] = Field(description="lambda, gamma and kappa, with their slopes.")
    necessary: NecessaryCheck = Field(description="mu' < 0: without it, a self-renewing type is not stable.")
    necessary_signs: Check = Field(
        description="One way to meet that: lambda' <= 0 and gamma' >= 0, one strictly, and kappa' = 0."
    )
    sufficient_eta: Check = Field(description="Every eta_i < 0, and no unstable gain up to 1.")
    sufficient_signs: Check = Field(description="`necessary_signs`, and no unstable gain up to 1.")
    routh_hurwitz: RouthHurwitzCheck = Field(description="Necessary and sufficient for stability.")
    unstable_gains: list[GainRange] | None = Field(
        description="By rising gain, up to 1e12. Null if a slope is infinite, rounding decides, or the "
        "type regulates its own supply in a way that one feedback term does not capture."
    )
    three_state: ThreeStateTerms | None = Field(description="For a self-renewing type of three states.")


class CellTypeConditions(CellTypeBase):
    applicable: bool = Field(description="Whether its rates depend on its own total density alone.")
    reason: str = Field(description="Why, or why not.")
    dynamic: DynamicConditions | None = Field(description="Null if it is not applicable.")
    steady_states: list[SteadyStateConditions] = Field(
        description="Those with cells, by rising rho. Empty if it is not applicable."
    )


class LineageRules(Output):
    """What the hierarchy of a steady tissue must be like."""

    self_renewing_exists: Check = Field(description="At least one cell type is self-renewing.")
    self_renewing_at_apex: Check = Field(description="No self-renewing type gets cells from another.")
    others_declining: Check = Field(description="All other types are declining.")


class Outcome(Output):
    """One end that the tissue comes to, from starts with cells in every state."""

    kind: OutcomeKind
    start: dict[str, float] = Field(description="Densities from which the `ode` job shows this end.")
    steady_state: int | None = Field(description="Where it ends, as an index into `/v1/steady-states`.")
    basis: Basis = Field(
        description="`proved` of such starts by bounds, or from `numerical` eigenvalues or a time course."
    )


class Link(Output):
    """A process whose rate responds to some density."""

    process: str = Field(description="Its id.")
    responds_to: list[str] = Field(description="The states and molecules in its rate.")
    unstable_gains: list[GainRange] | None = Field(
        description="For factors on this rate's slopes alone, up to 1e12. Null where that cannot be told: "
        "an eigenvalue is zero, a slope is infinite, or rounding decides."
    )
    essential: bool | None = Field(
        description="Whether a stable state is not stable at gain 0. Null where `unstable_gains` is."
    )


class SignalResponse(CellTypeBase):
    """A cell type whose growth depends on one weighted sum of densities."""

    signal: dict[str, float] = Field(description="The weight of each state in that sum; the largest is 1.")
    signal_value: float = Field(description="The sum at this steady state.")
    mu: float | None = Field(description="The growth parameter: 0, or negative if the type is fed.")
    mu_prime: float | None = Field(description="Its derivative by the signal.")
    necessary: NecessaryCheck = Field(
        description="More cells must lower growth: mu' < 0, or mu' > 0 if the cells lower their signal."
    )


class Regulation(Output):
    """The feedback at one steady state. A gain scales slopes, and leaves the steady state where it is."""

    steady_state: int = Field(description="Its index in `/v1/steady-states`.")
    stability: Stability
    unstable_gains: list[GainRange] | None = Field(description="As for a link, but for all links together.")
    links: list[Link] = Field(description="In the order of the model's processes.")
    cell_types: list[SignalResponse] = Field(
        description="Those with cells whose growth responds to one signal."
    )


class ConditionsResult(Result):
    verdict: Verdict = Field(
        description="`strict`: a stable steady state with cells exists. `dynamic`: none does, yet the "
        "population persists and stays bounded. `neutral`: a line of steady states, with no control. "
        "`unbounded`, `extinct`: it grows without limit, or dies out. `undetermined`: see `summary`."
    )
    basis: Basis = Field(description="`proved` by bounds, or from `numerical` eigenvalues or time courses.")
    summary: str = Field(description="The verdict and its cause, in plain language.")
    outcomes: list[Outcome] = Field(
        description="Each different end that was found. Others may exist unless one is `proved`."
    )
    regulation: list[Regulation] = Field(description="For each isolated steady state with cells.")
    lineage_rules: LineageRules
    cell_types: list[CellTypeConditions] = Field(description="From the top of the hierarchy down.")
