"""Linear stability. An eigenvalue counts as zero only within its own error, or the user's tolerance."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import matrix_balance

from core.arrays import Complex, Floats
from core.graphs import ordered_components
from core.linalg import eig, eigvals
from core.steady.linearisation import FluxGradients, Linearisation
from core.steady.one_sided import growth_of_a_trace, limit_of, sides_of, switch_safely
from schemas.steady_states import Stability

_EPSILON = float(np.finfo(np.float64).eps)
# An eigenvalue that is known less well than this is worked out again, in many digits.
_ACCURATE = 1e-7


@dataclass(frozen=True)
class ZeroCriteria:
    """Which eigenvalues of a steady state count as zero."""

    # The largest real part that counts as zero, whatever its error.
    tolerance: float = 0.0
    # The relative error of the densities.
    radius: float = 1e-14
    # How many eigenvalues are zero since it lies on a line, and how many more since totals are conserved.
    free: int = 0
    conserved: int = 0


@dataclass(frozen=True)
class Spectrum:
    stability: Stability
    # None where the rates have no finite derivative.
    eigenvalues: Complex | None
    # For each, the largest real part that counts as zero.
    zero_within: Floats = field(default_factory=lambda: np.zeros(0))
    # Whether it is `marginal` only because it could not be judged.
    undecided: bool = False


def spectrum_at(
    linear: Linearisation,
    densities: Floats,
    criteria: ZeroCriteria,
    is_enough: Callable[[Spectrum], bool] = lambda spectrum: False,
) -> Spectrum:
    """The spectrum in floats stands if it is accurate, or if it `is_enough` for the caller."""
    gradients, errors = linear.bounded_gradients(densities, max(criteria.radius, 1e-14))
    is_finite = np.isfinite(gradients).all() and np.isfinite(errors).all()
    if is_finite:
        spectrum, groups = spectrum_in_floats(linear.changes, FluxGradients(gradients, errors), criteria)
        if is_enough(spectrum) or _is_accurate(spectrum, criteria):
            return spectrum
    # Many digits do not overflow, so they tell that from a derivative which is really infinite.
    elif linear.overflows(densities) and (
        precise := linear.precise_eigenvalues(densities, [list(range(len(linear.states)))])
    ):
        return _judged(*precise, criteria)
    if not is_finite or linear.has_switches:
        sides = sides_of(linear, densities)
        if not (is_finite and sides and limit_of([FluxGradients(gradients, 0 * errors), *sides])):
            return _from_sides(linear, densities, sides, criteria)
    precise = linear.precise_eigenvalues(densities, groups)
    return spectrum if precise is None else _judged(*precise, criteria)


def _is_accurate(spectrum: Spectrum, criteria: ZeroCriteria) -> bool:
    values = spectrum.eigenvalues
    assert values is not None
    return bool(
        (spectrum.zero_within <= np.maximum(_ACCURATE * np.abs(values.real), criteria.tolerance)).all()
    )


def spectrum_in_floats(
    changes: Floats, side: FluxGradients, criteria: ZeroCriteria
) -> tuple[Spectrum, list[list[int]]]:
    """The spectrum, and the groups of states that make the Jacobian block triangular."""
    jacobian, sizes = changes @ side.gradients, np.abs(changes)
    bounds = sizes @ side.errors
    links = np.argwhere((jacobian != 0) | (bounds != 0)).tolist()
    groups = (
        [list(g) for g in ordered_components(len(jacobian), ((i, j) for i, j in links))]
        if len(jacobian) > 1
        else [[0]]
    )
    single = [group[0] for group in groups if len(group) == 1]
    values, errors = [jacobian[single, single].astype(np.complex128)], [bounds[single, single]]
    for group in groups:
        if len(group) > 1:
            own = FluxGradients(side.gradients[:, group], side.errors[:, group])
            found = _eigenvalues(jacobian[np.ix_(group, group)], changes[group], own)
            values.append(found[0])
            errors.append(found[1])
    return _judged(np.concatenate(values), np.concatenate(errors), criteria), groups


def _eigenvalues(jacobian: Floats, changes: Floats, side: FluxGradients) -> tuple[Complex, Floats]:
    """With first-order errors: a process moves one by (v . its changes) (its derivatives . w) / (v . w)."""
    values, left, right = eig(jacobian)
    left, size = left.conj().T, np.abs(right)
    residual = np.abs(jacobian @ right - right * values)
    residual += 4 * _EPSILON * (np.abs(changes) @ np.abs(side.gradients)) @ size
    moved = (np.abs(left @ changes) * (side.errors @ size).T).sum(axis=1) + (np.abs(left) * residual.T).sum(
        axis=1
    )
    overlap = np.abs((left * right.T).sum(axis=1))
    errors = np.fmin(2 * moved / overlap, np.inf)
    clustered = (errors > np.abs(values.real)) & ~(overlap > 1e-6 * (np.abs(left) * size.T).sum(axis=1))
    if clustered.any():
        # First order says nothing of eigenvalues that all but coincide: see how far they do move.
        balanced, (scale, _) = matrix_balance(jacobian, permute=False, separate=True)
        noise = (np.abs(changes) @ side.errors) * scale / scale[:, None] + _EPSILON * np.abs(balanced)
        shaken = eigvals(balanced + 100 * noise * np.random.default_rng(0).uniform(-1, 1, noise.shape))
        distance = np.abs(values[:, None] - shaken).min(axis=1) + 100 * _EPSILON * np.abs(balanced).max()
        errors = np.where(clustered, np.minimum(errors, 4 * distance), errors)
    return values, errors


def _judged(values: Complex, errors: Floats, criteria: ZeroCriteria) -> Spectrum:
    order = np.argsort(np.abs(values), kind="stable")[criteria.conserved :]
    values, errors = values[order], errors[order]
    values[: criteria.free], errors[: criteria.free] = 0.0, 0.0
    zero = np.maximum(errors, criteria.tolerance)
    grows, decays = (values.real > zero).any(), (values.real < -zero).all()
    return Spectrum("unstable" if grows else "stable" if decays else "marginal", values, zero)


def _from_sides(
    linear: Linearisation, densities: Floats, sides: list[FluxGradients], criteria: ZeroCriteria
) -> Spectrum:
    """At a kink, or where the rates have no derivative without cells."""
    if not sides:
        stability = growth_of_a_trace(linear, densities, criteria.tolerance)
        occupied = densities[linear.states] > 0
        jacobian = linear.jacobian(densities)[np.ix_(occupied, occupied)]
        if occupied.any():
            leading = eigvals(jacobian).real.max() if np.isfinite(jacobian).all() else 0.0
            is_zero = criteria.free or abs(leading) <= max(criteria.tolerance, 1e-13 * np.abs(jacobian).max())
            stability = worst(
                [stability, "marginal" if is_zero or not leading else "unstable" if leading > 0 else "stable"]
            )
        return Spectrum(stability, None, undecided=stability == "marginal" and not criteria.free)
    spectra = [spectrum_in_floats(linear.changes, side, criteria)[0] for side in sides]
    least_stable = max(spectra, key=lambda spectrum: max(_values(spectrum).real, default=0.0))
    stabilities = {spectrum.stability for spectrum in spectra}
    # A mode that grows without turning stays on its own side of the kink.
    escapes = any(((_values(s).real > s.zero_within) & (_values(s).imag == 0)).any() for s in spectra)
    if escapes or stabilities == {"unstable"}:
        return replace(least_stable, stability="unstable")
    if stabilities == {"stable"} and switch_safely([linear.changes @ side.gradients for side in sides]):
        return least_stable
    return replace(least_stable, stability="marginal", undecided=len(sides) > 1 and not criteria.free)


def _values(spectrum: Spectrum) -> Complex:
    return np.zeros(0, dtype=np.complex128) if spectrum.eigenvalues is None else spectrum.eigenvalues


def worst(stabilities: Iterable[Stability]) -> Stability:
    order: tuple[Stability, ...] = ("stable", "marginal", "unstable")
    return max(stabilities, key=order.index, default="stable")
