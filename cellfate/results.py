"""The types of results, and of their parts.

Written by `make client`, from the questions.
"""
# ruff: noqa: N805

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from cellfate import _words
from cellfate._fitted import Fitted as _Fitted
from cellfate._records import Record as _Record
from cellfate._records import field as _field
from cellfate._shown import Shown as _Shown
from cellfate._shown import ShownData as _ShownData

if TYPE_CHECKING:
    from cellfate._model import Model


class Units(_Record):
    """Text for axes and sentences. No number is converted."""

    time: str | None = _field("What rates are per, such as `day`.", None)
    density: str | None = _field("Such as `cells/mm²`.", None)


class Provenance(_Record):
    """What is needed to get this result again."""

    version: str = _field("The version of cellfate.")
    model_hash: str = _field("SHA-256 of the model, without its name, description and units.")
    options: dict[str, Any] = _field("The request's other fields, with defaults filled in.")
    seed: int | None = _field("The seed of a stochastic result.")
    units: Units | None = _field("The model's.", None)


class Result(_Shown):
    """The answer to a computation."""

    warnings: list[str] = _field("What to know before relying on the result, the gravest first.")
    notes: list[str] = _field("Those of the `warnings` that are routine. The others put the result in doubt.", [])
    provenance: Provenance = _field()


class Scored(_Record):
    """The clones of `min_size` cells or more, by time. A value is null where there are too few to tell."""

    min_size: int = _field()
    share: list[float] = _field("Of all clones.")
    probabilities: list[list[float | None]] = _field("Among these clones, by size from 0 to `max_size`.")
    beyond: list[float | None] = _field("Among them, the chance of a size above `max_size`.")
    mean_size: list[float | None] = _field()


class CloneDistribution(Result):
    times: list[float] = _field("Exactly the times asked for.")
    survival: list[float] = _field("By time: the chance that the clone has a counted cell.")
    probabilities: list[list[float]] = _field("By time, then by size from 0 to `max_size`.")
    beyond: list[float] = _field("By time: the chance of a size above `max_size`.")
    mean: list[float | None] = _field("The mean size, with lost clones as 0. Null if too large for a float.")
    mean_surviving: list[float | None] = _field("The mean size of the surviving clones; null if there are none.")
    counted: list[str] = _field("The states that count towards the size.")
    start: dict[str, float] = _field("The chance of each state for the labelled cell.", {})
    scored: Scored | None = _field("Null without `min_size`.", None)
    asymmetry: Literal["invariant", "population"] | None = _field("`invariant`: every event keeps the self-renewing type's number of cells. `population`: its gains and losses balance only on average. Null if no type is self-renewing.")
    self_renewing: list[str] = _field("The cell type that `asymmetry` speaks of.")

    def _headline(result) -> list[str]:
        # Only computed clones can have a niche.
        niche, fixed = getattr(result, "niche", None), getattr(result, "fixed", None)
        end, size = _words.moment(result.times[-1], result.provenance.units), result.mean_surviving[-1]
        unit, of_parts = ("parts", f" of {niche.parts} parts") if niche and niche.parts else ("cells", "")
        sized = "" if size is None else f", with a mean size of {_words.amount(size, 3)}{of_parts}"
        lines = [f"{_words.percent(result.survival[-1]).capitalize()} of clones survive to {end}{sized}"]
        if scored := result.scored:
            sized = "" if (size := scored.mean_size[-1]) is None else f", with a mean size of {_words.amount(size, 3)}"
            lines.append(f"{_words.percent(scored.share[-1]).capitalize()} have {scored.min_size} {unit} or more{sized}")
        if niche and fixed:
            # A chance that is too small to compute is not 0.
            share = _words.percent(max(fixed[-1], 1e-300)).capitalize()
            lines.append(f"{share} of all clones have taken all {niche.sites:,} sites")
        return lines


class ComparedCount(_Record):
    time: float = _field()
    size: int = _field()
    up_to: int | None = _field("The largest size of a bin.", None)
    or_more: bool = _field("Whether it is an open bin.", False)
    observed: int = _field("The clones that were seen.")
    expected: float | None = _field("Of as many scored clones as were seen at that time.")


class CumulativeCurve(_Record):
    """The share of the scored clones that have each of `sizes` or more."""

    value: list[float | None] = _field()
    low: list[float | None] | None = _field("For a fit: the lower end of a 95% confidence interval at each point, by the delta method. Null where there is no band.", None)
    high: list[float | None] | None = _field("The upper end, likewise.", None)
    time: float = _field()
    sizes: list[int] = _field("Rising. Of many sizes, only some are listed.")


class MeanCurve(_Record):
    """The mean size of the scored clones at each of `times`."""

    value: list[float | None] = _field()
    low: list[float | None] | None = _field("For a fit: the lower end of a 95% confidence interval at each point, by the delta method. Null where there is no band.", None)
    high: list[float | None] | None = _field("The upper end, likewise.", None)
    times: list[float] = _field()


class FixedCurve(_Record):
    """The share of the scored clones that have the whole niche, at each of `times`."""

    value: list[float | None] = _field()
    low: list[float | None] | None = _field("For a fit: the lower end of a 95% confidence interval at each point, by the delta method. Null where there is no band.", None)
    high: list[float | None] | None = _field("The upper end, likewise.", None)
    times: list[float] = _field()


class CloneCurves(_Record):
    cumulative: list[CumulativeCurve] = _field("By time.")
    mean_size: MeanCurve = _field()
    fixed: FixedCurve | None = _field("In a niche, at the times of `mean_size`.", None)
    widened: float = _field("The factor on the bands' standard errors, which is above 1 where the animals differ more than counting explains.", 1.0)


class Fit(_Record):
    log_likelihood: float | None = _field("The sum of clones x log P(size | size >= min_size). Null if an observed size is impossible, or has a chance below 1e-280.")
    min_size: int = _field()
    counts: list[ComparedCount] = _field("At each time, from `min_size` to the largest size seen, then any bins.")
    clone_curves: CloneCurves | None = _field("The model's, at those times.", None)


class Niche(_Record):
    """Where the clone lives, and how it fares against its neighbours."""

    shape: Literal["ring", "mixed"] = _field()
    sites: int = _field()
    parts: int | None = _field("What the sizes are in; null for sites.")
    gain: float = _field("The rate at which one cell of the clone takes a neighbour's site.")
    loss: float = _field("The rate at which it loses its own, with no other of the clone near.")


class CloneSizesResult(CloneDistribution):
    fit: Fit | None = _field("Null without `observed`.")
    fixed: list[float] | None = _field("By time: the chance that the clone has every site. Null without a `space`.", None)
    niche: Niche | None = _field("Null without a `space`.", None)


class ClonesResult(CloneDistribution):
    survival_se: list[float] = _field("The standard error of `survival`.")
    probabilities_se: list[list[float]] = _field("That of `probabilities`.")
    beyond_se: list[float] = _field("That of `beyond`.")
    mean_se: list[float | None] = _field("That of `mean`.")
    mean_surviving_se: list[float | None] = _field("That of `mean_surviving`; null under two surviving clones.")
    runs: int = _field("The number of clones.")
    events: int = _field("The events in all of them.")
    seed: int = _field("Gives this result again.")


class RankedFit(_Record):
    name: str = _field()
    log_likelihood: float = _field()
    aic: float = _field()
    delta_aic: float = _field("Its AIC less the best.")
    weight: float = _field("Akaike's: exp(-delta_aic / 2), scaled to a sum of 1.")


class LikelihoodRatioTest(_Record):
    simpler: str = _field()
    fuller: str = _field()
    statistic: float = _field("Twice the gain in log-likelihood.")
    degrees_of_freedom: int = _field("How many more estimates the fuller fit has.")
    p_value: float | None = _field("The chance of such a gain if the simpler model is right. Null if the fuller fit came out worse, which shows that its search missed the peak.")
    held: dict[str, float | str] = _field("What makes the fuller fit the simpler. By estimate: its value, or the simpler fit's estimate that it is tied to.")
    at_bounds: int = _field("How many values are held at a bound, or where a rate is 0. With any, `p_value` is that of a mixture of chi-squares.")


class ProfilePoint(_Record):
    value: float = _field()
    log_likelihood: float = _field("The greatest over the other estimates.")


class Estimate(_Record):
    value: float = _field("At the greatest likelihood within the bounds.")
    interval: list[float | None] = _field("From the profile likelihood, at 95%. An end that was not found is null: see `ends`. With `among`, the least and the greatest of those within 1.92 of the peak.")
    ends: list[Literal["found", "open", "undetermined"]] | None = _field("Of each end of `interval`. `found`: the likelihood was seen to fall by 1.92 there. `open`: the data do not fix it. `undetermined`: the search gave up. Null in an older result.", None)
    interval_between_animals: list[float | None] | None = _field("At 95%, with the animal as the unit that varies. It holds `interval`. Null unless rows name five animals or more.", None)
    ends_between_animals: list[Literal["found", "open", "undetermined"]] | None = _field("As `ends`, for that interval.", None)
    design_effect: float | None = _field("Its variance between animals, over the variance that the likelihood assumes.", None)
    animals_differ: bool = _field("Whether they do so significantly, and `interval_between_animals` is the one to report.", False)
    at_bound: bool = _field("Whether the value is one of the bounds.")
    scale: Literal["linear", "log"] = _field("That of the search.")
    profile: list[ProfilePoint] = _field("By rising value.")
    among: list[float] | None = _field("The values that it could take, if listed.", None)


class Goodness(_Record):
    test: Literal["chi_square", "serial_correlation"] = _field("`chi_square`: Pearson's, or for intensities two tests of lack of fit. `serial_correlation`: von Neumann's ratio of the residuals in order of time, where the noise is estimated.")
    statistic: float = _field()
    degrees_of_freedom: int = _field()
    p_value: float = _field("The chance of a worse fit if the model is right. It allows for `dispersion`.")


class SizeClass(ComparedCount):
    """Sizes, pooled until five clones are expected. For divisions, `size` is their number."""

    residual: float | None = _field("(observed - expected) / sqrt(expected).")


class ComparedValue(_Record):
    time: float = _field()
    quantity: str = _field()
    observed: float = _field()
    expected: float = _field()
    sd: float = _field("As given, or as estimated.")
    residual: float = _field("In units of `sd`.")
    animal: str | None = _field("For intensities.", None)


class FittedCurve(_Record):
    times: list[float] = _field()
    values: list[float | None] = _field()


class Firing(_Record):
    intervention: int = _field("The trigger's index in `interventions`.")
    time: float = _field()


class DataFit(_Record):
    name: str = _field("As given, or `data 1`, `data 2` and so on.")
    kind: Literal["clones", "time_course", "label_course", "divisions", "intensities"] = _field()
    log_likelihood: float = _field("Its part of the whole.")
    expected: list[float | None] = _field("For each row: the fitted value; the clones or cells expected among as many as that animal had at that time; or the geometric mean intensity. Null for a row that was left out.")
    goodness: Goodness | None = _field("A test of fit; null if there are too few data for one.")
    dispersion: float | None = _field("Chi-square over degrees of freedom between the animals of each time: about 1 if counting explains their differences. Null without animals to compare.")
    animals_differ: bool = _field("Whether `dispersion` is significantly above 1.", False)
    classes: list[SizeClass] = _field("For clones and divisions: data beside fit, over all animals.", [])
    values: list[ComparedValue] = _field("For a time course: data beside fit. For intensities: each animal's `mean` and `log_variance` of log2 intensity.", [])
    curves: dict[str, FittedCurve] = _field("For a time course: by quantity.", {})
    fired: list[Firing] = _field("Each time that a trigger fired, at the best fit.", [])
    noise: Literal["normal", "lognormal"] | None = _field("For a time course.", None)
    sd: dict[str, float] = _field("The estimated noise, by quantity.", {})
    calibration: dict[str, float] = _field("For intensities, as estimated: the `level` and the `spread` of log2 intensity before any division.", {})
    niche: Niche | None = _field("For clones in a `space`, as fitted.", None)
    clone_curves: CloneCurves | None = _field("For clones: the fit, with its bands.", None)
    parameters: dict[str, float] = _field("Its own `parameters`, as fitted.", {})
    verdicts: list[Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"]] = _field("As for the whole fit, with those parameters.", [])


class Process(_Record):
    """Removes one `from` cell and adds the `to` cells: a division, a transition, a loss or an influx."""

    id: str | None = _field("By default the process spelt out, as in `S->S+P`.", None)
    from_: str | None = _field("The state of the cell; null for an influx.")
    to: list[str] = _field("The states of the cells that replace it; empty for a loss.")
    rate: float | str = _field("Per cell; for an influx, per unit volume.")
    stages: int | str = _field("The wait is a sum of this many exponential stages, with the same mean and a coefficient of variation of 1/sqrt(stages). The staged processes of a state share one clock. It may name a parameter.", 1)


class ModelFields(_Record):
    """A cell-fate model: cell states, and the processes that change them."""

    name: str | None = _field("", None)
    description: str | None = _field("", None)
    states: list[str] = _field("In a formula, a state's name is its density.")
    molecules: list[str] = _field("Growth factors, hormones and the like. Each has a density, but is no cell.", [])
    parameters: dict[str, float] = _field("Named numbers.", {})
    definitions: dict[str, float | str] = _field("Named formulas. Results report their values.", {})
    processes: list[Process] = _field()
    initial: dict[str, float | str] | None = _field("The default start of simulations: densities, as numbers or formulas of parameters.", None)
    volume: float | None = _field("The default volume of stochastic runs.", None)
    units: Units | None = _field("They label axes and sentences.", None)


class Band(_Record):
    """Each is a list by time."""

    value: list[float | None] = _field("At the best fit. Null where there is no such thing.")
    low: list[float | None] = _field("The least over all estimates within 1.92 of the peak. Null if not found: see `ends`.")
    high: list[float | None] = _field("The greatest, likewise.")
    ends: list[list[Literal["found", "open", "undetermined"]]] = _field("Of `low` and `high`. `open`: only a bound of an estimate stops it. `undetermined`: the search gave up.")


class Prediction(_Record):
    name: str = _field("As given, or `prediction 1`, `prediction 2` and so on.")
    times: list[float] = _field()
    quantities: dict[str, Band] = _field("For clones: `survival`, and `mean_size` among those of at least `min_size`. In a niche also `fixed`, and `share_fixed` among those.")
    fired: list[Firing] = _field("Each time that a trigger fired, at the best fit.", [])
    clone_curves: CloneCurves | None = _field("For clones: their distribution at up to six of the times. It has bands if the data fix every estimate.", None)


class FitResult(Result, _Fitted):
    estimates: dict[str, Estimate] = _field()
    log_likelihood: float = _field("For clones, as in `/v1/clone-sizes`. For time courses, of the density of the values as given.")
    aic: float = _field("2 k - 2 log_likelihood, where k counts the estimates, and each `sd` and `calibration`.")
    data: list[DataFit] = _field()
    model: Model = _field("With the fitted values. Ready to send as `model`.")
    verdicts: list[Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"]] = _field("Those of `model` that were found in the 95% region, with the best fit's first.")
    predictions: list[Prediction] = _field("One for each set in `predict`.", [])

    def _headline(result) -> list[str]:
        lines = [f"{_words.counted(len(result.estimates), 'estimate')}, with the 95% interval in brackets"]
        for name, own in result.estimates.items():
            interval = _words.span(own.interval, own.ends)
            if own.animals_differ and own.interval_between_animals:
                interval = f"{_words.span(own.interval_between_animals, own.ends_between_animals)}, between animals"
            lines.append(f"{name} = {own.value:.5g} ({interval}){', at its bound' if own.at_bound else ''}")
        lines.append(f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}")
        for data in result.data:
            test = data.goodness
            findings = [f"test of fit {_words.p_value(test.p_value)}" if test else "too few data to test the fit"]
            if data.dispersion is not None:
                findings.append(f"dispersion between animals {data.dispersion:.2g}")
            findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
            findings += [f"{name.replace('_', ' ')} {value:.3g}" for name, value in data.calibration.items()]
            if data.verdicts != result.verdicts:
                findings.append(f"verdict {' or '.join(data.verdicts)}")
            lines.append(f"{data.name}: {', '.join(findings)}")
        if unit := _words.time_unit(result.provenance.units, plural=False):
            lines[0] += f". Rates are per {unit}."
        return [*lines, f"Verdict on the tissue's size: {' or '.join(result.verdicts) or 'none'}"]


class CompareResult(Result):
    summary: str = _field("Which model the data prefer, in words.")
    ranking: list[RankedFit] = _field("By AIC, with the best first.")
    tests: list[LikelihoodRatioTest] = _field("For each pair in which one is the other with some estimates held.")
    fits: dict[str, FitResult] = _field()
    data_sets: list[dict[str, int]] = _field("For each distinct data set: by fit, its index in that fit's `data`.")

    def _headline(result) -> list[str]:
        return [result.summary]


class Outcome(_Record):
    """One end that the tissue comes to, from starts with cells in every state."""

    kind: Literal["settles", "oscillates", "dies_out", "grows"] = _field()
    start: dict[str, float] = _field("Densities from which the `ode` job shows this end.")
    steady_state: int | None = _field("Where it ends, as an index into `/v1/steady-states`.")
    basis: Literal["proved", "numerical"] = _field("`proved` of such starts by bounds, or from `numerical` eigenvalues or a time course.")


class GainRange(_Record):
    """Factors on feedback slopes at which the steady state is unstable. The model as given is 1."""

    low: float = _field()
    high: float | None = _field("Null if it has no upper end.")
    frequency: float = _field("The angular frequency at `low`; 0 if no oscillation starts there.")
    frequency_at_high: float | None = _field("The same at `high`.")


class Link(_Record):
    """A process whose rate responds to some density."""

    process: str = _field("Its id.")
    responds_to: list[str] = _field("The states and molecules in its rate.")
    unstable_gains: list[GainRange] | None = _field("For factors on this rate's slopes alone, up to 1e12. Null where that cannot be told: an eigenvalue is zero, a slope is infinite, or rounding decides.")
    essential: bool | None = _field("Whether a stable state is not stable at gain 0. Null where `unstable_gains` is.")


class CellTypeBase(_Record):
    states: list[str] = _field("The states of this cell type.")
    apex: bool = _field("Whether no other cell type feeds it.")


class Witness(_Record):
    """Where a condition fails."""

    rho: float = _field("The cell type's total density.")
    rate: str | None = _field("The rate at fault: a derived rate's name, or a process id.")
    processes: list[str] = _field("The processes behind that rate.")
    value: float | None = _field("The quantity that has the wrong sign, as `detail` names it.")


class Check(_Record):
    holds: bool | None = _field("Null if it could not be decided, or does not apply.")
    basis: Literal["proved", "numerical"] = _field("`proved` by interval bounds, or from `numerical` values at points.")
    detail: str = _field("The finding in words.")
    witness: Witness | None = _field("For a failure, where it fails.", None)


class NecessaryCheck(Check):
    shares: dict[str, float] = _field("Each process's part of mu'. They add up to `mu_prime`.")


class SignalResponse(CellTypeBase):
    """A cell type whose growth depends on one weighted sum of densities."""

    signal: dict[str, float] = _field("The weight of each state in that sum; the largest is 1.")
    signal_value: float = _field("The sum at this steady state.")
    mu: float | None = _field("The growth parameter: 0, or negative if the type is fed.")
    mu_prime: float | None = _field("Its derivative by the signal.")
    necessary: NecessaryCheck = _field("More cells must lower growth: mu' < 0, or mu' > 0 if the cells lower their signal.")


class Regulation(_Record):
    """The feedback at one steady state. A gain scales slopes, and leaves the steady state where it is."""

    steady_state: int = _field("Its index in `/v1/steady-states`.")
    stability: Literal["stable", "unstable", "marginal"] = _field()
    unstable_gains: list[GainRange] | None = _field("As for a link, but for all links together.")
    links: list[Link] = _field("In the order of the model's processes.")
    cell_types: list[SignalResponse] = _field("Those with cells whose growth responds to one signal.")


class LineageRules(_Record):
    """What the hierarchy of a steady tissue must be like."""

    self_renewing_exists: Check = _field("At least one cell type is self-renewing.")
    self_renewing_at_apex: Check = _field("No self-renewing type gets cells from another.")
    others_declining: Check = _field("All other types are declining.")


class DynamicConditions(_Record):
    """Sufficient, with a root of mu, for a population that persists and stays bounded."""

    decreasing_growth: Check = _field("mu' < 0 for all rho, and mu has a root.")
    fixed_transitions: Check = _field("For all rho: lambda' <= 0 and gamma' >= 0, one of them strictly, and kappa' = 0.")
    weak_transition_feedback: Check = _field("The same, but kappa' <= 0, with |sum of kappa'| <= gamma' - lambda' for each state.")


class DerivedRateBase(_Record):
    """One of the paper's rates: division (lambda), differentiation or loss (gamma), transition (kappa)."""

    name: str = _field("As in `lambda[X1]` or `kappa[X1->X3]`.")
    kind: Literal["lambda", "gamma", "kappa"] = _field()
    state: str = _field("The state whose rate it is.")
    target: str | None = _field("For kappa, the state that it leads to.")


class DerivedValue(DerivedRateBase):
    value: float | None = _field()
    slope: float | None = _field("Its derivative by rho.")


class RouthHurwitzCheck(Check):
    coefficients: list[float | None] = _field("Of det(sI - J), from the leading 1 down. Null for one beyond the range of a float.")
    first_column: list[float | None] = _field("Of Routh's array, as far as its first zero.")


class ThreeStateTerms(_Record):
    """The paper's Appendix A, corrected: p1 p2 - p3 = (f . eta)(1 . eta) + b_q . eta + c_q."""

    f: list[float] = _field("By state: the column sum of A less its trace.")
    a_q: list[list[float]] = _field("The matrix of the quadratic form; row i is all f_i.")
    b_q: list[float] = _field()
    c_q: float = _field()
    q: float = _field("p1 p2 - p3 of the Jacobian. A stable state has it positive.")
    any_strength: Check = _field("b_q <= 0: then feedback with eta <= 0 is never too strong.")


class SteadyStateConditions(_Record):
    rho: float = _field("The cell type's total density.")
    densities: dict[str, float] = _field("Of its states.")
    isolated: bool = _field("False if this point stands for a line of steady states.")
    stability: Literal["stable", "unstable", "marginal"] = _field("Of this type together with all types that act on it.")
    leading_eigenvalue: float | None = _field("The largest real part, for the same types.")
    mu: float | None = _field("The growth parameter: 0, or negative if the type is fed.")
    mu_prime: float | None = _field("Its derivative by rho.")
    eta: dict[str, float | None] = _field("By state: the feedback term in J = A + eta 1^T.")
    rates: dict[str, float | None] = _field("Of the type's processes, by id.")
    slopes: dict[str, float | None] = _field("Their derivatives by rho.")
    derived_rates: list[DerivedValue] = _field("lambda, gamma and kappa, with their slopes.")
    necessary: NecessaryCheck = _field("mu' < 0: without it, a self-renewing type is not stable.")
    necessary_signs: Check = _field("One way to meet that: lambda' <= 0 and gamma' >= 0, one strictly, and kappa' = 0.")
    sufficient_eta: Check = _field("Every eta_i < 0, and no unstable gain up to 1.")
    sufficient_signs: Check = _field("`necessary_signs`, and no unstable gain up to 1.")
    routh_hurwitz: RouthHurwitzCheck = _field("Necessary and sufficient for stability.")
    unstable_gains: list[GainRange] | None = _field("By rising gain, up to 1e12. Null if a slope is infinite, rounding decides, or the type regulates its own supply in a way that one feedback term does not capture.")
    three_state: ThreeStateTerms | None = _field("For a self-renewing type of three states.")


class CellTypeConditions(CellTypeBase):
    applicable: bool = _field("Whether its rates depend on its own total density alone.")
    reason: str = _field("Why, or why not.")
    dynamic: DynamicConditions | None = _field("Null if it is not applicable.")
    steady_states: list[SteadyStateConditions] = _field("Those with cells, by rising rho. Empty if it is not applicable.")


class ConditionsResult(Result):
    verdict: Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"] = _field("`strict`: a stable steady state with cells exists. `dynamic`: none does, yet the population persists and stays bounded. `neutral`: a line of steady states, with no control. `unbounded`, `extinct`: it grows without limit, or dies out. `undetermined`: see `summary`.")
    basis: Literal["proved", "numerical"] = _field("`proved` by bounds, or from `numerical` eigenvalues or time courses.")
    summary: str = _field("The verdict and its cause, in plain language.")
    outcomes: list[Outcome] = _field("Each different end that was found. Others may exist unless one is `proved`.")
    regulation: list[Regulation] = _field("For each isolated steady state with cells.")
    lineage_rules: LineageRules = _field()
    cell_types: list[CellTypeConditions] = _field("From the top of the hierarchy down.")

    def _headline(result) -> list[str]:
        return [f"Verdict: {result.verdict} ({result.basis})", result.summary]


class Root(_Record):
    rho: float = _field("A density at which mu is zero.")
    mu_prime: float | None = _field("The slope of mu there.")


class CellTypeCurves(CellTypeBase):
    rho: list[float] = _field("The type's total densities, from 0.")
    mu: list[float | None] = _field("Its growth parameter at each; null where a rate is not finite.")
    roots: list[Root] = _field("Where the type, with no influx, would be steady.")
    rates: dict[str, list[float | None]] = _field("The rate of each of its processes, by id.")
    slopes: dict[str, list[float | None]] = _field("Their derivatives by rho.")


class SignalRoot(_Record):
    signal_value: float = _field("A value of the signal at which mu is zero.")
    mu_prime: float | None = _field("The slope of mu there.")


class SignalCurves(CellTypeBase):
    """A cell type whose growth depends on one weighted sum of densities, other than its own total."""

    signal: dict[str, float] = _field("The weight of each state in that sum; the largest is 1.")
    signal_values: list[float] = _field("From 0.")
    mu: list[float | None] = _field("Its growth parameter at each; null where a rate is not finite.")
    roots: list[SignalRoot] = _field("Where the type, with no influx, would be steady.")
    rates: dict[str, list[float | None]] = _field("By id. Null for a rate that depends on more, but has no part in mu.")
    slopes: dict[str, list[float | None]] = _field("Their derivatives by the signal.")


class CurvesResult(Result):
    cell_types: list[CellTypeCurves] = _field("Those whose rates depend on their own total density alone; `warnings` names the others.")
    regulated: list[SignalCurves] = _field("The others that have one signal.")

    def _headline(result) -> list[str]:
        units, lines = result.provenance.units, []
        for kind in result.cell_types:
            if roots := _words.listed(_words.density(root.rho, units) for root in kind.roots):
                lines.append(f"The growth of {'+'.join(kind.states)} is zero at a density of {roots}")
        for own in result.regulated:
            terms = (name if weight == 1 else f"{weight:g} {name}" for name, weight in own.signal.items())
            if roots := _words.listed(_words.density(root.signal_value, units) for root in own.roots):
                lines.append(f"The growth of {'+'.join(own.states)} is zero where {' + '.join(terms)} is {roots}")
        return _words.at_most(lines, "cell type") or [
            "No single density was found at which a cell type's growth is zero"
        ]


class Line(_Record):
    """A direction in which a steady state can be moved and stay steady."""

    states: list[str] = _field("The states whose total is free.")
    low: float | None = _field("The least total; null if it is not known.")
    high: float | None = _field("The greatest total; null if there is none, or it is not known.")


class Eigenvalue(_Record):
    re: float = _field("The real part.")
    im: float = _field("The imaginary part.")


class CellTypeAtSteadyState(CellTypeBase):
    rho: float = _field("Its total density.")
    mu: float | None = _field("Its growth parameter; null where a rate is infinite or undefined.")
    kind: Literal["self_renewing", "declining", "hyperproliferating"] | None = _field("From the sign of mu. For an absent type: if cells arrived.")


class SteadyState(_Record):
    densities: dict[str, float] = _field("By state.")
    total: float = _field("The sum of the densities.")
    stability: Literal["stable", "unstable", "marginal"] = _field("From the eigenvalues; `marginal` if the leading one is zero.")
    isolated: bool = _field("False if this entry is one point that stands for a line of steady states. The empty tissue always has an entry of its own.")
    lines: list[Line] = _field("Where it is not isolated: how far the line runs.")
    leading_eigenvalue: float | None = _field("The largest real part; null where a rate has no finite slope.")
    eigenvalues: list[Eigenvalue] = _field("Of the exact Jacobian, by falling real part.")
    cell_types: list[CellTypeAtSteadyState] = _field("From the top of the hierarchy down.")
    definitions: dict[str, float | None] = _field("The values of the model's definitions.")
    sensitivities: dict[str, dict[str, float | None]] | None = _field("By parameter, then by state: the derivative of the density. Null unless asked for, and where an eigenvalue is zero.", None)


class CellTypeResponse(CellTypeBase):
    mu_before: float | None = _field("Its growth parameter at the first steady state.")
    mu_after: float | None = _field("The same at the steady state that is reached, if one is.")
    fate: Literal["removed", "promoted", "self_renewing", "resting", "supplied", "lost", "unknown"] = _field("`promoted`: it was committed, and now renews itself. `supplied`: it lives on cells from elsewhere. `resting`: its cells neither divide nor are lost. `unknown`: the tissue grows without limit, or its course is not clear.")
    reason: str = _field("Why, in plain language.")


class DepletionResult(Result):
    before: SteadyState = _field("The steady state at which the depletion strikes.")
    after: SteadyState | None = _field("The steady state that the ODE reaches, the empty one included; null if it reaches none. Its stability and eigenvalues are those of the states that can still have cells.")
    promoted: list[list[str]] = _field("The committed cell types that become self-renewing.")
    verdict: Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"] = _field("What becomes of the tissue.")
    cell_types: list[CellTypeResponse] = _field("From the top of the hierarchy down.")
    summary: str = _field("The findings in plain language.")

    def _headline(result) -> list[str]:
        return [f"Verdict: {result.verdict}", result.summary]


class Choice(_Record):
    candidate: int = _field("Its index in `candidates`.")
    time: float = _field()


class Option(Choice):
    standard_errors: dict[str, float | None] = _field("With this one measurement added to `data`. Null for what stays unfixed.")
    with_chosen: dict[str, float | None] = _field("The same, if the chosen ones are made too.")


class Needed(_Record):
    """What brings `target`, or every estimate, to the `precision`."""

    factor: float = _field("How many times as much as the chosen options measure.")
    clones: int | None = _field("The clones that this makes in all; null if none are chosen.")


class DesignResult(Result):
    summary: str = _field("The findings, in words.")
    values: dict[str, float] = _field("Of the estimates, as they were taken to be.")
    candidates: list[str] = _field("Their names: as given, or `candidate 1` and so on.")
    options: list[Option] = _field("Each time of each candidate.")
    chosen: list[Choice] = _field("The options that together give `target` the least standard error, or else give all estimates the smallest joint region.")
    standard_errors: dict[str, float | None] = _field("With `data` and the chosen options.")
    needed: Needed | None = _field("Null if no amount of the chosen options is enough.")
    unfixed: list[str] = _field("The estimates that all options together leave unfixed.")

    def _headline(result) -> list[str]:
        return [result.summary]


class EstablishmentResult(Result):
    by_state: dict[str, float] = _field("The chance that one mutant cell in this state establishes.")
    probability: float = _field("The same for a random cell of the type in `states`, or for the invader. In a niche, to establish is to take every site.")
    mu: float = _field("The mutant's growth parameter in that type, while it is rare.")
    states: list[str] = _field("The cell type in which the mutation arises, or the invader's.")
    resident: dict[str, float] = _field("The steady densities that the cell meets.", {})
    fixation_time: float | None = _field("The mean time to take every site, where that happens. Null without a `space`, or if it cannot happen.", None)
    niche: Niche | None = _field("Null without a `space`.", None)

    def _headline(result) -> list[str]:
        if niche := result.niche:
            time, units = result.fixation_time, result.provenance.units
            return [
                f"One cell takes all {niche.sites:,} sites with probability {result.probability:.4g}, "
                f"against {1 / niche.sites:.4g} for a neutral one",
                *([] if time is None else [f"That takes {_words.duration(time, units)} on average"]),
            ]
        return [f"One cell establishes with probability {result.probability:.4g}"]


class Spread(_Record):
    mean: list[float | None] = _field("The mean over the runs.")
    sd: list[float | None] = _field("The sample standard deviation; null for a single run.")


class Distribution(Spread):
    quantiles: dict[str, list[float | None]] = _field("By level, such as \"0.5\".")


class Durations(_Record):
    mean: float = _field()
    quantiles: dict[str, float] = _field("By level, such as \"0.5\"; from up to 50,000 runs.")


class TriggerFirings(_Record):
    """A value that needs all runs up to the last time is null if some were stopped."""

    intervention: int = _field("Its index in the request.")
    when: str = _field("Its comparison.")
    share: float | None = _field("The fraction of runs in which it fired.")
    share_by_time: list[float | None] = _field("The fraction in which it had fired by each of `times`.")
    first_time: Durations | None = _field("Of its first firing, over the runs in which it fired; null if there are none.")
    mean_firings: float | None = _field("How often it fired in a run, over all runs.")


class GillespieResult(Result):
    """Counts are in cells or molecules. Every statistic is null at times that some run did not reach."""

    times: list[float] = _field("Exactly the times asked for.")
    mean: dict[str, list[float | None]] = _field("By state: the mean over the runs.")
    sd: dict[str, list[float | None]] = _field("By state: the sample standard deviation; null for one run.")
    quantiles: dict[str, dict[str, list[float | None]]] = _field("By state, then by level, such as \"0.5\".")
    quantile_runs: int = _field("Quantiles are those of this many runs, from the first.")
    total: Distribution = _field("The cells in all states together.")
    definitions: dict[str, Spread] = _field("The model's definitions, which are formulas of densities. Null where one is not finite.")
    extinct: list[float | None] = _field("The fraction of runs that have no cells.")
    lost: dict[str, list[float | None]] = _field("By state: the fraction of runs that have none of it at each time.", {})
    trajectories: list[dict[str, list[int | float | None]]] = _field("The first `keep` runs, by state: whole numbers, but for continuous molecules. Null after a run was stopped.")
    fired: list[TriggerFirings] = _field("For each intervention that has `when`.", [])
    molecules: list[str] = _field("Those of the names by state that are no cells.", [])
    runs: int = _field("The number of runs.")
    stopped_runs: int = _field("The runs that were stopped before the last time.")
    events: int = _field("The events in all runs together, steps between stages included.")
    max_events: int = _field("The request's, or else the work that each run was allowed, in single events.")
    volume: float = _field("The volume that was used.")
    seed: int = _field("Gives this result again.")
    approximate: bool = _field("True for `tau_leaping`.")
    continuous: bool = _field("Whether molecules followed their ODE, which is solved to a `tolerance`.", False)
    outcome: Literal["completed", "budget_exceeded"] = _field("`budget_exceeded`: some runs were stopped.")

    def _headline(result) -> list[str]:
        mean, runs = result.total.mean[-1], _words.counted(result.runs, "run")
        ending = "not all reached" if mean is None else f"a mean of {_words.amount(mean)} cells at"
        units = result.provenance.units
        lines = [f"{runs} with seed {result.seed}: {ending} {_words.moment(result.times[-1], units)}"]
        # A state that no run ever had is not lost.
        lost = [
            (name, own[-1])
            for name, own in result.lost.items()
            if own[-1] and name not in result.molecules and any(result.mean[name])
        ]
        if shares := _words.listed(f"{name} in {_words.rounded(100 * share)}%" for name, share in lost):
            lines.append(f"By then a state is empty in some runs: {shares}.")
        for own in [own for own in result.fired if own.share is not None][:3]:
            first = own.first_time and _words.moment(float(_words.rounded(own.first_time.mean)), units)
            runs = (
                f"{_words.rounded(100 * own.share)}% of the runs, on average first at {first}" if own.share else "no run"
            )
            lines.append(f"The trigger {own.when} fired in {runs}.")
        return lines


class DivisionCounts(_Record):
    """Among the cells that descend from labelled ones, by time. Null where there are none."""

    mean: list[float | None] = _field()
    variance: list[float | None] = _field()
    shares: list[list[float] | None] = _field("By time, then by the number of divisions from 0.")
    beyond: list[float | None] = _field("The share with more divisions than `shares` lists.")


class LabelsResult(Result):
    times: list[float] = _field("Exactly the times asked for.")
    share: dict[str, list[float | None]] = _field("By state and pool: the share of its cells that descend from labelled ones. Null where it has no cells.")
    signal: dict[str, list[float | None]] = _field("The mean label in all its cells, if it starts at 1 and each division shares it equally.")
    divisions: dict[str, DivisionCounts] = _field("How often a cell's line has divided.")
    fired: list[Firing] = _field("Each time that a trigger acted, in order.")

    def _headline(result) -> list[str]:
        lines = []
        for name, counts in result.divisions.items():
            share, signal, mean = result.share[name][-1], result.signal[name][-1], counts.mean[-1]
            if share is None or signal is None or mean is None:
                lines.append(f"{name} has no {'cells' if share is None else 'labelled cells'}.")
            else:
                lines.append(
                    f"In {name}, {_words.percent(share)} of the cells descend from labelled ones, after {mean:.3g} "
                    f"divisions on average. The mean label is {signal:.3g}."
                )
        return [f"The label at {_words.moment(result.times[-1], result.provenance.units)}", *_words.at_most(lines, "state")]


class MutantPath(_Record):
    outcome: Literal["extinct", "overgrown", "settled", "undecided"] = _field()
    times: list[float] = _field("Closer together at first; the last is the moment the run ended.")
    total: list[int] = _field("All cells of the tissue.")
    mutant: list[int] = _field("The cells of the clone.")


class MutationResult(Result):
    runs: int = _field("The number of runs.")
    established: int = _field("The runs in which the clone took over: `overgrown` + `settled`.")
    overgrown: int = _field("The tissue reached `stop_at` times its size.")
    settled: int = _field("The clone took over without overgrowth, at a density that it can hold.")
    extinct: int = _field("The clone was lost.")
    undecided: int = _field("The runs that were still open at `end`.")
    probability: float = _field("`established` / `runs`.")
    interval: list[float] = _field("Wilson's 95% interval. Its upper end counts the undecided runs as established.")
    predicted: float = _field("The branching-process probability of `/v1/establishment`.")
    time_to_loss: Durations | None = _field("Over the extinct runs; null if there are none.")
    time_to_takeover: Durations | None = _field("Over the established runs.")
    trajectories: list[MutantPath] = _field("The first `keep` runs.")
    states: list[str] = _field("The cell type in which the mutation arises, or the invader's.")
    cells: int = _field("The cells at the start.")
    volume: float = _field("The volume in which they have the steady density.")
    end: float = _field("The end that was used.")
    events: int = _field("The events in all runs together.")
    seed: int = _field("Gives this result again.")

    def _headline(result) -> list[str]:
        low, high = (_words.percent(end) for end in result.interval)
        return [
            f"The clone took over in {result.established:,} of {_words.counted(result.runs, 'run')}",
            f"That is {_words.percent(result.probability)}, with a 95% interval of {low} to {high}. "
            f"Theory predicts {_words.percent(result.predicted)}.",
        ]


class TotalNoise(_Record):
    mean: float = _field()
    sd: float = _field("The standard deviation.")
    cv: float = _field("The coefficient of variation, sd / mean.")


class Autocorrelation(_Record):
    lags: list[float] = _field("Times from 0, until the correlation has died away.")
    total: list[float] = _field("The correlation of the total with itself that much later.")


class NoiseResult(Result):
    """By the linear noise approximation. Counts are in cells, or in molecules."""

    mean: dict[str, float] = _field("By state and molecule: the steady count.")
    sd: dict[str, float] = _field("The standard deviation of each count.")
    covariance: dict[str, dict[str, float]] = _field("Of each pair of counts.")
    total: TotalNoise = _field("The cells in all states together.")
    correlation_time: float = _field("The time in which the slowest fluctuation falls by a factor e: -1 over the leading eigenvalue, leaving out absent states and conserved totals.")
    autocorrelation: Autocorrelation | None = _field("Null if the total does not fluctuate.")
    molecules: list[str] = _field("Those of the names by state that are no cells.")
    volume: float = _field("The volume that was used.")

    def _headline(result) -> list[str]:
        total = result.total
        return [
            f"{_words.amount(total.mean)} cells, with a standard deviation of {_words.amount(total.sd)}",
            f"The slowest fluctuation fades in {_words.duration(result.correlation_time, result.provenance.units)}.",
        ]


class GrowthSeries(_Record):
    states: list[str] = _field("The states of one cell type.")
    values: list[float | None] = _field("Its growth parameter mu; null where a rate is infinite or undefined.")


class Extremes(_Record):
    """From t = 0 to the last time, also between the output times and on both sides of a jump."""

    least: float | None = _field("The nadir. Null if it was still falling when the run diverged.")
    least_at: float | None = _field("Its time; the first, if several tie.")
    greatest: float | None = _field("The peak. Null if it was still rising when the run diverged.")
    greatest_at: float | None = _field("Its time; the first, if several tie.")


class OdeResult(Result):
    times: list[float] = _field("Exactly the times asked for.")
    densities: dict[str, list[float | None]] = _field("By state and molecule. Null at times after the solution diverged.")
    total: list[float | None] = _field("The sum of the densities of cells.")
    mu: list[GrowthSeries] = _field("By cell type, from the top of the hierarchy down.")
    definitions: dict[str, list[float | None]] = _field("The values of the model's definitions.")
    extremes: dict[str, Extremes] = _field("By state and molecule.", {})
    fired: list[Firing] = _field("Each time that a trigger fired, in order.", [])
    outcome: Literal["completed", "diverged"] = _field("`diverged`: the population blew up.")
    diverged_at: float | None = _field("The time at which it did.")
    steps: int = _field("The steps that the solver took.")

    def _headline(result) -> list[str]:
        units = result.provenance.units
        if result.diverged_at is not None:
            return [f"The population blew up at {_words.moment(result.diverged_at, units)}"]
        lines = [
            f"The total density is {_words.density(result.total[-1], units, 4)} at {_words.moment(result.times[-1], units)}"
        ]
        steps: Any = result.provenance.options.get("interventions")
        # A state has a nadir if it fell noticeably, and rose again.
        nadirs = [
            (name, own.least, own.least_at)
            for name, own in result.extremes.items()
            if steps and own.least is not None and own.least_at is not None
            if (start := result.densities[name][0] if own.least_at else own.greatest)
            and own.least < 0.99 * min(start, result.densities[name][-1] or 0.0)
        ]
        for name, least, time in nadirs[:4]:
            when = _words.moment(float(_words.rounded(time, 4)), units)
            lines.append(f"{name} has its nadir of {_words.density(float(_words.rounded(least)), units)} at {when}.")
        for index, step in [(index, step) for index, step in enumerate(steps or ()) if step.get("when")][:3]:
            times = [firing.time for firing in result.fired if firing.intervention == index]
            often = f"{len(times):,} times, first " if times[1:] else ""
            fired = f"fired {often}at {_words.moment(float(_words.rounded(times[0], 4)), units)}" if times else "never fired"
            lines.append(f"The trigger {step['when']} {fired}.")
        return lines


class Mode(_Record):
    """A small disturbance in the shape of a wave."""

    wavelength: float | None = _field("In sites; null for the even mode. In a mixed space all others are alike, and have 2.")
    growth_rate: float = _field("The largest real part of its eigenvalues. Below 0 it fades.")
    frequency: float = _field("The imaginary part, so that the period is 2 pi / frequency; or 0.")


class PatternsResult(Result):
    summary: str = _field()
    stable: bool | None = _field("Whether every small disturbance fades. Null where the eigenvalues do not decide.")
    fastest: Mode = _field("The one of `modes` that grows fastest, or fades most slowly.")
    least_movement: float | None = _field("The factor on `moves` above which the tissue is stable: 0 if it is at any, and null if there is none. Below it the tissue may be stable too, since movement can also make a pattern.")
    modes: list[Mode] = _field("The even mode, and then the others by falling wavelength. Of more than 1,000, the fastest in each band of wavelengths.")
    densities: dict[str, float] = _field("The steady state that every site is at.")

    def _headline(result) -> list[str]:
        return [result.summary]


class GrowthCurve(_Record):
    rho: list[float] = _field("The cell type's total densities, from 0.")
    mu: list[float | None] = _field("Its growth parameter at each, after the failure.")
    intact_mu: list[float | None] = _field("The same before the failure; null where it is no function of rho.")


class FailureOutcome(_Record):
    name: str = _field()
    verdict: Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"] = _field("What becomes of the tissue, from its steady state.")
    states: list[str] = _field("The cell type that `rho` and mu speak of: the highest one affected.")
    rho: float | None = _field("Its density at the new steady state; null if none has cells.")
    steady_state: SteadyState | None = _field("The steady state with cells that the tissue reaches.")
    mu_range: list[float | None] | None = _field("The least and greatest mu over all densities, limits included; an end is null if there is no bound. Null as a whole if mu depends on more than the type's own density.")
    curve: GrowthCurve | None = _field("Null where `mu_range` is.")


class BreakingFailure(_Record):
    freeze: dict[str, float] = _field("Factors within the drift that end homeostasis.")
    verdict: Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"] = _field("What becomes of the tissue then.")


class FailureSearch(_Record):
    complete: bool = _field("Whether every set of pathways was examined or pruned.")
    largest_size: int = _field("Every set of up to this many pathways was.")
    trials: int = _field("The failed tissues that were judged, here and for `drift_tolerance`.")
    undetermined: list[list[str]] = _field("Sets on which no verdict could be reached.")


class DriftTolerance(_Record):
    """The factors at which one pathway, alone, can be frozen without ending homeostasis."""

    id: str = _field("The process.")
    dispensable: bool | None = _field("Whether it can be frozen at its steady value, factor 1.")
    low: float | None = _field("The least factor; 0 if it can be switched off. Null if not dispensable.")
    high: float | None = _field("The greatest; null if 1,000 is tolerated, or it is not dispensable.")


class RobustnessResult(Result):
    before: SteadyState = _field("The steady state at which the failures strike.")
    pathways: list[str] = _field("The processes whose rates respond to density.")
    failures: list[FailureOutcome] = _field("In the order of the request.")
    minimal_failures: list[list[str]] = _field("The sets of pathways whose freezing, each within the drift, can end homeostasis, and of which no part can. Smallest first.")
    breaking_failures: list[BreakingFailure] = _field("An example for each of those sets.")
    search: FailureSearch = _field("How far the search for them got.")
    drift_tolerance: list[DriftTolerance] = _field("For each pathway, as far as the budget lasted.")
    summary: str = _field("The findings in plain language.")

    def _headline(result) -> list[str]:
        asked = [f"After the failure {own.name!r}, the verdict is {own.verdict}." for own in result.failures]
        return [result.summary, *_words.at_most(asked, "failure")]


class Branch(_Record):
    """A curve of steady states, in order along it. It turns back in the parameter at a fold."""

    values: list[float] = _field("The parameter at each point.")
    densities: dict[str, list[float]] = _field("By state.")
    total: list[float] = _field("The sum of the densities of cells.")
    stability: list[Literal["stable", "unstable", "marginal"]] = _field()
    leading_eigenvalue: list[float | None] = _field("The largest real part.")
    isolated: bool = _field("False if each point stands for a line of steady states.")
    ends: list[Literal["range", "closed", "vanishes", "unbounded", "stalled", "limit"]] = _field("Why it stops at its first and its last point. `range`: the range ends. `closed`: it is a loop. `vanishes`: a cell type dies out. `unbounded`: a density goes to infinity. `stalled`, `limit`: it could not be followed further, or the points ran out.")
    complete: bool = _field("False if it is `stalled` or at the `limit` at either end.")


class Bifurcation(_Record):
    kind: Literal["fold", "hopf", "transcritical"] = _field("`fold`: two steady states meet and vanish. `hopf`: an oscillation starts. `transcritical`: two branches cross, as where a cell type appears or dies out.")
    value: float = _field("The parameter there.")
    frequency: float | None = _field("For `hopf`, the angular frequency.")
    densities: dict[str, float] = _field("The steady state there.")
    total: float = _field()
    branch: int = _field("The branch that it was found on, by index.")
    states: list[str] = _field("For `transcritical`, the states that appear or die out, if any.")


class BlowUp(_Record):
    """Where a branch leaves for infinity."""

    value: float = _field("The parameter there.")
    states: list[str] = _field("The states, and molecules, that grow without limit towards it.")


class Grid(_Record):
    parameter: str = _field()
    values: list[float] = _field()
    second_parameter: str = _field()
    second_values: list[float] = _field()
    verdicts: list[list[Literal["strict", "dynamic", "neutral", "unbounded", "extinct", "undetermined"]]] = _field("By the second parameter's value, then by the first's.")
    totals: list[list[float | None]] = _field("Of the fullest stable steady state, if there is one.")


class ScanResult(Result):
    parameter: str = _field()
    branches: list[Branch] = _field("With all other parameters as in the model.")
    bifurcations: list[Bifurcation] = _field("By rising value.")
    blow_ups: list[BlowUp] = _field("By rising value.", [])
    grid: Grid | None = _field("Null without `second`.")

    def _headline(result) -> list[str]:
        lines = []
        for one in result.bifurcations:
            event = "two steady states meet and vanish"
            if one.kind == "hopf":
                event = "an oscillation starts or ends"
                if one.frequency:
                    event += f", and repeats after {_words.period(one.frequency, result.provenance.units)}"
            elif one.kind == "transcritical":
                event = f"{'+'.join(one.states)} appears or dies out" if one.states else "two steady states cross"
            lines.append(
                f"At {result.parameter} = {one.value:.6g}, {event} ({one.kind.replace('hopf', 'Hopf')})."
            )
        found = _words.counted(len(lines), "bifurcation") if lines else "no bifurcation was found"
        blow_ups = [
            f"Towards {result.parameter} = {one.value:.6g}, it grows without limit." for one in result.blow_ups
        ]
        return [f"Over {result.parameter}: {found}", *_words.at_most(lines, "bifurcation"), *blow_ups]


class CloneCensus(_Record):
    """By time, over all runs. A standard error comes from the spread between runs, and is null for one."""

    founders: int = _field("The starting cells of one run, each of which founds a clone.")
    surviving: list[float | None] = _field("The share of the founders whose clone has a cell.")
    mean_size: list[float | None] = _field("Of the surviving clones; null if there are none.")
    probabilities: list[list[float | None]] = _field("The share of the founders by time, then by their clone's size from 0 to `max_size`.")
    beyond: list[float | None] = _field("The share whose clone is larger than `max_size`.")
    surviving_se: list[float | None] = _field()
    mean_size_se: list[float | None] = _field()
    probabilities_se: list[list[float | None]] = _field()
    beyond_se: list[float | None] = _field()


class Maps(_Record):
    """The first run, by time, row and column. A ring or a mixed space is one row. On a sheet, the odd rows
    stand half a site to the right."""

    times: list[float] = _field("Those of the result's times that have a map.")
    step: int = _field("1 if every site is here. Otherwise only every step-th row and column is.")
    clones: list[list[list[int]]] = _field("The clone with the most cells in the site, or -1 for none. Clones keep their numbers, which count from 0, with the mutant ones first.")
    cells: dict[str, list[list[list[int]]]] = _field("If loose: by state, the cells or molecules in the site. A packed site has one cell, unless its clone is -1.")
    mutants: list[list[list[int]]] | None = _field("If loose, and with mutants: the mutant cells in the site.")


class SpaceResult(Result):
    """Counts are of all sites together. Every statistic is null at times that some run did not reach."""

    times: list[float] = _field("Exactly the times asked for.")
    mean: dict[str, list[float | None]] = _field("By state: the mean over the runs.")
    sd: dict[str, list[float | None]] = _field("By state: the sample standard deviation; null for one run.")
    total: Spread = _field("The cells in all states together.")
    extinct: list[float | None] = _field("The share of runs that have no cells.")
    lost: dict[str, list[float | None]] = _field("By state: the share of runs that have none of it.")
    clones: CloneCensus = _field("Of all founders. A size counts cells, and no molecules.")
    monoclonal: list[float | None] = _field("The share of runs in which one clone has all the cells.")
    mutant_clones: CloneCensus | None = _field("Of the mutant founders; null without mutants.")
    mutant_share: list[float | None] | None = _field("The mutants' share of the cells, as a mean over the runs that have cells.")
    mutant_share_se: list[float | None] | None = _field("Its standard error.")
    mutant_fixed: list[float | None] | None = _field("The share of runs in which all cells are mutant.")
    mutant_lost: list[float | None] | None = _field("The share of runs in which none is.")
    maps: Maps = _field()
    fired: list[TriggerFirings] = _field("For each intervention that has `when`.")
    molecules: list[str] = _field("Those of the names by state that are no cells.")
    shape: Literal["ring", "sheet", "mixed"] = _field()
    packed: bool = _field()
    sites: int = _field("Their number.")
    volume: float | None = _field("Of one site; null if packed.")
    runs: int = _field("The number of runs.")
    events: int = _field("Those simulated in all runs. If packed, replacements within a clone may be skipped.")
    seed: int = _field("Gives this result again.")
    outcome: Literal["completed", "budget_exceeded"] = _field("`budget_exceeded`: a run was stopped.")

    def _headline(result) -> list[str]:
        place = {"mixed": "mixed space"}.get(result.shape, result.shape)
        end, clones = _words.moment(result.times[-1], result.provenance.units), result.clones
        runs = (
            f"{_words.counted(result.runs, 'run')} of a {'packed' if result.packed else 'loose'} {place} of "
            f"{_words.counted(result.sites, 'site')}, with seed {result.seed}."
        )
        cells, surviving, size = result.total.mean[-1], clones.surviving[-1], clones.mean_size[-1]
        if not cells:
            return [f"Not all runs reached {end}" if cells is None else f"No cell is left at {end}", runs]
        lines = [f"At {end}, no clone of a starting cell is left"]
        if surviving and size:
            share = f"{100 * surviving:.3g}% of {_words.counted(clones.founders, 'clone')}"
            lines = [f"At {end}, {share} survive, with a mean size of {size:,.1f} cells"]
        if cells != result.sites or not result.packed:
            lines.append(f"The tissue has {cells:,.0f} cells{' on average' if result.runs > 1 else ''}.")
        if result.mutant_share and result.mutant_fixed and result.mutant_lost:
            now, fixed, lost = (
                f"{100 * (own[-1] or 0):.3g}%"
                for own in (result.mutant_share, result.mutant_fixed, result.mutant_lost)
            )
            ends = f" They have taken over in {fixed} of the runs, and are lost in {lost}."
            lines.append(f"Mutants are {now} of the cells.{ends if result.runs > 1 else ''}")
        elif result.runs > 1 and (monoclonal := result.monoclonal[-1]):
            lines.append(f"One clone has all the cells in {100 * monoclonal:.3g}% of the runs.")
        return [*lines, runs]


class SteadyStatesResult(Result):
    steady_states: list[SteadyState] = _field("By rising total.")
    complete: bool = _field("True only if it is proved that there is no other; else see `warnings`.")

    def _headline(result) -> list[str]:
        lines = [_words.counted(len(result.steady_states), "steady state")]
        for stability in ("stable", "marginal", "unstable"):
            own = [one for one in result.steady_states if one.stability == stability]
            totals = _words.listed(
                _words.density(one.total, result.provenance.units) + ("" if one.isolated else " (one of a line)")
                for one in own
                if one.total
            )
            places = [f"at a total density of {totals}"] if totals else []
            places += ["with no cells"] if any(not one.total for one in own) else []
            lines += [f"{stability.capitalize()} {', and '.join(places)}."] if own else []
        return [*lines, "It is proved that there is no other." if result.complete else "There may be others."]


class DerivedFormula(DerivedRateBase):
    formula: str = _field("In the model's own notation.")
    processes: dict[str, int] = _field("How many times each process's rate counts.")
    value: float | None = _field("Its value, if it is constant.")


class CellTypeInLineage(CellTypeBase):
    parents: list[int] = _field("The cell types that feed it directly, by index in this list.")
    children: list[int] = _field("The cell types that it feeds directly.")
    influx: bool = _field("Whether it gets cells from outside the model.")
    depends_on: list[str] = _field("The states, and `t`, that its rates depend on.")
    mu: float | None = _field("Its growth parameter, if its rates are constant.")
    kind: Literal["self_renewing", "declining", "hyperproliferating"] | None = _field("From the sign of that constant mu.")
    derived_rates: list[DerivedFormula] = _field("Its lambda, gamma and kappa, where not zero.")


class Feedback(_Record):
    """What more of each of some states does to a rate, while all other densities stay as they are."""

    process: str = _field("Its id.")
    responds_to: list[str] = _field("The states and molecules, also through definitions and rho.")
    effect: Literal["raises", "lowers", "both", "undetermined"] = _field("`raises`: the rate rises somewhere, and is proved to fall at no positive densities. `lowers`: the reverse. `both`: it rises at some and falls at others.")


class ValidationResult(Result):
    model: Model = _field("The model, with an id for every process.")
    cell_types: list[CellTypeInLineage] = _field("From the top of the hierarchy down.")
    feedback: list[Feedback] = _field("An entry for each process and effect.", [])
    initial: dict[str, float] | None = _field("The model's `initial`, with its formulas worked out.", None)
    time_dependent: bool = _field("Whether a rate depends on `t`. Then it can only be simulated.")
    time_unit: str | None = _field("The model's `units.time`, to send as `time_unit` to `/v1/data/import`. Null if it has none that the import knows.", None)

    def _headline(result) -> list[str]:
        kinds = _words.listed("+".join(kind.states) for kind in result.cell_types)
        return [f"{_words.counted(len(result.cell_types), 'cell type')}: {kinds}"]


class Intervention(_Record):
    """A change at a `time`, before that time's output, or `when` a comparison turns true. Its parts act in
    the order listed here. Its formulas see the tissue as it was just before. With `when` it may have no part:
    it then only watches, and appears in `fired`."""

    time: float | None = _field("", None)
    every: float | None = _field("It acts again at this interval after `time`.", None)
    until: float | None = _field("The latest time of a repeat. By default the last output.", None)
    when: str | None = _field("A comparison of densities, such as `S < 100`, in place of `time`. It acts each time that this turns from false to true.", None)
    once: bool = _field("With `when`: it acts the first time only.", False)
    at_start: bool = _field("With `when`: it acts also if the comparison is true from the start.", False)
    after: float | None = _field("With `when`: it sleeps until this time, and acts then if the comparison is true.", None)
    duration: float | None = _field("Its `parameters` and `freeze` end this long after it last acted. By default they stay. Where interventions overlap, the latest one that has not ended holds.", None)
    set: dict[str, float | str] = _field("New values: numbers in the units of `initial`, or formulas for densities.", {})
    scale: dict[str, float] = _field("Factors on states.", {})
    add: dict[str, float | str] = _field("A graft or a dose, in the units of `set`.", {})
    parameters: dict[str, float] = _field("New values of parameters.", {})
    freeze: dict[str, float] = _field("Process id or definition to factor: from now on it is factor x its present value.", {})


class ImportResult(Result):
    model: Model = _field("Ready to send as `model`.")
    interventions: list[Intervention] = _field("The file's events. Send them with a simulation to get the file's time course.")
    format: Literal["json", "yaml", "sbml"] = _field("What the file was read as.")

    def _headline(result) -> list[str]:
        """`make client` copies this, as it does a question's."""
        return [f"Read as {result.format.upper()}", repr(result.model)]


class ObservedCount(_Record):
    time: float = _field("The time since labelling.")
    size: int = _field("The counted cells in a clone.")
    clones: int = _field("How many clones had that size then.")
    up_to: int | None = _field("For a bin: its largest size. `size` is its least.", None)
    or_more: bool = _field("Whether the row has all sizes from `size` up.", False)
    animal: str | None = _field("Lets a fit tell how much the animals differ.", None)


class ImportedClones(_Record):
    name: str | None = _field("Given where the file has several data sets.", None)
    kind: Literal["clones"] = _field()
    counts: list[ObservedCount] = _field()


class Measurement(_Record):
    time: float = _field()
    quantity: str = _field("A state, a molecule, a definition or `total`. For a label: a state, a pool or `total`.")
    value: float = _field()
    sd: float | None = _field("Of the value; with lognormal noise, of its natural logarithm. By default it is estimated.", None)


class ImportedTimeCourse(_Record):
    name: str | None = _field("Given where the file has several data sets.", None)
    kind: Literal["time_course"] = _field()
    values: list[Measurement] = _field()


class ImportedLabelCourse(_Record):
    name: str | None = _field("Given where the file has several data sets.", None)
    kind: Literal["label_course"] = _field()
    values: list[Measurement] = _field()


class DivisionCount(_Record):
    time: float = _field("The time since labelling.")
    divisions: int = _field("How often a cell's line has divided since.")
    cells: int = _field("How many labelled cells had that number then.")
    or_more: bool = _field("Whether the row has all numbers from there up.", False)
    animal: str | None = _field("Lets a fit tell how much the animals differ.", None)


class ImportedDivisions(_Record):
    name: str | None = _field("Given where the file has several data sets.", None)
    kind: Literal["divisions"] = _field()
    counts: list[DivisionCount] = _field()


class Intensity(_Record):
    time: float = _field("The time since the chase began.")
    intensity: float | list[float] = _field("Of one cell, above 0 and in any unit; or a list, for several cells.")
    animal: str = _field()


class ImportedIntensities(_Record):
    name: str | None = _field("Given where the file has several data sets.", None)
    kind: Literal["intensities"] = _field()
    values: list[Intensity] = _field()


class UnusedCells(_Record):
    sheet: str | None = _field("Null for a text file.")
    range: str = _field("Such as `D2:D40`.")
    numbers: int = _field("How many unused numbers it holds.")
    reason: str = _field()


class ImportedData(_ShownData):
    data: list[ImportedClones | ImportedTimeCourse | ImportedLabelCourse | ImportedDivisions | ImportedIntensities] = _field("For the `data` of a fit. Clones also need `start`.")
    warnings: list[str] = _field("What was left out or guessed, and then how the file was read.")
    notes: list[str] = _field("Those of the `warnings` that are routine. The others put the data in doubt.", [])
    reading: dict[str, Any] = _field("The options that give these data again, with nothing left to guess.", {})
    unused: list[UnusedCells] = _field("Every number that is not in `data`, and did not serve as a header or a title.", [])


class PreviewRow(_Record):
    row: int = _field("Counted from 1.")
    cells: list[str] = _field("One for each of the sheet's `columns`.")


class PreviewSheet(_Record):
    name: str | None = _field("Null for a text file.")
    range: str = _field("That of all its cells.")
    columns: list[str] = _field("The letters of the first columns that have cells.")
    rows: list[PreviewRow] = _field("Those at the start and the end of the sheet, and of each table.")


class PreviewHeader(_Record):
    row: int = _field()
    holds: str = _field("As in `headers`.")


class PreviewColumn(_Record):
    letter: str = _field()
    role: str = _field()
    measure: str | None = _field("The header by which `columns` can name it, and all like it.")


class PreviewAdvice(_Record):
    meaning: str = _field("When to follow it.")
    options: dict[str, Any] = _field("Each takes the place of the request's. A `time` of T is for the user to give.")


class PreviewTable(_Record):
    number: int = _field("The place of its sheet, or its `range`, in the request; from 1.")
    sheet: str | None = _field()
    range: str = _field("Where no table was found, that of the sheet.")
    top: int = _field("The first row of its titles.")
    headers: list[PreviewHeader] = _field()
    columns: list[PreviewColumn] = _field()
    time: list[str] = _field("From a title, the sheet's name or the request.")
    is_read: bool = _field()
    refuses_file: bool = _field("An unclear sheet may only be left out.")
    fault: str | None = _field("Why not, if the cause lies in this table.")
    advice: list[PreviewAdvice] = _field("Options that settle the fault.")


class DataPreview(_Record):
    sheets: list[PreviewSheet] = _field()
    tables: list[PreviewTable] = _field()


class JobState(_Record):
    """A long computation."""

    id: str = _field("Names the job in `/v1/jobs/{id}`.")
    kind: str = _field("The last part of the path that it was posted to.")
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"] = _field("Once succeeded, failed or cancelled, it never changes.")
    progress: float = _field("From 0 to 1. It never falls, and is 1 only on success.")
    error: str | None = _field("Why the job failed.")
    created_at: datetime = _field("When it was accepted.")
    started_at: datetime | None = _field("When a worker began it.")
    finished_at: datetime | None = _field("When it succeeded, failed or was cancelled.")


class Compiling(_Record):
    """A kernel that is being compiled, as happens once after an install."""

    subject: str = _field("What it is for, in words.")
    progress: float = _field("From 0 to 1, estimated from its size and the time so far.")


class Health(_Record):
    status: Literal["ok"] = _field("The process answers.", "ok")
    version: str = _field("The version of cellfate.")
    compiling: Compiling | None = _field("What this process is compiling, if anything.", None)


class Readiness(_Record):
    status: Literal["ready"] = _field("Jobs can be accepted.", "ready")
    workers: int = _field("The live workers. With none, jobs wait in the queue.")
    threads: int = _field("Their threads, added up.")
